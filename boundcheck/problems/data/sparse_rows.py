"""Choosing among the columns of a sparse matrix, at a cost that follows its entries."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from boundcheck.errors import DataError
from boundcheck.problems.data.choice import Choice, find_column, find_columns, shown
from boundcheck.problems.data.doubts import doubts
from boundcheck.problems.data.table import LARGEST, Table, is_missing, why_not_number
from boundcheck.problems.dataset import MAX_WIDTH


def sparse_table(
    rows: Any, labels: list[float | str] | None, choice: Choice, file: object, names: Sequence[str] = ()
) -> Table:
    """Without `labels`, one of the columns is the label."""
    (count, width), notes = rows.shape, []
    if not (0 < count <= 10**9 and 0 < width <= MAX_WIDTH):
        raise DataError(f"holds a matrix of {count:,} rows × {width:,} columns, which is empty or too large", file)
    if choice.encode:
        raise DataError("is sparse and holds only numbers; --encode is for tables", file)
    rows = csr_array(rows, dtype=float)
    rows.sum_duplicates()
    dropped, assumed, label_name = find_columns(choice.drop, "--drop", names, width, file), None, ""
    if labels is None:
        if choice.target is None:
            label = assumed = next((k for k in range(width - 1, 0, -1) if k not in dropped), 0)
        else:
            label = find_column(choice.target, "--target", names, width, file)
        labels, label_name = _column(rows, label).tolist(), shown(label, names)
        notes.append(f"the label is {label_name}" + ", the last; --target picks another" * (assumed is not None))
        dropped.add(label)
    if len(dropped) == width:
        raise DataError("has no column beside the label", file)

    def fault(cause: str, row: int) -> DataError:
        return DataError(f"row {row + 1}: {cause}", file)

    gone = np.array(sorted(dropped), dtype=np.int64)
    is_kept = ~np.isin(rows.indices, gone)
    for entry in np.flatnonzero(is_kept & ~(abs(rows.data) <= LARGEST))[:1]:
        cause = f"{why_not_number(str(rows.data[entry]))} in {shown(int(rows.indices[entry]), names)}"
        raise fault(cause, int(np.searchsorted(rows.indptr, entry, side="right")) - 1)
    for row, value in enumerate(labels):
        if is_missing(value) if isinstance(value, str) else not abs(value) <= LARGEST:
            raise fault(f"{why_not_number(str(value))} where the label should be", row)
    # An id or a misplaced label fills its column.
    places, sizes = np.unique(rows.indices[is_kept], return_counts=True)
    full = {k: _column(rows, k) for k in places[sizes >= count - 1][:3].tolist()}
    table = Table(rows, labels, fault, notes, list(doubts(full, names, labels, assumed)), label_name)
    if not dropped:
        return table
    indices, starts = rows.indices[is_kept], np.concatenate([[0], np.cumsum(is_kept)])[rows.indptr]
    parts = rows.data[is_kept], indices - np.searchsorted(gone, indices), starts
    return replace(table, rows=csr_array(parts, shape=(count, width - len(gone))))


def _column(rows: Any, column: int) -> np.ndarray:
    values, entries = np.zeros(rows.shape[0]), np.flatnonzero(rows.indices == column)
    values[np.searchsorted(rows.indptr, entries, side="right") - 1] = rows.data[entries]
    return values
