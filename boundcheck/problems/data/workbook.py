"""An Excel workbook, through openpyxl. Its cells then go the way of a CSV's."""

import io
from contextlib import closing
from typing import Any

from boundcheck.errors import DataError
from boundcheck.problems.data.cells import Line, looks_numeric, plain
from boundcheck.problems.data.delimited import frame_of_lines
from boundcheck.problems.data.frame import Frame
from boundcheck.problems.data.libraries import reading, require_size


def read_workbook(content: bytes, file: object) -> Frame:
    """The first visible sheet that has rows of numbers."""
    from openpyxl import load_workbook

    with reading("a workbook", file), closing(load_workbook(io.BytesIO(content), True, data_only=True)) as book:
        sheets = {sheet.title: _lines(sheet, file) for sheet in book.worksheets if sheet.sheet_state == "visible"}
    filled = [title for title, lines in sheets.items() if lines]
    if not filled:
        raise DataError("holds no data", file)
    title, *others = [title for title in filled if _has_numbers(sheets[title])] or filled
    lines = sheets[title]
    margin = min(next(k for k, cell in enumerate(line.cells) if cell) for line in lines)
    end = max(line.filled for line in lines)
    require_size(len(lines) * end, file)
    frame = frame_of_lines([Line(n, (cells + [""] * end)[margin:end]) for n, cells in lines], file, margin)
    frame.notes[:0] = [f"the sheet `{title}` was read"] * (len(sheets) > 1)
    if others:
        frame.warnings.append(f"only the sheet `{title}` was read; to read `{others[0]}`, move it to the front")
    return frame


def _lines(sheet: Any, file: object) -> list[Line]:
    sheet.reset_dimensions()  # some programs record a wrong size
    lines, count = [], 0
    for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
        count += len(row) + 1
        require_size(count, file)
        cells = ["" if value is None else plain(str(value)).strip() for value in row]
        lines += [Line(number, cells)] * any(cells)
    return lines


def _has_numbers(lines: list[Line]) -> bool:
    return sum(line.filled > 1 and any(map(looks_numeric, line.cells)) for line in lines[:200]) > 1
