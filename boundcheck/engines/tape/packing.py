"""The numbers of a case, where the kernel reads them. Nothing is computed that is not asked for."""

import ctypes
import weakref
from array import array
from collections.abc import Callable, Mapping, Sequence
from itertools import accumulate, chain
from typing import Any, NamedTuple, cast

import numpy as np

from boundcheck.engines.inputs import as_float
from boundcheck.engines.tape.code import Source
from boundcheck.engines.tape.instructions import CACHE_LINE, WORD, Array
from boundcheck.errors import RunError
from boundcheck.memo import by_identity
from boundcheck.problems.binding import Binding
from boundcheck.problems.numbers import floating, plain

_LONG = 64  # a vector whose conversion is worth remembering
_MOST_COPIED_BYTES = 2**25  # a larger matrix is read from main memory, and its alignment hardly matters
_LISTS = tuple, list, range
_UNUSED_WORDS = (0,) * (len(Array) - 1)


def _shares(weights: Sequence[Any]) -> list[float]:
    total = sum(chances := list(map(floating, weights)))
    return [chance / total for chance in chances]


def _thresholds(weights: Sequence[Any]) -> list[float]:
    """Those of `streams.thresholds`."""
    totals = list(accumulate(map(floating, weights)))
    return [total / totals[-1] for total in totals]


_VIEWS: dict[str, Callable[[Any], Sequence[float]]] = {
    "count": lambda weights: [len(weights)],
    "thresholds": _thresholds,
    "shares": _shares,
    "likeliest": lambda weights: [max(range(len(weights)), key=lambda k: plain(weights[k]))],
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
_prepared: dict[int, _Resident] = {}


def _of_data(matrix: Any) -> _Resident:
    """It is copied once, for as long as it lives. A dense one is read faster from the start of a cache line."""
    if id(matrix) not in _prepared:
        copy = matrix
        if isinstance(matrix, np.ndarray):
            copy = aligned(matrix.size)[0].view(np.float64)
            copy[:] = matrix.ravel()
        _prepared[id(matrix)] = _resident(copy)
        weakref.finalize(matrix, _prepared.pop, id(matrix), None)
    return _prepared[id(matrix)]


def aligned(words: int, *, is_cleared: bool = True) -> tuple[np.ndarray, int]:
    """Words from the start of a cache line, so that no pack straddles two. With their address."""
    whole = (np.zeros if is_cleared else np.empty)(words + CACHE_LINE // WORD, dtype=np.int64)
    skipped = -(address := ctypes.addressof(ctypes.c_char.from_buffer(whole.data))) % CACHE_LINE
    return whole[skipped // WORD : skipped // WORD + words], address + skipped


class Packed(NamedTuple):
    descriptors: list[int]
    memory: list[Any]  # that they point to


def packed(binding: Binding, sources: Mapping[Source, bool]) -> Packed:
    """`sources` says of each whether it is a vector."""
    return packed_from(*laid_out(binding, sources))


def laid_out(
    binding: Binding, sources: Mapping[Source, bool], *, copies_all: bool = False
) -> tuple[list[Any], list[_Resident | int]]:
    """The numbers to copy, and where each source starts among them. Long lists stay apart, but with `copies_all`."""
    short: list[Any] = []
    places: list[_Resident | int] = []
    for (name, view), is_vector in sources.items():
        numbers: Any = _VIEWS[view](binding.value(name)) if view else binding.value(name)
        if is_vector and len(numbers) != binding.sizes.dimension:
            raise RunError(f"{name} has {len(numbers)} entries, but the dimension is {binding.sizes.dimension}")
        if isinstance(numbers, _LISTS):
            is_matrix = isinstance(numbers[0], _LISTS)
            if len(numbers) > (_LONG // 8 if is_matrix else _LONG) and not copies_all:
                places.append(_remembered(numbers))
            else:
                places.append(len(short))
                short += chain.from_iterable(cast(Any, numbers)) if is_matrix else numbers
        elif isinstance(numbers, np.ndarray):
            is_worth_a_copy = numbers.ndim == 2 and numbers.nbytes <= _MOST_COPIED_BYTES
            places.append(_of_data(numbers) if is_worth_a_copy else _resident(numbers))
        elif hasattr(numbers, "indptr"):
            places.append(_of_data(numbers))
        else:
            places.append(len(short))
            short.append(numbers)
    return short, places


def packed_from(short: list[Any] | bytes, places: list[_Resident | int]) -> Packed:
    try:
        floats = array("d", short)
    except OverflowError:
        floats = array("d", map(as_float, short))
    address, words = floats.buffer_info()[0], list[int]()
    for place in places:
        words += (address + WORD * place, *_UNUSED_WORDS) if isinstance(place, int) else place.descriptor
    return Packed(words, [floats, places])
