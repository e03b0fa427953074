"""Instructions that make a register from numbers, or run down the rows of one."""

import math
from typing import Any

from boundcheck.engines.tape.instructions import INSTRUCTION, LANES, WORD, Array, Field
from boundcheck.engines.tape.kernel.access import address_of, array_at, cell, entry_of, get, get_float, operand
from boundcheck.engines.tape.kernel.simd import (
    FLOATS,
    all_of,
    gather,
    inlined,
    load,
    pack,
    splat,
    sqrt,
    store,
    traced,
    transposed,
    where,
)
from boundcheck.engines.tape.lanes import formulas, functions
from boundcheck.engines.tape.lanes.formulas import EMPTY_SUM
from boundcheck.engines.tape.lanes.packs import Pack

maximum = traced(functions.maximum, FLOATS, FLOATS, FLOATS)
_total, _rescaling = traced(formulas.total, FLOATS, *[FLOATS] * LANES), traced(formulas.rescaling, FLOATS, FLOATS)


def constant(at: int, base: int) -> int:
    store(address_of(at, base, 0), get_float(at, Field.DETAIL))
    return INSTRUCTION


def fetch(at: int, base: int) -> int:
    """An input."""
    result, numbers = operand(at, base, 0), get(address_of(at, base, 1), Array.ADDRESS)
    for row in range(get(at, Field.ROWS)):
        store(cell(result, row, 0), get_float(numbers, row))
    return INSTRUCTION


def transpose(at: int, base: int) -> int:
    """Each whole tile of four rows, in place."""
    x, rows = operand(at, base, 0), get(at, Field.ROWS)
    for group in range(get(at, Field.GROUPS)):
        for j in range(0, rows - 3, LANES):
            a, b, c, d = cell(x, j, group), cell(x, j + 1, group), cell(x, j + 2, group), cell(x, j + 3, group)
            tile = transposed(load(a), load(b), load(c), load(d))
            store(a, tile[0])
            store(b, tile[1])
            store(c, tile[2])
            store(d, tile[3])
    return INSTRUCTION


@inlined
def _product(x: Any, y: Any, row: int, group: int, scale: Any) -> Pack:
    return (load(cell(x, row, group)) * scale) * (load(cell(y, row, group)) * scale)


@inlined
def _scaled_dot(x: Any, y: Any, rows: int, group: int, scale: Any) -> Pack:
    a = b = c = d = splat(EMPTY_SUM)
    j = 0
    while j + 3 < rows:
        a += _product(x, y, j, group, scale)
        b += _product(x, y, j + 1, group, scale)
        c += _product(x, y, j + 2, group, scale)
        d += _product(x, y, j + 3, group, scale)
        j += LANES
    if j < rows:
        a += _product(x, y, j, group, scale)
    if j + 1 < rows:
        b += _product(x, y, j + 1, group, scale)
    if j + 2 < rows:
        c += _product(x, y, j + 2, group, scale)
    return _total(a, b, c, d)


@inlined
def _dots(at: int, base: int, rows: int) -> None:
    result, x, y = operand(at, base, 0), operand(at, base, 1), operand(at, base, 2)
    for group in range(get(at, Field.GROUPS)):
        store(cell(result, 0, group), _scaled_dot(x, y, rows, group, 1.0))


def dot(at: int, base: int) -> int:
    """The search's vectors are mostly so short that a loop over their rows would cost more than their products."""
    rows = get(at, Field.ROWS)
    if rows == 1:
        _dots(at, base, 1)
    elif rows == 2:
        _dots(at, base, 2)
    elif rows == 3:
        _dots(at, base, 3)
    else:
        _dots(at, base, rows)
    return INSTRUCTION


def largest(at: int, base: int) -> int:
    result, x, rows = operand(at, base, 0), operand(at, base, 1), get(at, Field.ROWS)
    for group in range(get(at, Field.GROUPS)):
        best = splat(-math.inf)
        for row in range(rows):
            best = maximum(best, load(cell(x, row, group)))
        store(cell(result, 0, group), best)
    return INSTRUCTION


def length(at: int, base: int) -> int:
    """The Euclidean norm, even where its square is too large or too small for a float."""
    result, x, rows = operand(at, base, 0), operand(at, base, 1), get(at, Field.ROWS)
    for group in range(get(at, Field.GROUPS)):
        square = _scaled_dot(x, x, rows, group, 1.0)
        scale = _rescaling(square)
        if all_of(scale == 1.0):
            store(cell(result, 0, group), sqrt(square))
        else:
            store(cell(result, 0, group), sqrt(_scaled_dot(x, x, rows, group, scale)) / scale)
    return INSTRUCTION


def piece(at: int, base: int) -> int:
    """For each coordinate of u, the coefficient of the piece that holds it, counted from `offset`.

    The knots of each coordinate end with NaN, so that there are as many as there are pieces. The detail is how many of
    the next instructions look up the same pieces in other arrays, which this one does for them.
    """
    others = get(at, Field.DETAIL)
    if others == 0:
        _look_up(at, base, 1)
    elif others == 1:
        _look_up(at, base, 2)
    else:
        _look_up(at, base, 3)
    return (1 + others) * INSTRUCTION


@inlined
def _look_up(at: int, base: int, count: int) -> None:
    u, offset, knots = operand(at, base, 1), operand(at, base, 2), array_at(at, base, 3)
    second, third = at + min(1, count - 1) * INSTRUCTION, at + (count - 1) * INSTRUCTION
    results = operand(at, base, 0), operand(second, base, 0), operand(third, base, 0)
    (a, by_lane, step), b, c = array_at(at, base, 4), array_at(second, base, 4)[0], array_at(third, base, 4)[0]
    groups, first, words, across = get(at, Field.GROUPS), 0, splat(float(step)), splat(float(by_lane // WORD))
    for row in range(get(at, Field.ROWS)):
        last = first
        while not math.isnan(get_float(knots[0], last * knots[2])):
            last += 1
        start = pack(0.0, 1.0, 2.0, 3.0) * across + first * step
        for group in range(groups):
            x, index = load(cell(u, row, group)), load(cell(offset, 0, group)) * words + start
            for k in range(first, last):
                index += where(entry_of(knots, k, group) <= x, words, 0.0)
            own = LANES * by_lane * group
            store(cell(results[0], row, group), gather(a + own, index))
            if count > 1:
                store(cell(results[1], row, group), gather(b + own, index))
            if count > 2:
                store(cell(results[2], row, group), gather(c + own, index))
        first = last + 1


@inlined
def _end_of_run(owners: Any, first: int, rows: int) -> int:
    end = first + 1
    while end < rows and get_float(cell(owners, end, 0), 0) == get_float(cell(owners, first, 0), 0):
        end += 1
    return end


@inlined
def _peak(values: Any, first: int, end: int, group: int) -> Pack:
    best = load(cell(values, first, group))
    for row in range(first + 1, end):
        best = maximum(best, load(cell(values, row, group)))
    return best


def peaks(at: int, base: int) -> int:
    """The largest value of each run of rows with the same owner."""
    result, values, owners = operand(at, base, 0), operand(at, base, 1), operand(at, base, 2)
    rows, first = get(at, Field.ROWS), 0
    while first < rows:
        end = _end_of_run(owners, first, rows)
        for group in range(get(at, Field.GROUPS)):
            best = _peak(values, first, end, group)
            for row in range(first, end):
                store(cell(result, row, group), best)
        first = end
    return INSTRUCTION


def winners(at: int, base: int) -> int:
    """1 at the first largest value of each run of rows with the same owner, and 0 elsewhere."""
    result, values, owners = operand(at, base, 0), operand(at, base, 1), operand(at, base, 2)
    rows, first = get(at, Field.ROWS), 0
    while first < rows:
        end = _end_of_run(owners, first, rows)
        for group in range(get(at, Field.GROUPS)):
            best = _peak(values, first, end, group)
            prize = where(best != best, best, 1.0)
            for row in range(first, end):
                won = where(load(cell(values, row, group)) < best, 0.0, prize)
                store(cell(result, row, group), won)
                prize = prize - won
        first = end
    return INSTRUCTION


def rank(at: int, base: int) -> int:
    """How many of the thresholds, which rise to 1, are at most u."""
    result, u, thresholds = operand(at, base, 0), operand(at, base, 1), array_at(at, base, 2)
    below_one = 0
    while get_float(thresholds[0], below_one * thresholds[2]) < 1:
        below_one += 1
    for group in range(get(at, Field.GROUPS)):
        x, count = load(cell(u, 0, group)), splat(0.0)
        for k in range(below_one):
            count += where(entry_of(thresholds, k, group) <= x, 1.0, 0.0)
        store(cell(result, 0, group), count)
    return INSTRUCTION
