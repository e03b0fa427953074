"""A kernel written for each workload, with the tape's own packs and generator: the practical limit.

Each is compiled for its dimension, and for the width of vector that the tape uses. Unlike the tape, it regroups the
arithmetic and uses fused multiply-adds. On data, packs run along the coordinates, which are padded to fill them.
"""

import operator
from functools import cache, reduce
from typing import Any

import numba
import numpy as np
from numba import types

from benchmarks.throughput.workloads import MOMENTUM, REACH, RIDGE
from boundcheck.engines.tape import native
from boundcheck.engines.tape.instructions import LANES, WORD
from boundcheck.engines.tape.kernel import simd
from boundcheck.engines.tape.kernel.draws import next_uniform, seeded
from boundcheck.engines.tape.kernel.simd import PackType, bits_of, inlined, lane, pack, traced, transposed
from boundcheck.engines.tape.lanes import functions, packs
from boundcheck.engines.tape.lanes import generator as sfc64

Array = np.ndarray
compiled = numba.njit(error_model="numpy")
_GROUPS = 8  # of four replicates, that take a step of LMS together

WIDTH = native.lanes()
PACK = WORD * WIDTH
FLOATS, WORDS = PackType(types.float64, packs.floats(WIDTH)), PackType(types.uint64, packs.words(WIDTH))
_GENERATOR = types.UniTuple(WORDS, sfc64.STATE_ROWS)


def _multiply_add(*factors: packs.Pack) -> Any:
    return packs.call(factors[0].builder, f"llvm.fmuladd.v{WIDTH}f64", FLOATS.vector, *(each.value for each in factors))


def _seeded_from(first: packs.Pack) -> sfc64.State:
    return sfc64.seeded(first.like(1), first + packs.Pack(first.builder, WORDS.vector(list(range(WIDTH)))))


fma, clip = (traced(function, FLOATS, FLOATS, FLOATS, FLOATS) for function in (_multiply_add, functions.clip))
load, store, splat = simd.reader(FLOATS), simd.writer(FLOATS), traced(lambda x: x, FLOATS, FLOATS)
exp, sqrt = traced(functions.exp, simd.FLOATS, simd.FLOATS), traced(packs.sqrt, FLOATS, FLOATS)
_folded = traced(lambda x: reduce(operator.add, packs.halves(x)), simd.FLOATS, FLOATS)
wide_generator = traced(_seeded_from, _GENERATOR, WORDS)
next_centred = traced(sfc64.centred, types.Tuple([_GENERATOR, FLOATS]), _GENERATOR)


def _padded(rows: Array) -> Array:
    return _aligned(np.pad(rows, ((0, 0), (0, -rows.shape[1] % WIDTH))))


def _aligned(values: Array) -> Array:
    whole = np.empty(values.size + 8)
    copy = whole[-whole.ctypes.data % 64 // WORD :][: values.size].reshape(values.shape)
    copy[:] = values
    return copy


@inlined
def _generator(first: int) -> Any:
    return seeded(simd.splat_word(1), bits_of(pack(1.0, 2.0, 3.0, 4.0) + first))


@inlined
def address(array: Array) -> int:
    return np.int64(array.ctypes.data)  # type: ignore[return-value]


@inlined
def _predictions(rows: int, terms: Any, w: int, size: int) -> Any:
    """Of four consecutive vectors from `w`, each on the row of its term."""
    a = b = c = d = splat(0.0)
    for j in range(0, size, PACK):
        a = fma(load(rows + terms[0] * size + j), load(w + j), a)
        b = fma(load(rows + terms[1] * size + j), load(w + size + j), b)
        c = fma(load(rows + terms[2] * size + j), load(w + 2 * size + j), c)
        d = fma(load(rows + terms[3] * size + j), load(w + 3 * size + j), d)
    a, b, c, d = transposed(_folded(a), _folded(b), _folded(c), _folded(d))
    return (a + b) + (c + d)


@inlined
def _labels_of(labels: Array, terms: Any) -> Any:
    return pack(labels[terms[0]], labels[terms[1]], labels[terms[2]], labels[terms[3]])


@inlined
def _draw_terms(generator: Any, count: int) -> Any:
    generator, u = next_uniform(generator)
    u = u * count
    return generator, (int(lane(u, 0)), int(lane(u, 1)), int(lane(u, 2)), int(lane(u, 3)))


def projected_sgd(
    anchor: Array, curvatures: Array, sizes: Array, low: Array, high: Array, step: float, steps: int, replicates: int
) -> Array:
    columns = np.array([1 - step * curvatures, -step * sizes, step * curvatures * anchor, low, high]).T
    return means_of(_projected_sgd, columns, 2, steps, replicates)


def means_of(kernel: Any, columns: Array, slots: int, steps: int, replicates: int, *numbers: float) -> Array:
    """Each coordinate has a row of constants, and `slots` packs of state, of which the second is the running total."""
    state = _aligned(np.zeros((replicates // WIDTH, len(columns), slots, WIDTH)))
    kernel(len(columns))(_aligned(np.repeat(columns, WIDTH)), state, steps, *numbers)
    return state[:, :, 1].transpose(0, 2, 1).reshape(replicates, -1) / steps


@cache
def _projected_sgd(d: int) -> Any:
    @compiled
    def run(constants: Array, state: Array, steps: int) -> None:
        for group in range(len(state)):
            generator, own = wide_generator(WIDTH * group), address(state) + group * d * 2 * PACK
            for _ in range(steps):
                for j in range(d):
                    generator, u = next_centred(generator)
                    w, keep = own + j * 2 * PACK, address(constants) + j * 5 * PACK
                    spread, pull, low, high = keep + PACK, keep + 2 * PACK, keep + 3 * PACK, keep + 4 * PACK
                    x = load(w)
                    store(w + PACK, load(w + PACK) + x)
                    store(w, clip(fma(x, load(keep), fma(u, load(spread), load(pull))), load(low), load(high)))

    return run


def inexact_sgd(
    anchor: Array, curvatures: Array, sizes: Array, low: Array, high: Array, step: float, steps: int, replicates: int
) -> Array:
    columns = np.array([curvatures, sizes, -curvatures * anchor, low, high]).T
    return means_of(_inexact_sgd, columns, 3, steps, replicates, step)


@cache
def _inexact_sgd(d: int) -> Any:
    @compiled
    def run(constants: Array, state: Array, steps: int, step: float) -> None:
        for group in range(len(state)):
            generator, own = wide_generator(WIDTH * group), address(state) + group * d * 3 * PACK
            for _ in range(steps):
                square = splat(0.0)
                for j in range(d):
                    generator, u = next_centred(generator)
                    w, row = own + j * 3 * PACK, address(constants) + j * 5 * PACK
                    gradient = fma(load(w), load(row), fma(u, load(row + PACK), load(row + 2 * PACK)))
                    store(w + 2 * PACK, gradient)
                    square = fma(gradient, gradient, square)
                factor = step * REACH / sqrt(square) - step
                for j in range(d):
                    w, row = own + j * 3 * PACK, address(constants) + j * 5 * PACK
                    x = load(w)
                    store(w + PACK, load(w + PACK) + x)
                    store(w, clip(fma(factor, load(w + 2 * PACK), x), load(row + 3 * PACK), load(row + 4 * PACK)))

    return run


def heavy_ball(
    anchor: Array, curvatures: Array, sizes: Array, low: Array, high: Array, step: float, steps: int, replicates: int
) -> Array:
    columns = np.array([1 + MOMENTUM - step * curvatures, -step * sizes, step * curvatures * anchor, low, high]).T
    return means_of(_heavy_ball, columns, 3, steps, replicates)


@cache
def _heavy_ball(d: int) -> Any:
    @compiled
    def run(constants: Array, state: Array, steps: int) -> None:
        for group in range(len(state)):
            generator, own = wide_generator(WIDTH * group), address(state) + group * d * 3 * PACK
            for _ in range(steps):
                for j in range(d):
                    generator, u = next_centred(generator)
                    w, row = own + j * 3 * PACK, address(constants) + j * 5 * PACK
                    x, rest = (
                        load(w),
                        fma(-MOMENTUM, load(w + 2 * PACK), fma(u, load(row + PACK), load(row + 2 * PACK))),
                    )
                    store(w + PACK, load(w + PACK) + x)
                    store(w + 2 * PACK, x)
                    store(w, clip(fma(x, load(row), rest), load(row + 3 * PACK), load(row + 4 * PACK)))

    return run


def lms(rows: Array, labels: Array, step: float, steps: int, replicates: int) -> Array:
    d, rows = rows.shape[1], _padded(rows)
    ends, totals = (_aligned(np.zeros((replicates, rows.shape[1]))) for _ in range(2))
    _lms(rows.shape[1] * WORD)(rows, labels, ends, totals, step, steps)
    return totals[:, :d] / steps


@cache
def _lms(size: int) -> Any:
    @compiled
    def run(rows: Array, labels: Array, ends: Array, totals: Array, step: float, steps: int) -> None:
        terms, factors = np.empty(_GROUPS * LANES, np.int64), np.empty(_GROUPS * LANES)
        for first in range(0, len(ends), _GROUPS * LANES):
            generator, w, total = _generator(first), address(ends) + first * size, address(totals) + first * size
            for _ in range(steps):
                for k in range(0, _GROUPS * LANES, LANES):
                    generator, (terms[k], terms[k + 1], terms[k + 2], terms[k + 3]) = _draw_terms(generator, len(rows))
                for k in range(0, _GROUPS * LANES, LANES):
                    four = terms[k], terms[k + 1], terms[k + 2], terms[k + 3]
                    residuals = _labels_of(labels, four) - _predictions(address(rows), four, w + k * size, size)
                    simd.store(address(factors) + k * WORD, step * residuals)
                for k in range(len(factors)):
                    x, factor = address(rows) + terms[k] * size, splat(factors[k])
                    for j in range(0, size, PACK):
                        old = load(w + k * size + j)
                        store(total + k * size + j, load(total + k * size + j) + old)
                        store(w + k * size + j, fma(factor, load(x + j), old))

    return run


def saga(rows: Array, labels: Array, step: float, steps: int, replicates: int) -> Array:
    d, rows = rows.shape[1], _padded(rows)
    first, ends = -labels[:, None] / 2 * rows, _aligned(np.zeros((replicates, rows.shape[1])))
    tables, means = _aligned(np.zeros((LANES, *rows.shape))), _aligned(ends[:LANES])
    for k in range(0, replicates, LANES):
        tables[:], means[:] = first, first.mean(axis=0)
        _saga(rows.shape[1] * WORD)(rows, labels, ends[k:], tables, means, step, steps, k)
    return ends[:, :d]


@cache
def _saga(size: int) -> Any:
    @compiled
    def run(
        rows: Array, labels: Array, ends: Array, tables: Array, means: Array, step: float, steps: int, first: int
    ) -> None:
        n, generator = len(rows), _generator(first)
        for _ in range(steps):
            generator, terms = _draw_terms(generator, n)
            y = _labels_of(labels, terms)
            slopes = y / (-1.0 - exp(y * _predictions(address(rows), terms, address(ends), size)))
            for j in range(0, size, PACK):
                for k in range(LANES):
                    x, z = address(rows) + terms[k] * size + j, address(tables) + (k * n + terms[k]) * size + j
                    w, mean = address(ends) + k * size + j, address(means) + k * size + j
                    old, average = load(w), load(mean)
                    gradient = fma(lane(slopes, k), load(x), RIDGE * old)
                    change = gradient - load(z)
                    store(z, gradient)
                    store(w, fma(-step, change + average, old))
                    store(mean, fma(change, 1 / n, average))

    return run
