"""CSV and its kin: finds the title, the header and the rows among the cells."""

from collections import Counter
from collections.abc import Collection

from boundcheck.errors import DataError
from boundcheck.problems.data.cells import Line, lines_of, looks_numeric
from boundcheck.problems.data.frame import Frame
from boundcheck.problems.data.table import is_missing

_SAMPLE = 500  # lines that show which columns are text


def read_delimited(text: str, file: object) -> Frame:
    """The column in an error is the number of a cell."""
    return frame_of_lines(lines_of(text, file), file)


def frame_of_lines(lines: list[Line], file: object, margin: int = 0) -> Frame:
    """`margin` counts the empty columns that were cut off on the left."""
    notes = list[str]()
    header, body, width = _parts(lines, notes, file)
    names, numbers = header.cells[:width] if header else [], [line.number for line in body]
    columns = list(zip(*(line.cells[:width] for line in body), strict=True))
    return Frame(file, names, [*columns], notes, place=lambda row, column: (numbers[row], margin + column + 1))


def _parts(lines: list[Line], notes: list[str], file: object) -> tuple[Line | None, list[Line], int]:
    """The header, the rows of data, and their width."""
    if not lines:
        raise DataError("holds no data", file)
    first = _first_among_text(lines)
    has_text = first is not None
    if not has_text:
        first = next((k for k, line in enumerate(lines) if _is_data(line)), None)
    if first is None:
        raise DataError("has no row of numbers, as a table or in LIBSVM form", file, lines[0].number)
    width = Counter(line.filled for line in lines[first:]).most_common(1)[0][0]
    # A title such as "Sales, 2020" looks like a short row, unless a header follows it.
    full = next(k for k in range(first, len(lines)) if lines[k].filled == width)
    is_worded = all(not all(map(looks_numeric, line.cells[: line.filled])) for line in lines[first:full])
    if is_worded and not has_text and not _is_data(lines[full]) and full + 1 < len(lines):
        first = full + 1
    # A first row with a bad cell has few numbers, but must not push the real header up into the title.
    while first > 1 and lines[first - 2].filled == width > 2 and any(map(looks_numeric, lines[first - 1].cells)):
        first -= 1
    above, body = lines[:first], lines[first:]
    if _is_numbered_header(body, width):
        above, body = lines[: first + 1], body[1:]
    is_header = above and (above[-1].filled > 1 or len(above[-1].cells) >= width) and 2 * above[-1].filled > width
    header = above.pop() if is_header else None
    if header and header.filled != width:
        if header.filled < width:
            cause = f"the header names {header.filled} columns, but the rows have {width}"
            raise DataError(cause, file, header.number, header.filled + 1)
        width = header.filled
    for line in above:
        if any(map(looks_numeric, line.cells)) and len(line.cells) >= width and line.filled > 2:
            raise DataError("this row is neither a title, the header nor all numbers", file, line.number, 1)
        notes.append(f"line {line.number} was taken for a title")
    for line in body:
        if len(line.cells) < width or line.filled > width:
            count = max(line.filled, min(len(line.cells), width))
            cause = f"this row has {count} cell{'s' * (count != 1)}, but the others have {width}"
            raise DataError(cause, file, line.number, min(count, width) + 1)
    if header:
        notes.append(f"line {header.number} is the header")
    return header, body, width


def _first_among_text(lines: list[Line]) -> int | None:
    """Where the rows begin, if several columns are text, so that words alone do not make a header."""
    sample = lines[:_SAMPLE]
    width = Counter(line.filled for line in sample).most_common(1)[0][0]
    top = next(k for k, line in enumerate(lines) if len(line.cells) >= width and 2 * line.filled > width)
    below = [line.cells for line in sample[top + 1 :] if line.filled == width]
    columns = [[cells[k] for cells in below if not is_missing(cells[k])] for k in range(width)]
    texts = {k for k, cells in enumerate(columns) if 2 * sum(map(looks_numeric, cells)) < len(cells)}
    if len(texts) < 2:
        return None
    cells = lines[top].cells
    if len(texts) < width and not _is_data(lines[top], texts):
        return top + 1
    # A name does not come again in its own column. The only numbers that pass for names are years.
    is_new = not any(cells[k] in columns[k] for k in texts)
    has_years = all(len(cells[k]) == 4 and cells[k][:2] in ("19", "20") for k in range(width) if k not in texts)
    return top + (is_new and has_years)


def _is_data(line: Line, texts: Collection[int] = ()) -> bool:
    """A row with a text label and a stray bad cell still counts, so that it is reported and not skipped."""
    cells = [cell for k, cell in enumerate(line.cells[: line.filled]) if k not in texts]
    numeric, missing = sum(map(looks_numeric, cells)), sum(is_missing(cell) for cell in cells if cell)
    return len(line.cells) > 1 and numeric + missing > 0 and 2 * (numeric + missing) >= sum(map(bool, cells))


def _is_numbered_header(body: list[Line], width: int) -> bool:
    """pandas names columns 0, 1, 2, …"""
    if len(body) < 2 or len(body[0].cells) < width:
        return False
    *names, last = body[0].cells[not body[0].cells[0] : width]
    if len(names) < 2 or names != [str(k) for k in range(len(names))]:
        return False
    if not looks_numeric(last):
        return not is_missing(last) and all(line.cells[width - 1 : width] != [last] for line in body[1:])
    has_fractions = any(not cell.lstrip("-").isdigit() for line in body[1:] for cell in line.cells[:width])
    return len(names) > 2 and last == str(len(names)) and has_fractions
