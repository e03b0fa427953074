"""Instructions on one row of a matrix or table for each replicate. Rows are transposed on the way to packs."""

from typing import Any

from boundcheck.engines.tape.instructions import INSTRUCTION, LANES, TICKS, WORD, Array, Field, State, Status
from boundcheck.engines.tape.kernel.access import (
    address_of,
    array_at,
    cell,
    get,
    get_float,
    number,
    operand,
    put,
    put_float,
    stop,
)
from boundcheck.engines.tape.kernel.simd import inlined, lane, load, load_across, pack, splat, store, store_across
from boundcheck.engines.tape.lanes.packs import Pack

Places = tuple[int, int, int, int]  # an address for each lane


@inlined
def _rows_of(address: int, stride: int, index: int, width: int, group: int) -> Places:
    start, size = address + LANES * group * stride, width * WORD
    return (
        start + int(get_float(index, 0)) * size,
        start + int(get_float(index, 1)) * size + stride,
        start + int(get_float(index, 2)) * size + 2 * stride,
        start + int(get_float(index, 3)) * size + 3 * stride,
    )


@inlined
def _gathered(places: Places, j: int) -> Pack:
    return pack(get_float(places[0], j), get_float(places[1], j), get_float(places[2], j), get_float(places[3], j))


@inlined
def _scatter(places: Places, j: int, values: Pack) -> None:
    put_float(places[0], j, lane(values, 0))
    put_float(places[1], j, lane(values, 1))
    put_float(places[2], j, lane(values, 2))
    put_float(places[3], j, lane(values, 3))


def row(at: int, base: int) -> int:
    result, index, width = operand(at, base, 0), operand(at, base, 2), get(at, Field.ROWS)
    (address, stride, step), groups = array_at(at, base, 1), get(at, Field.GROUPS)
    if width == 1:
        for group in range(groups):
            store(cell(result, 0, group), _gathered(_rows_of(address, stride, cell(index, 0, group), step, group), 0))
        return INSTRUCTION
    for group in range(groups):
        rows = _rows_of(address, stride, cell(index, 0, group), width * step, group)
        if step > 1:
            for j in range(width):
                store(cell(result, j, group), _gathered(rows, j * step))
            continue
        for j in range(0, width - 1, 2):
            first, second = load_across(rows, j * WORD)
            store(cell(result, j, group), first)
            store(cell(result, j + 1, group), second)
        if width & 1:
            store(cell(result, width - 1, group), _gathered(rows, width - 1))
    return INSTRUCTION


def store_row(at: int, base: int) -> int:
    table, index, value = address_of(at, base, 0), operand(at, base, 1), operand(at, base, 2)
    address, stride, width = get(table, Array.ADDRESS), get(table, Array.LANE_STRIDE), get(at, Field.ROWS)
    for group in range(get(at, Field.GROUPS)):
        rows = _rows_of(address, stride, cell(index, 0, group), width, group)
        for j in range(0, width - 1, 2):
            store_across(rows, j * WORD, load(cell(value, j, group)), load(cell(value, j + 1, group)))
        if width & 1:
            _scatter(rows, width - 1, load(cell(value, width - 1, group)))
    return INSTRUCTION


def new_table(at: int, base: int) -> int:
    """Clears a table, or asks Python for the memory first."""
    table, words = address_of(at, base, 0), number(at, base, 1) * get(at, Field.ROWS)
    if words * TICKS > get(base, State.LIMIT) - get(base, State.WORK):
        return stop(at, base, Status.TOO_MUCH_WORK, words)
    if words > get(table, Array.CAPACITY):
        return stop(at, base, Status.NEEDS_TABLE, words)
    address, stride = get(table, Array.ADDRESS), get(table, Array.LANE_STRIDE)
    for copy in range(get(base, State.BLOCK) if stride else 1):
        for k in range(int(words)):
            put(address + copy * stride, k, 0)
    put(base, State.WORK, get(base, State.WORK) + int(words) * TICKS)
    put(base, State.FUEL, get(base, State.FUEL) - int(words) * TICKS)
    return INSTRUCTION


@inlined
def _sparse(matrix: int) -> tuple[int, int, int]:
    return get(matrix, Array.ADDRESS), get(matrix, Array.COLUMNS), get(matrix, Array.STARTS)


@inlined
def _entries(starts: int, index: Any, group: int, k: int) -> tuple[int, int]:
    i = int(get_float(cell(index, 0, group), k))
    return get(starts, i), get(starts, i + 1)


def sparse_row(at: int, base: int) -> int:
    result, index, width = operand(at, base, 0), operand(at, base, 2), get(at, Field.ROWS)
    values, columns, starts = _sparse(address_of(at, base, 1))
    for group in range(get(at, Field.GROUPS)):
        for j in range(width):
            store(cell(result, j, group), 0.0)
        for k in range(LANES):
            first, end = _entries(starts, index, group, k)
            for p in range(first, end):
                put_float(cell(result, get(columns, p), group), k, get_float(values, p))
    return INSTRUCTION


@inlined
def _places(x: tuple[int, int], columns: int, p: int) -> Places:
    """Where one replicate's vector, given by its start and stride, meets four entries of a row."""
    start, stride = x
    return (
        start + get(columns, p) * stride,
        start + get(columns, p + 1) * stride,
        start + get(columns, p + 2) * stride,
        start + get(columns, p + 3) * stride,
    )


def sparse_dot(at: int, base: int) -> int:
    result, index, x = operand(at, base, 0), operand(at, base, 2), operand(at, base, 3)
    values, columns, starts = _sparse(address_of(at, base, 1))
    for group in range(get(at, Field.GROUPS)):
        for k in range(LANES):
            (p, end), own, sums = _entries(starts, index, group, k), (cell(x, 0, group) + WORD * k, x[1]), splat(0.0)
            while p + LANES <= end:
                sums += load(values + WORD * p) * _gathered(_places(own, columns, p), 0)
                p += LANES
            total = (lane(sums, 0) + lane(sums, 2)) + (lane(sums, 1) + lane(sums, 3))
            for last in range(p, end):
                total += get_float(values, last) * get_float(cell(x, get(columns, last), group), k)
            put_float(cell(result, 0, group), k, total)
    return INSTRUCTION


def sparse_add(at: int, base: int) -> int:
    """Adds a multiple of a row, in place. No column comes twice in a row."""
    x, index, factors = operand(at, base, 0), operand(at, base, 2), operand(at, base, 3)
    values, columns, starts = _sparse(address_of(at, base, 1))
    for group in range(get(at, Field.GROUPS)):
        for k in range(LANES):
            (p, end), own = _entries(starts, index, group, k), (cell(x, 0, group) + WORD * k, x[1])
            factor = get_float(cell(factors, 0, group), k)
            while p + LANES <= end:
                places = _places(own, columns, p)
                _scatter(places, 0, _gathered(places, 0) + factor * load(values + WORD * p))
                p += LANES
            for last in range(p, end):
                place = cell(x, get(columns, last), group)
                put_float(place, k, get_float(place, k) + factor * get_float(values, last))
    return INSTRUCTION
