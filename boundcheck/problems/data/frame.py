"""A table of any format: from its columns to features and a label."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import chain
from typing import Any
from unicodedata import normalize

import numpy as np
from scipy import sparse

from boundcheck.errors import DataError
from boundcheck.problems.data.cells import Unclear, looks_numeric, numbers_of
from boundcheck.problems.data.choice import Choice, as_option, find_column, find_columns, name_of, shown
from boundcheck.problems.data.doubts import doubts
from boundcheck.problems.data.table import LARGEST, Table, is_missing, why_not_number

Column = np.ndarray | Sequence[str]  # floats, with NaN for a missing one, or else text

_TRUTHS = {"true": 1.0, "false": 0.0}
_MOST_LISTED = 8


@dataclass
class Frame:
    file: object
    names: list[str]  # empty if the columns have none
    columns: list[Column]
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    place: Callable[[int, int], tuple[int, int]] | None = None  # in the file, of a row and a column
    has_label: bool = False  # the format says that the last column is the label

    def fault(self, cause: str, row: int, column: int) -> DataError:
        if self.place:
            return DataError(cause, self.file, *self.place(row, column))
        return DataError(f"row {row + 1}, column {column + 1}: {cause}", self.file)

    def cell(self, row: int, column: int) -> str:
        return str(self.columns[column][row])


def table_of(frame: Frame, choice: Choice) -> Table:
    if not (frame.columns and len(frame.columns[0])):
        raise DataError("holds no data", frame.file)
    names, notes = frame.names, frame.notes
    label, features, encoded = _roles(frame, choice)
    values = _numbers(frame, sorted([label, *(k for k in features if k not in encoded)]))
    is_assumed = choice.target is None and not frame.has_label
    labels, plain = _labels(frame, label, values.pop(label)), values
    for column in plain:
        if _is_boolean(frame.columns[column]):
            plain[column] = np.array([_TRUTHS[cell.lower()] for cell in frame.columns[column]])
            notes.append(f"in {shown(column, names)}, true is 1 and false is 0")
    _require_numbers(frame, plain, is_assumed)
    if not frame.has_label:
        notes.append(f"the label is {shown(label, names)}" + ", the last; --target picks another" * is_assumed)
    rows: Any
    if encoded:
        blocks = [_indicators(frame, k) if k in encoded else sparse.csr_array(plain[k][:, None]) for k in features]
        rows = sparse.hstack(blocks, format="csr")
    else:
        rows = np.column_stack(list(plain.values()))
    warnings = [*frame.warnings, *doubts(plain, names, labels, label if is_assumed else None)]
    return Table(rows, labels, lambda cause, row: frame.fault(cause, row, label), notes, warnings, shown(label, names))


def _roles(frame: Frame, choice: Choice) -> tuple[int, list[int], set[int]]:
    """The label, the features, and those of them that are encoded."""
    names, width, file = frame.names, len(frame.columns), frame.file
    dropped = find_columns(choice.drop, "--drop", names, width, file)
    kept = [k for k in range(width) if k not in dropped]
    label = width - 1 if frame.has_label or not kept else kept[-1]
    if choice.target is not None:
        label = find_column(choice.target, "--target", names, width, file)
    is_all = "all" in choice.encode and "all" not in names
    encoded = find_columns(
        [word for word in choice.encode if not is_all or word != "all"], "--encode", names, width, file
    )
    for option, columns in (("--drop", dropped), ("--encode", encoded)):
        if label in columns:
            raise DataError(f"{shown(label, names)} is the label, so {option} cannot take it", file)
    features = [k for k in kept if k != label]
    if names and not names[0] and 0 in features and 0 not in encoded and _counts_rows(frame.columns[0]):
        frame.notes.append("the first column, which has no name and counts the rows, was left out")
        features.remove(0)
    if not features:
        raise DataError("has no column beside the label", file)
    if is_all:
        encoded |= {k for k in features if _is_text(frame.columns[k]) and not _is_boolean(frame.columns[k])}
    return label, features, encoded - dropped


def _numbers(frame: Frame, columns: list[int]) -> dict[int, np.ndarray]:
    """NaN stands for whatever is not a number."""
    written = [k for k in columns if not isinstance(frame.columns[k], np.ndarray)]
    try:
        numbers = numbers_of(dict.fromkeys(chain.from_iterable(frame.columns[k] for k in written)))
    except Unclear as doubt:
        places = ((list(frame.columns[k]).index(doubt.cell), k) for k in written if doubt.cell in frame.columns[k])
        raise frame.fault(doubt.cause, *min(places)) from None

    def floats(cells: Column) -> np.ndarray:
        if isinstance(cells, np.ndarray):
            return np.where(abs(cells) <= LARGEST, cells, np.nan)
        return np.array([numbers[cell] for cell in cells], dtype=float)

    return {k: floats(frame.columns[k]) for k in columns}


def _labels(frame: Frame, column: int, values: np.ndarray) -> list[float | str]:
    labels: list[float | str] = values.tolist()
    for row in np.flatnonzero(np.isnan(values)).tolist():
        labels[row] = cell = frame.cell(row, column)
        if is_missing(cell) or looks_numeric(cell):
            raise frame.fault(f"{why_not_number(cell)} where the label should be", row, column)
    return labels


def _require_numbers(frame: Frame, features: dict[int, np.ndarray], is_assumed: bool) -> None:
    faults = [(int(gaps.argmax()), k) for k, values in features.items() if (gaps := np.isnan(values)).any()]
    if not faults:
        return
    (row, column), names = min(faults), frame.names
    cause = why_not_number(frame.cell(row, column)) + f" in {shown(column, names)}" * bool(name_of(column, names))
    texts = [k for _, k in faults if _is_text(frame.columns[k])]
    if column in texts:
        encode = as_option("--encode", texts, names) if len(texts) <= _MOST_LISTED else "--encode all"
        cause += (
            f"; pass {encode} for a 0/1 column for each value, or {as_option('--drop', texts, names)} to do without"
        )
        cause += f". If it is the label, pass {as_option('--target', [column], names)}" * is_assumed
    else:
        cause += f"; mend it, or leave the column out with {as_option('--drop', [column], names)}"
    raise frame.fault(cause, row, column)


def _indicators(frame: Frame, column: int) -> Any:
    """In the sorted order of the values. A missing value is one more."""
    cells = frame.columns[column]
    distinct = set() if isinstance(cells, np.ndarray) else set(cells)
    if distinct:
        # By number where that can be, so that every format gives the same order.
        try:
            numbers = numbers_of(distinct)
        except Unclear:
            numbers = dict.fromkeys(distinct)
        keys = {cell: (1, 0.0, normalize("NFKC", cell)) if x is None else (0, x, "") for cell, x in numbers.items()}
        order = {key: place for place, key in enumerate(sorted(set(keys.values())))}
        codes = np.array([order[keys[cell]] for cell in cells])
        if twins := _near_twins([text for *_, text in order if text]):
            frame.warnings.append(f"in {shown(column, frame.names)}, `{twins[0]}` and `{twins[1]}` count as two values")
    else:
        codes = np.unique(cells, return_inverse=True)[1]
    count, where = int(codes.max()) + 1, shown(column, frame.names)
    frame.notes.append(f"{where} became {count:,} column{'s' * (count > 1)} of 0 and 1, one for each value")
    if count == len(codes) >= 5:
        advice = as_option("--drop", [column], frame.names)
        frame.warnings.append(f"{where} looks like an id, since no two rows agree; {advice} leaves it out")
    return sparse.csr_array((np.ones(len(codes)), codes, np.arange(len(codes) + 1)), shape=(len(codes), count))


def _near_twins(values: list[str]) -> tuple[str, str] | None:
    """Two that differ only in case, spaces or a full stop. Single letters are often codes, where case matters."""
    seen: dict[str, str] = {}
    for value in values:
        if len(value) > 1 and (other := seen.setdefault(re.sub(r"\s|\.$", "", value.casefold()), value)) != value:
            return other[:40], value[:40]
    return None


def _is_text(cells: Column) -> bool:
    """As opposed to numbers with a stray bad cell."""
    if isinstance(cells, np.ndarray):
        return False
    present = [cell for cell in cells if not is_missing(cell)]
    return 2 * sum(map(looks_numeric, present)) < len(present)


def _is_boolean(cells: Column) -> bool:
    return not isinstance(cells, np.ndarray) and all(cell.lower() in _TRUTHS for cell in cells)


def _counts_rows(cells: Column) -> bool:
    is_whole = all(isinstance(cell, str) and cell.isascii() and cell.isdigit() for cell in cells)
    return is_whole and len(set(cells)) == len(cells)
