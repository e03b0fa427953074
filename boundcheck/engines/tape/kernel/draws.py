"""The instructions that draw. The generator's state is a register of four rows: operand 1 of a draw."""

import math
from typing import Any

from numba import types

from boundcheck.engines.tape.instructions import INSTRUCTION, LANES, Field, State
from boundcheck.engines.tape.kernel.access import cell, get, get_float, number, operand, put_float
from boundcheck.engines.tape.kernel.simd import (
    FLOATS,
    WORDS,
    all_of,
    bits_of,
    inlined,
    load,
    load_words,
    pack,
    splat_word,
    store,
    store_words,
    traced,
    where,
)
from boundcheck.engines.tape.lanes import generator as sfc64
from boundcheck.engines.tape.lanes.functions import WHOLE, WHOLE_BITS
from boundcheck.engines.tape.lanes.generator import COUNTER
from boundcheck.engines.tape.lanes.packs import Pack

Generator = sfc64.State

_GENERATOR = types.UniTuple(WORDS, sfc64.STATE_ROWS)
_DRAW = types.Tuple([_GENERATOR, FLOATS])
_LOOK_BACK = 4  # groups. Instances that run side by side repeat their replicates, mostly after 1, 4 or 16 lanes.

seeded, _next_index = traced(sfc64.seeded, _GENERATOR, WORDS, WORDS), traced(sfc64.index, _DRAW, _GENERATOR, FLOATS)
next_uniform, _centred, _normal = (
    traced(draw, _DRAW, _GENERATOR) for draw in (sfc64.uniform, sfc64.centred, sfc64.normal)
)


@inlined
def _counter(state: Any) -> Pack:
    return load_words(cell(state, COUNTER, 0))


@inlined
def _restore(state: Any, group: int, counter: Pack) -> Generator:
    a, b, c = cell(state, 0, group), cell(state, 1, group), cell(state, 2, group)
    return load_words(a), load_words(b), load_words(c), counter


@inlined
def _save(state: Any, group: int, generator: Generator) -> None:
    store_words(cell(state, 0, group), generator[0])
    store_words(cell(state, 1, group), generator[1])
    store_words(cell(state, 2, group), generator[2])
    store_words(cell(state, COUNTER, 0), generator[COUNTER])


@inlined
def _as_words(whole: Pack) -> Pack:
    return bits_of(whole + WHOLE) ^ WHOLE_BITS


@inlined
def _branch(base: int, outcomes: float) -> None:
    put_float(base, State.PATHS, get_float(base, State.PATHS) * outcomes)


def replicate(at: int, base: int) -> int:
    """Spare lanes repeat the last replicate, so that they cannot fail where the real ones do not."""
    result, first, last = operand(at, base, 0), get(base, State.FIRST), get(base, State.END) - 1
    last = min(last, first + get(base, State.ADVANCE) - 1)
    for group in range(get(at, Field.GROUPS)):
        numbers = pack(0.0, 1.0, 2.0, 3.0) + (first + LANES * group)
        store(cell(result, 0, group), where(numbers < last, numbers, last))
    return INSTRUCTION


def seed(at: int, base: int) -> int:
    state, numbers, key = operand(at, base, 0), operand(at, base, 1), splat_word(get(base, State.KEY))
    for group in range(get(at, Field.GROUPS)):
        _save(state, group, seeded(key, _as_words(load(cell(numbers, 0, group)))))
    return INSTRUCTION


def uniform(at: int, base: int) -> int:
    """Operand 2 is the number of outcomes of the draw that this decides."""
    result, state = operand(at, base, 0), operand(at, base, 1)
    counter = _counter(state)
    for group in range(get(at, Field.GROUPS)):
        generator, u = next_uniform(_restore(state, group, counter))
        store(cell(result, 0, group), u)
        _save(state, group, generator)
    _branch(base, number(at, base, 2))
    return INSTRUCTION


def index(at: int, base: int) -> int:
    result, state, count = operand(at, base, 0), operand(at, base, 1), number(at, base, 2)
    counter = _counter(state)
    for group in range(get(at, Field.GROUPS)):
        generator, i = _next_index(_restore(state, group, counter), count)
        store(cell(result, 0, group), i)
        _save(state, group, generator)
    _branch(base, count)
    return INSTRUCTION


def add_uniform(at: int, base: int) -> int:
    """x + size·U(−1, 1)."""
    result, state, x, size = operand(at, base, 0), operand(at, base, 1), operand(at, base, 2), operand(at, base, 3)
    rows = get(at, Field.ROWS)
    counter = _counter(state)
    for group in range(get(at, Field.GROUPS)):
        generator = _restore(state, group, counter)
        for row in range(rows):
            generator, u = _centred(generator)
            store(cell(result, row, group), load(cell(x, row, group)) + load(cell(size, row, group)) * u)
        _save(state, group, generator)
    _branch(base, math.inf)
    return INSTRUCTION


def add_normal(at: int, base: int) -> int:
    """x + size·N(0, 1)."""
    result, state, x, size = operand(at, base, 0), operand(at, base, 1), operand(at, base, 2), operand(at, base, 3)
    rows = get(at, Field.ROWS)
    counter = _counter(state)
    for group in range(get(at, Field.GROUPS)):
        generator = _restore(state, group, counter)
        for row in range(rows):
            generator, z = _normal(generator)
            store(cell(result, row, group), load(cell(x, row, group)) + load(cell(size, row, group)) * z)
        _save(state, group, generator)
    _branch(base, math.inf)
    return INSTRUCTION


def normals(at: int, base: int) -> int:
    """The normal numbers that a key stands for, after as many as operand 2 says to skip."""
    result, keys, skipped = operand(at, base, 0), operand(at, base, 1), int(number(at, base, 2))
    rows = get(at, Field.ROWS)
    for group in range(get(at, Field.GROUPS)):
        key, twin = load(cell(keys, 0, group)), max(group - _LOOK_BACK, 0)
        if twin < group and all_of(key == load(cell(keys, 0, twin))):
            for row in range(rows):
                store(cell(result, row, group), load(cell(result, row, twin)))
            continue
        generator = seeded(_as_words(key), splat_word(0))
        for _ in range(2 * skipped):
            generator = next_uniform(generator)[0]
        for row in range(rows):
            generator, z = _normal(generator)
            store(cell(result, row, group), z)
    return INSTRUCTION
