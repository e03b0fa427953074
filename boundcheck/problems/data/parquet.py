"""Parquet, through pyarrow."""

import io
from collections.abc import Iterator
from typing import Any

import numpy as np

from boundcheck.errors import DataError
from boundcheck.problems.data.frame import Column, Frame
from boundcheck.problems.data.libraries import from_extra, reading, require_size

_KIND = "a Parquet file"


def read_parquet(content: bytes, file: object) -> Frame:
    parquet, frame = from_extra("pyarrow.parquet", "parquet", _KIND, file), Frame(file, [], [])
    with reading(_KIND, file):
        source = parquet.ParquetFile(io.BytesIO(content))
        require_size(source.metadata.num_rows * source.metadata.num_columns, file)
        table = source.read(use_threads=False)
        # pandas stores its index after the last column, where it would be taken for the label.
        index = (table.schema.pandas_metadata or {}).get("index_columns", [])
        for name, column in zip(table.column_names, table.columns, strict=True):
            if name in index:
                frame.notes.append(f"`{name}`, the index that pandas stored, was left out")
                continue
            for part, cells in _flattened(name, column, file):
                frame.names.append(part)
                frame.columns.append(cells)
    return frame


def _flattened(name: str, column: Any, file: object) -> Iterator[tuple[str, Column]]:
    """A column of lists is a column for each entry."""
    from pyarrow import compute, types

    kind = column.type
    if types.is_list(kind) or types.is_large_list(kind) or types.is_fixed_size_list(kind):
        lengths = compute.list_value_length(column).to_pylist()
        for row, length in enumerate(lengths):
            if length is None or length != lengths[0]:
                raise DataError(f"row {row + 1}: the list in `{name}` is missing, or not as long as the first", file)
        for k in range(lengths[0] if lengths else 0):
            yield from _flattened(f"{name}.{k + 1}", compute.list_element(column, k), file)
    elif types.is_integer(kind) or types.is_floating(kind):
        yield name, np.asarray(column.to_numpy(), dtype=float)
    else:
        yield name, ["" if cell is None else str(cell).strip() for cell in column.to_pylist()]
