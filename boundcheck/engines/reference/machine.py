"""Every operation of the program in float64. Run it under `np.errstate`: NaN and infinity are values like any other."""

import math
import operator
from collections.abc import Callable
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from boundcheck.engines.floats import Arithmetic
from boundcheck.engines.inputs import Given, Inputs, as_float, outcomes, position, runs_of, stretches
from boundcheck.engines.snapping import is_near, snapped
from boundcheck.engines.streams import Stream, normals_of
from boundcheck.errors import RunError
from boundcheck.memo import by_identity
from boundcheck.program import ir
from boundcheck.program.interpreter import Interpreter

_NO, _YES, _NAN = np.float64(0), np.float64(1), np.float64("nan")
_ROUNDINGS, _COMPARISONS = {"floor", "ceil"}, {"lt", "le", "eq", "ne"}


def _comparison(holds: Callable[[float, float], bool]) -> Any:
    return staticmethod(lambda a, b: _NAN if a != a or b != b else _YES if holds(a, b) else _NO)


def _choose(condition: Any, then: Any, otherwise: Any) -> Any:
    if isinstance(condition, np.ndarray):
        return np.where(condition != condition, _NAN, np.where(condition, then, otherwise))
    if np.ndim(then) != np.ndim(otherwise):
        then, otherwise = np.broadcast_arrays(then, otherwise)
    return then * _NAN if condition != condition else then if condition else otherwise


def in_floats(value: Any) -> Any:
    """NumPy's scalars overflow and divide by zero without raising. A vector of one entry stays a vector."""
    if hasattr(value, "indptr"):
        return value
    return np.asarray(value, dtype=float)[()] if hasattr(value, "__len__") else np.float64(as_float(value))


@by_identity
def _padded(knots: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first piece of each entry of a spline, and a row with its knots."""
    pieces = stretches(knots.tolist())
    rows = np.full((len(pieces), max(map(len, pieces))), _NAN)
    for row, own in zip(rows, pieces, strict=True):
        row[: len(own)] = knots[own]
    return np.array([own.start for own in pieces]), rows


class Machine(Arithmetic, Interpreter):
    """Without a program and a stream it evaluates formulas, in which nothing is random."""

    def __init__(self, given: Given, max_steps: int, program: ir.Program | None = None, stream: Any = None) -> None:
        super().__init__(Inputs(lambda name: in_floats(given.value(name))), max_steps=max_steps)
        self._given, self._program, self._stream = given, program, stream
        self._is_random: dict[int, bool] = {}
        self.lost = _NO  # NaN once a condition that depends on the run has been undefined

    @cached_property
    def stream(self) -> Stream:
        return self._stream or Stream(0, 0)

    @property
    def dimension(self) -> int:
        return self._given.sizes.dimension

    def number(self, value: Fraction | int) -> np.float64:
        return np.float64(as_float(value))

    def whole(self, value: float) -> int:
        nearest = float(snapped(value))
        if not nearest.is_integer():
            raise RunError(f"a limit of range() or an index is {value:.6g}, not a whole number")
        return int(nearest)

    def truth(self, value: float) -> bool:
        if value != value:
            raise RunError("the condition of a loop or an if statement is undefined")
        return bool(value)

    def holds(self, condition: ir.Expr) -> bool:
        value = self.evaluate(condition)
        if value != value and self._program and self._program.level(condition) is not ir.Level.STATIC:
            value, self.lost = _NO, _NAN
        return self.truth(value)

    def evaluate(self, expr: ir.Expr) -> Any:
        if type(expr) is ir.Op and expr.name in _ROUNDINGS | _COMPARISONS and self._snaps(expr):
            args = [self.evaluate(arg) for arg in expr.args]
            if expr.name in _ROUNDINGS:
                args = [snapped(args[0])]
            elif is_near(*args):
                args = [args[0], args[0]]
            return getattr(self, f"op_{expr.name}")(*args)
        return super().evaluate(expr)

    def _snaps(self, op: ir.Op) -> bool:
        if self._program and id(op) not in self._is_random:
            self._is_random[id(op)] = self._program.level(op) is ir.Level.RANDOM
        return op.type is ir.Type.SCALAR and not self._is_random.get(id(op))

    op_inf = staticmethod(lambda: np.float64("inf"))
    op_lt = _comparison(operator.lt)
    op_le = _comparison(operator.le)
    op_eq = _comparison(operator.eq)
    op_ne = _comparison(operator.ne)
    op_select = staticmethod(_choose)
    op_not = staticmethod(lambda a: _choose(a, _NO, _YES))
    op_and = staticmethod(lambda a, b: _choose(a, _choose(b, _YES, _NO), _NO))
    op_or = staticmethod(lambda a, b: _choose(a, _YES, _choose(b, _YES, _NO)))
    op_dot = staticmethod(operator.matmul)
    op_norm2 = staticmethod(lambda x: x @ x)
    op_total = staticmethod(np.sum)
    op_largest = staticmethod(np.max)
    op_below = staticmethod(lambda a, b: np.where((a != a) | (b != b), _NAN, a < b)[()])
    op_length = staticmethod(lambda x: np.float64(math.hypot(*x)))
    op_at_least = op_at_most = staticmethod(lambda x, limit: x)
    op_or_else = staticmethod(lambda a, b: b if a != a else a)
    op_between = staticmethod(lambda low, high: (low + high) * 0.5)
    op_times = staticmethod(operator.matmul)
    op_times_back = staticmethod(lambda matrix, shares: shares @ matrix)
    op_item = op_row = op_column = staticmethod(lambda array, i: array[int(i)])

    def op_entry(self, x: np.ndarray, j: float) -> np.float64:
        return x[position(self.whole(j), len(x), "coordinate" if x.shape == (self.dimension,) else "entry")]

    def op_unit(self, j: float) -> np.ndarray:
        return np.eye(1, self.dimension, self._coordinate(j))[0]

    def op_fill(self, s: float) -> np.ndarray:
        return np.full(self.dimension, s)

    def op_term(self, i: float, count: float) -> np.float64:
        return np.float64(position(self.whole(i), int(count), "term"))

    def op_sparse_row(self, matrix: Any, i: float) -> np.ndarray:
        row, part = np.zeros(self.dimension), slice(*matrix.indptr[int(i) : int(i) + 2])
        row[matrix.indices[part]] = matrix.data[part]
        return row

    def op_solve(self, matrix: Any, bends: np.ndarray, v: np.ndarray, ridge: float) -> np.ndarray:
        try:
            return np.linalg.solve((matrix.T * bends) @ matrix + ridge * np.eye(len(v)), v)
        except np.linalg.LinAlgError:
            return np.full_like(v, _NAN)

    def op_spline(self, u: np.ndarray, first: float, knots: np.ndarray, *coefficients: np.ndarray) -> np.ndarray:
        starts, rows = _padded(knots)
        pieces: Any = slice(int(first), int(first) + len(starts))
        if rows.shape[1] > 1:
            pieces = np.add.reduce(u[:, None] >= rows, axis=1, initial=int(first)) + starts
        value = coefficients[0][pieces]
        for lower in coefficients[1:]:
            value = value * u + lower[pieces]
        return value

    def op_peaks(self, values: np.ndarray, owners: np.ndarray) -> np.ndarray:
        return np.concatenate([np.full_like(values[run], values[run].max()) for run in runs_of(owners.tolist())])

    def op_winners(self, values: np.ndarray, owners: np.ndarray) -> np.ndarray:
        won = self.op_peaks(values, owners)
        won[won == won] = 0
        won[[run.start + values[run].argmax() for run in runs_of(owners.tolist())]] += 1
        return won

    def op_normals(self, key: float) -> np.ndarray:
        return np.array(normals_of(int(key), self.dimension))

    def op_normal_after(self, key: float, skipped: float) -> np.float64:
        return np.float64(normals_of(int(key), int(skipped) + 1)[-1])

    def op_uniform(self) -> np.float64:
        return np.float64(self.stream.uniform())

    def op_normal(self) -> np.float64:
        return np.float64(self.stream.normal())

    def op_bernoulli(self, p: float) -> np.float64:
        return self.op_lt(self.op_uniform(), p)

    def op_index(self, count: float) -> np.float64:
        return np.float64(self.stream.index(int(count)))

    def op_randint(self, count: float) -> np.float64:
        return self.op_index(outcomes(self.whole(count)))

    def op_pick(self, chances: np.ndarray) -> np.float64:
        return np.float64(self.stream.pick(chances.tolist()))

    def op_pick_row(self, rows: np.ndarray, chances: np.ndarray) -> np.ndarray:
        return rows[int(self.op_pick(chances))]

    def op_add_uniform(self, x: np.ndarray, sizes: np.ndarray) -> np.ndarray:
        return x + sizes * [2 * self.stream.uniform() - 1 for _ in sizes]

    def op_add_normal(self, x: np.ndarray, sizes: np.ndarray) -> np.ndarray:
        return x + sizes * [self.stream.normal() for _ in sizes]

    def _coordinate(self, j: float) -> int:
        return position(self.whole(j), self.dimension, "coordinate")
