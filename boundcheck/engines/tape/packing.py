"""The numbers of a case, where the kernel reads them. Nothing is computed that is not asked for."""

import weakref
from array import array
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from boundcheck.engines import streams
from boundcheck.engines.inputs import as_float
from boundcheck.engines.tape.code import Source
from boundcheck.engines.tape.instructions import WORD, Array
from boundcheck.errors import RunError
from boundcheck.memo import by_identity
from boundcheck.problems.binding import Binding

_LONG = 64  # a vector whose conversion is worth remembering
_UNUSED_WORDS = (0,) * (len(Array) - 1)


def _shares(weights: Sequence[Any]) -> list[float]:
    total = sum(chances := list(map(float, weights)))
    return [chance / total for chance in chances]


_VIEWS: dict[str, Callable[[Any], Sequence[float]]] = {
    "count": lambda weights: [len(weights)],
    "thresholds": streams.thresholds,
    "shares": _shares,
    "likeliest": lambda weights: [max(range(len(weights)), key=weights.__getitem__)],
    "range": range,
}


class _Resident(NamedTuple):
    """An array that the kernel reads where it lies."""

    descriptor: tuple[int, ...]
    arrays: tuple[np.ndarray, ...]


def _resident(numbers: Any) -> _Resident:
    """Of a sequence, a dense array or a CSR matrix."""
    if is_sparse := hasattr(numbers, "indptr"):
        numbers = numbers.copy()
        numbers.sum_duplicates()
    parts = {Array.ADDRESS: np.ascontiguousarray(numbers.data if is_sparse else numbers, dtype=np.float64)}
    if is_sparse:
        parts |= {Array.COLUMNS: numbers.indices.astype(np.int64), Array.STARTS: numbers.indptr.astype(np.int64)}
    return _Resident(tuple(parts[word].ctypes.data if word in parts else 0 for word in Array), tuple(parts.values()))


_remembered = by_identity(_resident)
_sparse: dict[int, _Resident] = {}


def _of_sparse(matrix: Any) -> _Resident:
    """It is prepared once, for as long as the matrix lives."""
    if id(matrix) not in _sparse:
        _sparse[id(matrix)] = _resident(matrix)
        weakref.finalize(matrix, _sparse.pop, id(matrix), None)
    return _sparse[id(matrix)]


class Packed(NamedTuple):
    descriptors: list[int]
    memory: list[Any]  # that they point to


def packed(binding: Binding, sources: Mapping[Source, bool]) -> Packed:
    """`sources` says of each whether it is a vector."""
    short: list[Any] = []
    places: list[_Resident | int] = []
    for (name, view), is_vector in sources.items():
        numbers: Any = _VIEWS[view](binding.value(name)) if view else binding.value(name)
        if is_vector and len(numbers) != binding.sizes.dimension:
            raise RunError(f"{name} has {len(numbers)} entries, but the dimension is {binding.sizes.dimension}")
        if isinstance(numbers, np.ndarray):
            places.append(_resident(numbers))
        elif hasattr(numbers, "indptr"):
            places.append(_of_sparse(numbers))
        elif not hasattr(numbers, "__len__"):
            places.append(len(short))
            short.append(numbers)
        elif (is_matrix := isinstance(numbers[0], tuple | list)) * len(numbers) > _LONG // 8 or len(numbers) > _LONG:
            places.append(_remembered(numbers))
        else:
            places.append(len(short))
            short += [entry for row in numbers for entry in row] if is_matrix else numbers
    try:
        floats = array("d", short)
    except OverflowError:
        floats = array("d", map(as_float, short))
    address, words = floats.buffer_info()[0], list[int]()
    for place in places:
        words += (address + WORD * place, *_UNUSED_WORDS) if isinstance(place, int) else place.descriptor
    return Packed(words, [floats, places])
