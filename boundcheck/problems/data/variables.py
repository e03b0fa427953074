"""Which of a file's named arrays are the rows, and which the labels."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.sparse import issparse

from boundcheck.errors import DataError
from boundcheck.problems.data.arrays import Arrays
from boundcheck.problems.data.choice import Choice
from boundcheck.problems.data.doubts import is_label_name
from boundcheck.problems.data.frame import Column, Frame, table_of
from boundcheck.problems.data.libraries import require_size
from boundcheck.problems.data.sparse_rows import sparse_table
from boundcheck.problems.data.table import Table

_ROWS = re.compile(r"(.*\.)?(x|a|data|features?|fea|inputs?)", re.IGNORECASE)
_LABELS = re.compile(r"(.*[._])?y(_?(train|test|val)\w*)?|(.*\.)?b", re.IGNORECASE)


def table_of_arrays(arrays: Arrays, choice: Choice, file: object) -> Table:
    """`--target` and `--drop` take the names of variables as well as the numbers of columns."""
    words = [part.strip() for word in choice.drop for part in word.split(",")]
    choice = replace(choice, drop=tuple(word for word in words if word not in arrays))
    arrays = {name: array for name, array in arrays.items() if name not in words}
    listed = ", ".join(f"`{name}` ({_size(array)})" for name, array in list(arrays.items())[:12])
    holds = f"holds {listed or 'nothing'}".replace("`` ", "an array ")
    vectors = [name for name, array in arrays.items() if _is_vector(array)]
    matrices = [name for name, array in arrays.items() if name not in vectors and _is_matrix(array)]
    if len(arrays) == 1 and vectors and (fields := (records := arrays[vectors[0]]).dtype.names):
        return table_of(Frame(file, list(fields), [_cells(records[key], key, file) for key in fields]), choice)
    for name in arrays.keys() - vectors:
        if name == choice.target or (choice.target is None and name not in matrices and _is_label(name)):
            raise DataError(f"the labels `{name}` are not a vector of numbers or text; the file {holds}", file)
    if not matrices:
        if len(vectors) < 2 or len(vectors) < len([a for a in arrays.values() if a is None or _count(a) > 1]):
            raise DataError(f"has no matrix with one row for each example; it {holds}", file)
        return _from_vectors({name: arrays[name] for name in vectors}, choice, file, holds)
    label = _label_among(vectors, [arrays[name] for name in matrices], arrays, choice, file, holds)
    if label is not None:
        count = _count(arrays[label])
        matrices = [name for name in matrices if count in arrays[name].shape]
    matrices = [name for name in matrices if _ROWS.fullmatch(name)] or matrices
    if len(matrices) != 1:
        cause = "--drop NAME leaves one out" if matrices else f"none has a row for each entry of `{label}`"
        raise DataError(f"needs one matrix of features, and {cause}; it {holds}", file)
    unused = [f"`{name}`" for name in arrays if name not in (label, matrices[0])]
    if label is None and (wide := [name for name in arrays if name != matrices[0] and _is_label(name)]):
        raise DataError(f"the labels `{wide[0]}` are not a vector; the file {holds}", file)
    table = _from_matrix(matrices[0], label, arrays, choice, file)
    table.notes += [f"not used: {', '.join(unused[:12])}"] * bool(unused)
    return table


def _label_among(
    vectors: list[str], matrices: list[Any], arrays: Arrays, choice: Choice, file: object, holds: str
) -> str | None:
    """None if the label is a column of the matrix."""
    if choice.target is not None:
        if choice.target not in vectors and not choice.target.removeprefix("-").isdecimal():
            raise DataError(f"has no variable `{choice.target}`; it {holds}", file)
        return choice.target if choice.target in vectors else None
    fitting = [name for name in vectors if any(_count(arrays[name]) == matrix.shape[0] for matrix in matrices)]
    named = [name for name in vectors if _is_label(name)]
    candidates = [name for name in named if name in fitting] or named or fitting
    if len(candidates) > 1:
        raise DataError(f"has several vectors that could be the labels, so name one with --target; it {holds}", file)
    return candidates[0] if candidates else None


def _from_vectors(vectors: Arrays, choice: Choice, file: object, holds: str) -> Table:
    if len(set(map(_count, vectors.values()))) > 1:
        raise DataError(f"has vectors of different lengths, and no matrix; it {holds}", file)
    named = [name for name in vectors if is_label_name(name)]
    if choice.target is None and len(named) == 1:
        choice = replace(choice, target=named[0])
    return table_of(Frame(file, list(vectors), [_cells(v, name, file) for name, v in vectors.items()]), choice)


def _from_matrix(name: str, label: str | None, arrays: Arrays, choice: Choice, file: object) -> Table:
    matrix, notes, labels = arrays[name], [], None
    if label is not None:
        labels, choice = _cells(arrays[label], label, file), replace(choice, target=None)
        is_turned = matrix.shape[0] != len(labels)
        matrix = matrix.T if is_turned else matrix
        notes.append(f"the label is `{label}`, and each {'column' if is_turned else 'row'} of `{name}` is an example")
    if issparse(matrix):
        table = sparse_table(matrix, None if labels is None else np.asarray(labels).tolist(), choice, file)
    else:
        columns = [_cells(column, name, file) for column in matrix.T]
        if labels is not None:
            # Numbers that count back should start from the matrix's own last column.
            drop, encode = (
                tuple(_from_end(word, len(columns)) for word in each) for each in (choice.drop, choice.encode)
            )
            choice, columns = Choice(None, drop, encode), [*columns, labels]
        table = table_of(Frame(file, [], columns, has_label=labels is not None), choice)
    return replace(table, notes=notes + table.notes, label=f"`{label}`" if label else table.label)


def _from_end(word: str, width: int) -> str:
    return re.sub(r"(?<![^,])-\d{1,9}(?![^,])", lambda number: str(max(width + 1 + int(number[0]), 0)), word)


def _cells(vector: Any, name: str, file: object) -> Column:
    require_size(_count(vector), file)
    vector = np.ravel(vector.toarray() if issparse(vector) else vector)
    if vector.dtype.kind in "biuf":
        return vector.astype(float)
    if vector.dtype.kind not in "USMm":
        raise DataError(f"{f'`{name}`' if name else 'the array'} holds {vector.dtype} values, not real numbers", file)
    return [(cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell)).strip() for cell in vector]


def _is_label(name: str) -> bool:
    return bool(_LABELS.fullmatch(name)) or (is_label_name(name) and "name" not in name.lower())


def _is_vector(array: Any) -> bool:
    return array is not None and array.ndim in (1, 2) and max(array.shape) == _count(array) > 1


def _count(array: Any) -> int:
    return int(np.prod(array.shape, dtype=object))


def _size(array: Any) -> str:
    return "objects" if array is None else " × ".join(f"{side:,}" for side in array.shape) or "one value"


def _is_matrix(array: Any) -> bool:
    return array is not None and array.ndim == 2 and _count(array) > 1
