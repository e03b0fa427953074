"""Loops, branches, indices, the end of a block, and the account of work."""

import math

import numpy as np

from boundcheck.engines import snapping
from boundcheck.engines.tape.instructions import INSTRUCTION, LANES, PACK, WORD, Field, State, Status
from boundcheck.engines.tape.kernel.access import (
    address_of,
    cell,
    get,
    get_float,
    number,
    operand,
    put,
    put_float,
    stop,
)
from boundcheck.engines.tape.kernel.simd import FLAGS, FLOATS, all_of, inlined, invoke, load, store, traced
from boundcheck.engines.tape.lanes import formulas

_snapped, _is_near = inlined(snapping.snapped), inlined(snapping.is_near)
_is_position = traced(formulas.is_position, FLAGS, FLOATS, FLOATS, FLOATS)
_REMAINING, _STRIDE = 0, 1  # the words of a loop's own register


def snap(at: int, base: int) -> int:
    store(address_of(at, base, 0), _snapped(number(at, base, 1)))
    return INSTRUCTION


def snap_to(at: int, base: int) -> int:
    """a, or b if it is near."""
    a, b = number(at, base, 1), number(at, base, 2)
    store(address_of(at, base, 0), b if _is_near(a, b) else a)
    return INSTRUCTION


@inlined
def _is_whole(x: float) -> bool:
    return x - np.floor(x) == 0


def position(at: int, base: int) -> int:
    """An index, once it is known to be whole and in [low, end)."""
    result, given, low, end = operand(at, base, 0), operand(at, base, 1), number(at, base, 2), number(at, base, 3)
    for group in range(get(at, Field.GROUPS)):
        x = load(cell(given, 0, group))
        store(cell(result, 0, group), x)
        if all_of(_is_position(x, low, end)):
            continue
        for k in range(LANES):
            index = _snapped(get_float(cell(given, 0, group), k))
            if not _is_whole(index):
                return stop(at, base, Status.NOT_WHOLE, index)
            if not low <= index < end:
                put_float(base, State.RANGE, end)
                return stop(at, base, Status.OUT_OF_RANGE, index)
            put_float(cell(result, 0, group), k, index)
    return INSTRUCTION


def fused(at: int, base: int) -> int:
    """Calls the machine code whose address is the detail, or asks Python for it first."""
    if get(at, Field.DETAIL) == 0:
        return stop(at, base, Status.NEEDS_CODE, 0.0)
    status = invoke(get(at, Field.DETAIL), base)
    return INSTRUCTION if status == Status.DONE else stop(at, base, status, 0.0)


@inlined
def _go(at: int, base: int, distance: int) -> int:
    """Pays for the basic block that ends here."""
    work, fuel = get(base, State.WORK) + get(at, Field.WORK), get(base, State.FUEL) - get(at, Field.WORK)
    put(base, State.WORK, work)
    put(base, State.FUEL, fuel)
    if work > get(base, State.LIMIT):
        return stop(at, base, Status.TOO_MUCH_WORK, 0.0)
    if fuel < 0 or distance == 0:
        return stop(at + distance, base, Status.PAUSED, 0.0)
    return distance


def enter(at: int, base: int) -> int:
    """Starts a `for` loop, unless the least work of one pass, which is the detail, shows it to be too long."""
    loop = address_of(at, base, 1)
    first, end, stride = _snapped(number(at, base, 2)), _snapped(number(at, base, 3)), _snapped(number(at, base, 4))
    for limit in first, end, stride:
        if not _is_whole(limit):
            return stop(at, base, Status.NOT_WHOLE, limit)
    if stride == 0:
        return stop(at, base, Status.ZERO_STEP, stride)
    passes = np.ceil((end - first) / stride)
    if passes <= 0:
        return _go(at, base, get(at, Field.DISTANCE))
    if passes * get(at, Field.DETAIL) > get(base, State.LIMIT) - get(base, State.WORK):
        return stop(at, base, Status.TOO_MUCH_WORK, passes)
    put(base, State.STEPS, get(base, State.STEPS) + int(passes))
    put(loop, _REMAINING, int(passes))
    put_float(loop, _STRIDE, stride)
    store(address_of(at, base, 0), first)
    return _go(at, base, INSTRUCTION)


def next_pass(at: int, base: int) -> int:
    counter, loop = address_of(at, base, 0), address_of(at, base, 1)
    remaining = get(loop, _REMAINING) - 1
    if remaining == 0:
        return _go(at, base, INSTRUCTION)
    put(loop, _REMAINING, remaining)
    store(counter, load(counter) + get_float(loop, _STRIDE))
    return _go(at, base, get(at, Field.DISTANCE))


def jump(at: int, base: int) -> int:
    return _go(at, base, get(at, Field.DISTANCE))


def unless(at: int, base: int) -> int:
    condition = number(at, base, 1)
    if math.isnan(condition):
        return stop(at, base, Status.UNDEFINED_CONDITION, condition)
    return _go(at, base, INSTRUCTION if condition else get(at, Field.DISTANCE))


def repeat(at: int, base: int) -> int:
    """Ends a pass of a `while` loop."""
    put(base, State.STEPS, get(base, State.STEPS) + 1)
    return _go(at, base, get(at, Field.DISTANCE))


def output(at: int, base: int) -> int:
    value = operand(at, base, 1)
    place = get(base, State.OUTPUT) + get(at, Field.DETAIL) * get(base, State.OUTPUT_STRIDE)
    for group in range(get(base, State.BLOCK) // LANES):
        store(place + group * PACK, load(cell(value, 0, group)))
    return INSTRUCTION


def finish(at: int, base: int) -> int:
    """Starts the next block, if there is one and it can differ. The detail is 1 if it can without any draw."""
    block, work = get(base, State.ADVANCE), get(base, State.WORK) + get(at, Field.WORK)
    put(base, State.WORK, work)
    if work > get(base, State.LIMIT):
        return stop(at, base, Status.TOO_MUCH_WORK, 0.0)
    is_constant = get_float(base, State.PATHS) == 1 and not get(at, Field.DETAIL)
    if is_constant or get(base, State.FIRST) + block >= get(base, State.END):
        return stop(at, base, Status.DONE, 0.0)
    put(base, State.FIRST, get(base, State.FIRST) + block)
    put(base, State.OUTPUT, get(base, State.OUTPUT) + block * WORD)
    put(base, State.MOST_WORK, max(work, get(base, State.MOST_WORK)))
    put(base, State.MOST_STEPS, max(get(base, State.STEPS), get(base, State.MOST_STEPS)))
    put(base, State.WORK, -get(at, Field.WORK))
    put(base, State.STEPS, 0)
    put_float(base, State.PATHS, 1.0)
    return _go(at, base, get(base, State.CODE) - at)
