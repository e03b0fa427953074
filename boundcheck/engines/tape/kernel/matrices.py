"""Instructions that pass over a whole matrix X, dense or sparse."""

import math

from boundcheck.engines.tape.instructions import INSTRUCTION, PACK, Array, Field, State
from boundcheck.engines.tape.kernel.access import Layout, address_of, array_at, cell, entry_of, get, get_float, operand
from boundcheck.engines.tape.kernel.simd import inlined, load, splat, store, where
from boundcheck.engines.tape.lanes.packs import Pack

Matrix = tuple[int, int, int, int]


@inlined
def _matrix(at: int, base: int) -> Matrix:
    array = address_of(at, base, 1)
    return get(array, Array.ADDRESS), get(array, Array.COLUMNS), get(array, Array.STARTS), get(base, State.DIMENSION)


@inlined
def _span(matrix: Matrix, i: int) -> tuple[int, int]:
    _, columns, starts, width = matrix
    return (get(starts, i), get(starts, i + 1)) if columns else (i * width, (i + 1) * width)


@inlined
def _entry(matrix: Matrix, first: int, p: int) -> tuple[int, float]:
    """The column and the value."""
    return get(matrix[1], p) if matrix[1] else p - first, get_float(matrix[0], p)


@inlined
def _entries(matrix: Matrix, array: Layout, first: int, p: int, one: int, other: int) -> tuple[int, Pack, Pack]:
    """The column, and the value for each of two groups."""
    return get(matrix[1], p) if matrix[1] else p - first, entry_of(array, p, one), entry_of(array, p, other)


@inlined
def _product(at: int, base: int, matrix: Matrix, array: Layout, is_back: bool) -> None:
    """Groups go in pairs, to share the reading of X. A single group is paired with itself."""
    result, x, groups = operand(at, base, 0), operand(at, base, 2), get(at, Field.GROUPS)
    apart = min(groups - 1, 1)
    for i in range(get(base, State.MATRIX_ROWS)):
        first, end = _span(matrix, i)
        for pair in range((groups + 1) >> 1):
            one, other = 2 * pair, 2 * pair + apart
            if is_back:
                a, b = load(cell(x, i, one)), load(cell(x, i, other))
                for p in range(first, end):
                    j, u, v = _entries(matrix, array, first, p, one, other)
                    sums = load(cell(result, j, one)) + u * a, load(cell(result, j, other)) + v * b
                    store(cell(result, j, one), sums[0])
                    store(cell(result, j, other), sums[1])
            else:
                a = b = splat(0.0)
                for p in range(first, end):
                    j, u, v = _entries(matrix, array, first, p, one, other)
                    a, b = a + u * load(cell(x, j, one)), b + v * load(cell(x, j, other))
                store(cell(result, i, one), a)
                store(cell(result, i, other), b)


@inlined
def _any_product(at: int, base: int, is_back: bool) -> int:
    """Each kind of matrix gets a loop without branches."""
    (address, columns, starts, width), array = _matrix(at, base), array_at(at, base, 1)
    if array[1]:
        _product(at, base, (address, 0, 0, width), array, is_back)
    elif columns:
        _product(at, base, (address, columns, starts, width), (address, 0, 1), is_back)
    else:
        _product(at, base, (address, 0, 0, width), (address, 0, 1), is_back)
    return INSTRUCTION


def multiply(at: int, base: int) -> int:
    """X·x."""
    return _any_product(at, base, False)


def multiply_back(at: int, base: int) -> int:
    """Xᵀ·r."""
    result = operand(at, base, 0)
    for j in range(get(base, State.DIMENSION)):
        for group in range(get(at, Field.GROUPS)):
            store(cell(result, j, group), 0.0)
    return _any_product(at, base, True)


def solve(at: int, base: int) -> int:
    """(Xᵀ·diag(bends)·X + ridge)⁻¹v, or NaN unless that matrix is positive definite."""
    result, matrix, bends, v = operand(at, base, 0), _matrix(at, base), operand(at, base, 2), operand(at, base, 3)
    ridge, d = load(address_of(at, base, 4)), matrix[3]
    system = address_of(at, base, 5), (d + 1) * PACK, PACK  # the upper triangle, and v as a last column
    for group in range(get(at, Field.GROUPS)):
        for j in range(d):
            for k in range(j, d):
                store(cell(system, j, k), 0.0)
            store(cell(system, j, j), ridge)
            store(cell(system, j, d), load(cell(v, j, group)))
        for i in range(get(base, State.MATRIX_ROWS)):
            _add_outer_product(system, matrix, i, cell(bends, i, group))
        _eliminate(system, d)
        for j in range(d - 1, -1, -1):
            rest = load(cell(system, j, d))
            for k in range(j + 1, d):
                rest = rest - load(cell(system, j, k)) * load(cell(result, k, group))
            store(cell(result, j, group), rest / load(cell(system, j, j)))
    return INSTRUCTION


@inlined
def _add_outer_product(system: tuple[int, int, int], matrix: Matrix, i: int, bend: int) -> None:
    first, end = _span(matrix, i)
    for p in range(first, end):
        j, value = _entry(matrix, first, p)
        factor = load(bend) * value
        for q in range(p, end):
            k, other = _entry(matrix, first, q)
            store(cell(system, j, k), load(cell(system, j, k)) + factor * other)


@inlined
def _eliminate(system: tuple[int, int, int], d: int) -> None:
    for j in range(d):
        pivot = load(cell(system, j, j))
        pivot = where(pivot <= 0.0, math.nan, pivot)
        store(cell(system, j, j), pivot)
        for i in range(j + 1, d):
            factor = load(cell(system, j, i)) / pivot
            for k in range(i, d + 1):
                store(cell(system, i, k), load(cell(system, i, k)) - factor * load(cell(system, j, k)))
