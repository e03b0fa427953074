"""An instance's arrays in exact arithmetic. A number is converted when it is first read, and zeros are skipped."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from flint import arb, arb_mat, fmpq, fmpq_mat

from boundcheck.engines.exact import scalars
from boundcheck.engines.exact.scalars import UNDEFINED, ZERO, Scalar, Vector, add, dot, exact, exact_vector, mul
from boundcheck.engines.inputs import stretches

_Row = tuple[list[int], Vector]  # the columns and the entries that are not 0


class Array:
    def __init__(self, numbers: Any) -> None:
        self._numbers = numbers
        self.height: int = numbers.shape[0] if hasattr(numbers, "shape") else len(numbers)
        self._rows: dict[int, _Row] = {}

    @cached_property
    def items(self) -> Vector:
        return exact_vector(self._numbers)

    @cached_property
    def stretches(self) -> list[range]:
        return stretches(self._numbers)

    def row(self, i: int, width: int) -> Vector:
        entries = dict(zip(*self._sparse(i), strict=True))
        return tuple([entries.get(j, ZERO) for j in range(width)])

    def times(self, x: Vector) -> Vector:
        rows = map(self._sparse, range(self.height))
        return tuple([dot(entries, [x[j] for j in columns]) for columns, entries in rows])

    def times_back(self, shares: Vector, width: int) -> Vector:
        result = [ZERO] * width
        for i, share in enumerate(shares):
            for j, entry in () if scalars.is_zero(share) else zip(*self._sparse(i), strict=True):
                result[j] = add(result[j], mul(share, entry))
        return tuple(result)

    def solve(self, bends: Vector, v: Vector, ridge: Scalar) -> Vector:
        system = [[ridge if j == k else ZERO for k in range(len(v))] for j in range(len(v))]
        for i, bend in enumerate(bends):
            columns, entries = self._sparse(i)
            for j, left in zip(columns, scalars.scaled(bend, entries), strict=True):
                for k, right in zip(columns, entries, strict=True):
                    system[j][k] = add(system[j][k], mul(left, right))
        is_rational = all(type(entry) is fmpq for line in system for entry in line)
        try:
            matrix = fmpq_mat(system) if is_rational else arb_mat([list(map(arb, line)) for line in system])
            return tuple(dot(line, v) for line in matrix.inv().tolist())
        except ZeroDivisionError:
            return (UNDEFINED,) * len(v)

    def _sparse(self, i: int) -> _Row:
        if i not in self._rows:
            numbers = self._numbers
            if hasattr(numbers, "indptr"):
                part = slice(*numbers.indptr[i : i + 2])
                pairs = list(zip(numbers.indices[part].tolist(), numbers.data[part].tolist(), strict=True))
            else:
                pairs = list(enumerate(numbers[i].tolist() if isinstance(numbers, np.ndarray) else numbers[i]))
            self._rows[i] = [j for j, a in pairs if a], tuple([exact(a) for _, a in pairs if a])
        return self._rows[i]


def spline(u: Scalar, first: int, own: range, knots: Vector, coefficients: Sequence[Vector]) -> Scalar:
    """At one entry, whose pieces are `own`. A ball gets the hull of all the pieces that it reaches."""
    pieces = [tuple([each[first + k] for each in coefficients]) for k in own]
    # A knot at which nothing changes asks nothing of u, which may then be a polynomial in random variables.
    if pieces.count(pieces[0]) == len(pieces):
        return _polynomial(pieces[0], u)
    if not scalars.is_defined(u):
        return UNDEFINED
    inner = knots[own.start : own.stop - 1]
    reached = pieces[sum(u >= knot for knot in inner) : 1 + sum(not u < knot for knot in inner)]
    return scalars.hull([_polynomial(piece, u) for piece in reached])


def _polynomial(coefficients: Vector, u: Scalar) -> Scalar:
    value = ZERO
    for power, coefficient in enumerate(reversed(coefficients)):
        if coefficient:
            value = add(value, mul(coefficient, scalars.power(u, fmpq(power))) if power else coefficient)
    return value


def winners(values: Vector) -> Vector:
    """1 at the first largest. Where balls leave that open, each rival gets a ball around both 0 and 1."""
    if not all(map(scalars.is_defined, values)):
        return (UNDEFINED,) * len(values)
    best = max(range(len(values)), key=lambda k: scalars.middle(values[k]))
    is_rival = [not (value <= values[best] if k > best else value < values[best]) for k, value in enumerate(values)]
    prize = scalars.ONE if sum(is_rival) == 1 else scalars.hull([ZERO, scalars.ONE])
    return tuple([prize if rival else ZERO for rival in is_rival])
