"""Every operation of the program in exact arithmetic. A vector is a tuple."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import repeat
from typing import Any

from flint import arb, fmpq

from boundcheck.engines.exact import arrays, scalars
from boundcheck.engines.exact.arrays import Array
from boundcheck.engines.exact.chance import Chance, Undecided
from boundcheck.engines.exact.meter import TRANSCENDENTAL, Meter
from boundcheck.engines.exact.scalars import HALF, ONE, UNDEFINED, ZERO, Scalar, Vector, choose, exact, exact_vector
from boundcheck.engines.inputs import Given, Inputs, outcomes, position, runs_of
from boundcheck.engines.streams import normals_of
from boundcheck.errors import RunError
from boundcheck.program import ir
from boundcheck.program.interpreter import Interpreter

Value = Scalar | Vector
_NODE_COST = 4
_NEARLY_WHOLE = fmpq(1, 10**6)


def _entrywise(function: Callable[..., Scalar], cost: float = 1) -> Callable[..., Value]:
    def operation(self: "Machine", *args: Value) -> Value:
        for vector in args:
            if type(vector) is tuple:
                self.meter.spend(cost * len(vector), _NODE_COST)
                return tuple(map(function, *[arg if type(arg) is tuple else repeat(arg) for arg in args]))
        self.meter.spend(cost, _NODE_COST)
        return function(*args)

    return operation


def _reduction(function: Callable[..., Scalar]) -> Callable[..., Scalar]:
    def operation(self: "Machine", *args: Vector) -> Scalar:
        self.meter.spend(2 * len(args[0]), _NODE_COST)
        return function(*args)

    return operation


def _negation(x: Scalar) -> Scalar:
    return choose(x, ZERO, ONE)


@dataclass
class Loop:
    passes: int
    started_at: float
    done: int = 0


def _length(x: Vector) -> Scalar:
    moving = [entry for entry in x if not scalars.is_zero(entry)]
    return scalars.absolute(moving[0]) if len(moving) == 1 else scalars.sqrt(scalars.dot(x, x))


def _of_ball(method: str) -> Callable[[Scalar], Scalar]:
    return lambda x: ZERO if scalars.is_zero(x) else getattr(arb(x), method)() if scalars.is_defined(x) else UNDEFINED


class Machine(Interpreter):
    """It runs a linked program. The minimiser and the minimum are as wide as the certificate leaves them."""

    def __init__(self, given: Given, chance: Chance, meter: Meter) -> None:
        super().__init__(Inputs(self._input), max_steps=int(meter.limit))
        self._given, self.chance, self.meter = given, chance, meter
        self._loops: list[Loop] = []

    @cached_property
    def dimension(self) -> int:
        return self._given.sizes.dimension

    def _input(self, name: str) -> Any:
        value = self._given.value(name)
        if not hasattr(value, "__len__"):
            return self._widened(exact(value), name)
        if name in self._given.arrays:
            return Array(value)
        self.meter.spend(0, len(value))
        if getattr(value, "ndim", 1) == 2:
            return tuple(tuple([self._widened(entry, name) for entry in exact_vector(row)]) for row in value)
        return tuple([self._widened(entry, name) for entry in exact_vector(value)])

    def _widened(self, value: Scalar, name: str) -> Scalar:
        error = self._given.error(name)
        return value + scalars.hull([-exact(error), exact(error)]) if error else value

    def sides(self, program: ir.Program) -> tuple[Scalar, Scalar]:
        self.run(program.body + program.claim.steps)
        return self.evaluate(program.claim.measured), self.evaluate(program.claim.bound)

    def number(self, value: Fraction | int) -> Scalar:
        return fmpq(value.numerator, value.denominator)

    def whole(self, value: Scalar) -> int:
        if type(value) is fmpq and value.q == 1:
            return int(value.p)
        if not scalars.is_defined(value):
            raise Undecided("a limit of range() or an index is undefined")
        nearest = scalars.floor(scalars.middle(value) + HALF)
        if abs(value - nearest) > _NEARLY_WHOLE:
            raise RunError(f"a limit of range() or an index is {float(value):.6g}, not a whole number")
        # If the value is not this whole number then the run is at fault, and there is nothing to enclose.
        if type(value) is not fmpq and type(nearest) is fmpq and value.rad() < 2.0**-64 and value.contains(nearest):
            return int(nearest.p)
        raise Undecided("a limit of range() or an index is not surely a whole number")

    def truth(self, value: Scalar) -> bool:
        if type(value) is not fmpq and not (value > 0 or value < 0 or value == 0):
            raise Undecided("the condition of a loop or an if statement cannot be decided")
        return bool(value > 0 or value < 0)

    def execute(self, statement: ir.Statement) -> None:
        self.meter.spend(0, _NODE_COST)
        if not isinstance(statement, (ir.For, ir.While)):
            super().execute(statement)
            return
        self._loops.append(Loop(self._passes(statement), self.meter.spent))
        super().execute(statement)
        self._loops.pop()

    def iterate(self, body: ir.Block) -> None:
        super().iterate(body)
        loop = self._loops[-1]
        loop.done += 1
        if loop.done == 3:
            loop.started_at = self.meter.spent  # the first passes pay for what is converted once
        elif loop.done % 16 == 8:
            self.meter.foresee(0.8 * (self.meter.spent - loop.started_at) / (loop.done - 3) * (loop.passes - loop.done))

    def _passes(self, loop: ir.For | ir.While) -> int:
        if isinstance(loop, ir.While):
            return 0
        start, stop, step = (self.whole(self.evaluate(limit)) for limit in (loop.start, loop.stop, loop.step))
        return max(0, (stop - start) // step) if step else 0

    op_inf = staticmethod(arb.pos_inf)  # it can be compared, and otherwise counts as undefined
    op_add = _entrywise(scalars.add)
    op_sub = _entrywise(scalars.sub)
    op_mul = _entrywise(scalars.mul)
    op_div = _entrywise(scalars.div, 2)
    op_pow = _entrywise(scalars.power, TRANSCENDENTAL / 2)
    op_min = _entrywise(scalars.smaller)
    op_max = _entrywise(scalars.larger)
    op_neg = _entrywise(lambda x: -x)
    op_abs = _entrywise(scalars.absolute)
    op_sqrt = _entrywise(scalars.sqrt, TRANSCENDENTAL / 2)
    op_log = _entrywise(scalars.log, TRANSCENDENTAL)
    op_exp = _entrywise(scalars.exp, TRANSCENDENTAL)
    op_floor = _entrywise(scalars.floor, 2)
    op_ceil = _entrywise(scalars.ceil, 2)
    op_lt = _entrywise(scalars.less)
    op_le = _entrywise(scalars.at_most)
    op_eq = _entrywise(scalars.equal)
    op_ne = _entrywise(lambda a, b: _negation(scalars.equal(a, b)))
    op_not = _entrywise(_negation)
    op_and = _entrywise(lambda a, b: choose(a, choose(b, ONE, ZERO), ZERO), 2)
    op_or = _entrywise(lambda a, b: choose(a, ONE, choose(b, ONE, ZERO)), 2)
    op_dot = _reduction(scalars.dot)
    op_norm2 = _reduction(lambda x: scalars.dot(x, x))
    op_total = _reduction(scalars.total)
    op_largest = _reduction(scalars.largest)
    op_length = _reduction(_length)
    op_select = _entrywise(choose)
    op_below = op_lt
    op_log1p = _entrywise(_of_ball("log1p"), TRANSCENDENTAL)
    op_expm1 = _entrywise(_of_ball("expm1"), TRANSCENDENTAL)
    op_at_least = _entrywise(lambda x, low: scalars.nonnegative(x) if scalars.is_zero(low) else x)
    op_between = _entrywise(lambda *ends: scalars.hull(ends))
    op_at_most = _entrywise(lambda x, high: x)

    def op_entry(self, x: Vector, j: Scalar) -> Scalar:
        return x[position(self.whole(j), len(x), "coordinate")]

    def op_unit(self, j: Scalar) -> Vector:
        self.meter.spend(0, _NODE_COST + self.dimension / 100)
        before = position(self.whole(j), self.dimension, "coordinate")
        return (ZERO,) * before + (ONE,) + (ZERO,) * (self.dimension - before - 1)

    def op_fill(self, s: Scalar) -> Vector:
        self.meter.spend(0, _NODE_COST + self.dimension / 100)
        return (s,) * self.dimension

    def op_term(self, i: Scalar, count: Scalar) -> Scalar:
        return fmpq(position(self.whole(i), int(count), "term"))

    def op_item(self, array: Array, i: Scalar) -> Scalar:
        return array.items[self.whole(i)]

    def op_row(self, array: Array, i: Scalar) -> Vector:
        self.meter.spend(0, _NODE_COST + self.dimension / 2)
        return array.row(self.whole(i), self.dimension)

    op_sparse_row = op_row

    def op_column(self, array: Array, i: Scalar) -> Vector:
        self.meter.spend(0, _NODE_COST + self._given.sizes.matrix_rows / 2)
        return array.row(self.whole(i), self._given.sizes.matrix_rows)

    def op_times(self, matrix: Array, x: Vector) -> Vector:
        self.meter.spend(2 * self._given.sizes.matrix_entries, _NODE_COST + matrix.height)
        return matrix.times(x)

    def op_times_back(self, matrix: Array, shares: Vector) -> Vector:
        used = sum(not scalars.is_zero(share) for share in shares)
        self.meter.spend(2 * self._given.sizes.matrix_entries * used / matrix.height, _NODE_COST + matrix.height)
        return matrix.times_back(shares, self.dimension)

    def op_solve(self, matrix: Array, bends: Vector, v: Vector, ridge: Scalar) -> Vector:
        self.meter.spend(len(v) ** 3 / 4 + len(v) * (len(v) + 4 * self._given.sizes.matrix_entries))
        return matrix.solve(bends, v, ridge)

    def op_spline(self, u: Vector, first: Scalar, knots: Array, *coefficients: Array) -> Vector:
        self.meter.spend(knots.height + len(u) * len(coefficients), _NODE_COST)
        start, tables = self.whole(first), [each.items for each in coefficients]
        return tuple(
            [arrays.spline(x, start, own, knots.items, tables) for x, own in zip(u, knots.stretches, strict=True)]
        )

    def op_peaks(self, values: Vector, owners: Vector) -> Vector:
        self.meter.spend(2 * len(values), _NODE_COST)
        return sum(((scalars.largest(values[run]),) * len(values[run]) for run in runs_of(owners)), ())

    def op_winners(self, values: Vector, owners: Vector) -> Vector:
        self.meter.spend(3 * len(values), _NODE_COST)
        return sum((arrays.winners(values[run]) for run in runs_of(owners)), ())

    def op_normals(self, key: Scalar) -> Vector:
        self.meter.spend(0, 10 * self.dimension)
        return exact_vector(normals_of(self.whole(key), self.dimension))

    def op_normal_after(self, key: Scalar, skipped: Scalar) -> Scalar:
        self.meter.spend(0, 10 * self.dimension)
        return exact(normals_of(self.whole(key), int(skipped) + 1)[-1])

    def op_uniform(self) -> Scalar:
        self.meter.spend(1, _NODE_COST)
        return self.chance.uniform()

    def op_normal(self) -> Scalar:
        self.meter.spend(1, 2 * _NODE_COST)
        return self.chance.normal()

    def op_bernoulli(self, p: Scalar) -> Scalar:
        self.meter.spend(4, _NODE_COST)
        heads = self.chance.coin(scalars.smaller(scalars.larger(p, ZERO), ONE))
        return fmpq(int(heads)) if scalars.is_defined(p) else UNDEFINED

    def op_index(self, count: Scalar) -> Scalar:
        self.meter.spend(1, _NODE_COST)
        return fmpq(self.chance.index(int(count)))

    def op_randint(self, count: Scalar) -> Scalar:
        return self.op_index(outcomes(self.whole(count)))

    def op_pick(self, chances: Array) -> Scalar:
        self.meter.spend(chances.height, _NODE_COST)
        return fmpq(self.chance.pick(chances.items))

    def op_pick_row(self, rows: Array, chances: Array) -> Vector:
        return self.op_row(rows, self.op_pick(chances))

    def op_add_uniform(self, x: Vector, sizes: Vector) -> Vector:
        draws = tuple([scalars.sub(scalars.mul(fmpq(2), self.op_uniform()), ONE) for _ in sizes])
        return self.op_add(x, self.op_mul(sizes, draws))

    def op_add_normal(self, x: Vector, sizes: Vector) -> Vector:
        return self.op_add(x, self.op_mul(sizes, tuple([self.op_normal() for _ in sizes])))
