"""Delimited text as cells, and cells as numbers. The delimiter and the decimal mark are worked out, never guessed."""

import csv
import io
import re
from collections import Counter
from collections.abc import Collection, Iterator
from itertools import islice
from typing import NamedTuple

from boundcheck.errors import DataError
from boundcheck.problems.data.table import to_number

# Commas come late, since they may be decimal marks between another delimiter.
_DELIMITERS = ("\t", ";", "|", ",", " ")
_LOOKS_NUMERIC = re.compile(r"[-+]?[0-9.,'’ ]*[0-9][0-9.,]*([eE][-+]?[0-9]+)?")
_GROUPED = {mark: re.compile(rf"[-+]?[1-9][0-9]{{0,2}}([{mark}][0-9]{{3}})+") for mark in (",", ".", "'’ ")}
_PLAIN = str.maketrans({"−": "-", "–": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "\u200b": None, "\ufeff": None})


class Line(NamedTuple):
    number: int
    cells: list[str]

    @property
    def filled(self) -> int:
        """The count of cells up to the last that is not empty."""
        return next((k for k in range(len(self.cells), 0, -1) if self.cells[k - 1]), 0)


def looks_numeric(cell: str) -> bool:
    return bool(_LOOKS_NUMERIC.fullmatch(cell))


def plain(text: str) -> str:
    return text.translate(_PLAIN)


def lines_of(text: str, file: object) -> list[Line]:
    """Without comments and empty rows."""
    text = re.sub(r"(?m)^[ \t]*#(?![A-Z/0]+[!?,;\t]).*", "", plain(text))
    if declared := re.match(r'"?sep=(.)"?[^\n\w]*(?=\n)', text):
        return list(_split(text[declared.end() :], declared[1], file))

    def agreement(delimiter: str, has_numbers: bool) -> float:
        try:
            sample = list(islice(_split(text[: 2**20], delimiter, file), 200))
        except DataError:
            return 0
        rows = [line.cells for line in sample if len(line.cells) > 1]
        if has_numbers:
            return sum(any(map(looks_numeric, cells)) for cells in rows) / max(len(sample), 1)
        return max(Counter(map(len, rows)).values(), default=0) / max(len(sample), 1)

    scores = {delimiter: agreement(delimiter, True) for delimiter in _DELIMITERS}
    if max(scores.values()) < 0.5:
        # A table of text alone. Prose has spaces too, so those do not count.
        worded = {delimiter: agreement(delimiter, False) * (delimiter != " ") for delimiter in _DELIMITERS}
        scores = worded if max(worded.values()) > 0.8 else scores
    best = max(scores.values())
    delimiter = next(d for d in _DELIMITERS if scores[d] >= 0.6 * best) if best else ","
    return list(_split(text, delimiter, file))


def _split(text: str, delimiter: str, file: object) -> Iterator[Line]:
    reader, number = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=delimiter != "\t"), 1
    try:
        for raw in reader:
            cells = [cell.strip() for cell in raw]
            if any(cells):
                yield Line(number, [cell for cell in cells if cell] if delimiter == " " else cells)
            number = reader.line_num + 1
    except csv.Error:
        raise DataError("a quote is never closed, or a cell is too long", file, number) from None


class Unclear(Exception):
    """A cell that could be two different numbers."""

    def __init__(self, cell: str, cause: str) -> None:
        self.cell, self.cause = cell, cause


def numbers_of(cells: Collection[str]) -> dict[str, float | None]:
    """Each distinct cell as a number, if it is one. All are read with one decimal mark."""
    marked = [cell for cell in cells if ("," in cell or "." in cell) and looks_numeric(cell)]
    has_commas = any("," in cell for cell in marked)
    proofs = {mark: [cell for cell in marked if _proves_decimal(mark, cell)] for mark in ",."} if has_commas else {}
    if has_commas and proofs[","] and proofs["."]:
        rare, usual = sorted(proofs.values(), key=len)
        raise Unclear(rare[0], f"`{rare[0]}` and `{usual[0]}` have different decimal marks")
    if has_commas and not (proofs[","] or proofs["."]):
        cell = next(cell for cell in marked if "," in cell)
        raise Unclear(cell, f"the comma in `{cell}` may mark decimals or thousands; save the file with decimal points")
    decimal, group = ",." if has_commas and proofs[","] else ".,"
    if decimal == "," and (cell := next((cell for cell in marked if "," not in cell), "")):
        raise Unclear(cell, f"the point in `{cell}` may mark decimals or thousands, since others have decimal commas")

    def number(cell: str) -> float | None:
        whole, mark, rest = cell.partition(decimal)
        if _GROUPED[group].fullmatch(whole) or _GROUPED["'’ "].fullmatch(whole):
            whole = re.sub(r"[^-+0-9]", "", whole)
        return to_number(whole + "." * len(mark) + rest)

    return {cell: number(cell) for cell in cells}


def _proves_decimal(mark: str, cell: str) -> bool:
    return max(cell.rfind(","), cell.rfind(".")) == cell.find(mark) >= 0 and not _GROUPED[mark].fullmatch(cell)
