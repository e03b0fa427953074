"""Every operation of a linked formula in floats, at many points at once. Run it under `np.errstate`.

The last axis of a value holds a vector's entries, the one before it the points, and each draw puts an axis of its
outcomes in front. So a mean is a weighted sum, and has no sampling error.
"""

import operator
from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from boundcheck.engines.floats import Arithmetic
from boundcheck.engines.inputs import Inputs, as_float, runs_of, stretches
from boundcheck.engines.reference.machine import in_floats
from boundcheck.errors import OutOfReach
from boundcheck.memo import by_identity
from boundcheck.problems.binding import Binding
from boundcheck.program import algebra, ir
from boundcheck.program.interpreter import Interpreter

_MOST_STEPS = 5_000
_MOST_NUMBERS = 2 * 10**7  # in one value
_NODES = 12  # of the rule for one continuous draw
_SETTLED = 2.0**-48  # a change in the last digits alone
_FAR_TAIL = 1e9  # stands for any value of a normal draw


class Pending(NamedTuple):
    """A value that waits for some constants. All that does not depend on them has been computed."""

    names: frozenset[str]
    at: Callable[[Mapping[str, float]], Any]


def applied(function: Callable[..., Any], args: list[Any]) -> Any:
    waiting = [arg.names for arg in args if type(arg) is Pending]
    if not waiting:
        return function(*args)
    return Pending(
        frozenset().union(*waiting),
        lambda values: function(*[arg.at(values) if type(arg) is Pending else arg for arg in args]),
    )


def _comparison(holds: Callable[[Any, Any], Any]) -> Any:
    return staticmethod(lambda a, b: np.where((a != a) | (b != b), np.nan, holds(a, b)))


def _choose(condition: Any, then: Any, otherwise: Any) -> Any:
    return np.where(condition != condition, np.nan, np.where(condition, then, otherwise))


def _total(x: np.ndarray) -> np.ndarray:
    return x if x.shape[-1] == 1 else (x @ np.ones(x.shape[-1]))[..., None]


def _places(i: Any) -> np.ndarray:
    """Without the last axis, whose place a row takes."""
    return np.atleast_1d(i).astype(int)[..., 0]


@cache
def _rule(is_normal: bool, width: int) -> tuple[np.ndarray, np.ndarray]:
    """Nodes and weights for independent draws from N(0, 1) or U(−1, 1).

    They give the first three moments exactly, but for the covariances of more than a few draws.
    """
    if width == 1:
        gauss: Any = np.polynomial.hermite_e.hermegauss if is_normal else np.polynomial.legendre.leggauss
        nodes, weights = gauss(_NODES)
        return nodes[:, None], weights / weights.sum()
    count, random = _NODES // 2, np.random.default_rng(0)
    drawn = random.normal(size=(count, width)) if is_normal else random.uniform(-1, 1, (count, width))
    orthogonal = np.linalg.qr(drawn)[0] if width <= count else np.sign(drawn) / np.sqrt(count)
    nodes = orthogonal * np.sqrt(count if is_normal else count / 3)
    return np.concatenate([nodes, -nodes]), np.full(2 * count, 0.5 / count)


@by_identity
def _carried_by_one_map(loop: ir.For) -> list[str]:
    """The variables that one pass hands to the next, if every pass does the same to them. Otherwise none."""
    body = [each for each in loop.body if isinstance(each, ir.Assign) and not ir.draws(each)]
    if len(body) < len(loop.body) or loop.counter in ir.variables_in(*body) or loop.step != algebra.ONE:
        return []
    written, read_first = set[str](), set[str]()
    for each in body:
        read_first |= set(ir.variables_in(each.value)) - written
        written.add(each.name)
    return sorted(read_first & written)


def _has_settled(before: Any, after: Any) -> bool:
    return Pending not in (type(before), type(after)) and bool((abs(after - before) <= _SETTLED * abs(after)).all())


class Machine(Arithmetic, Interpreter):
    def __init__(self, binding: Binding, count: int) -> None:
        super().__init__(Inputs(lambda name: in_floats(binding.value(name))), max_steps=_MOST_STEPS)
        self._sizes, self.dimension = binding.sizes, binding.sizes.dimension
        self._lanes, self._depth, self._is_mean = count, 0, False
        self.chance: Any = 1.0  # of the draws so far
        self._knots: dict[int, tuple[np.ndarray, np.ndarray]] = {}

    def __getattr__(self, name: str) -> Any:
        if name.startswith("op_"):
            raise OutOfReach(f"the operation `{name[3:]}` is not known there")
        raise AttributeError(name)

    def evaluate(self, expr: ir.Expr) -> Any:
        if type(expr) is not ir.Op:
            return super().evaluate(expr)
        args = [self.evaluate(arg) for arg in expr.args]
        if expr.name in ir.DRAWS and Pending in map(type, args):
            raise OutOfReach("a draw depends on one of the formula's constants")
        return applied(getattr(self, f"op_{expr.name}"), args)

    def execute(self, statement: ir.Statement) -> None:
        if not (isinstance(statement, ir.For) and (carried := _carried_by_one_map(statement))):
            return super().execute(statement)
        # Such a loop has passes enough for its worst case, as in the projection on a simplex, and needs only a few.
        limits = (self.whole(self.evaluate(limit)) for limit in (statement.start, statement.stop, statement.step))
        if counts := range(*limits):
            self.env[statement.counter] = self.number(counts[-1])
        for _ in counts:
            before = [self.env[name] for name in carried]
            self.iterate(statement.body)
            if all(map(_has_settled, before, (self.env[name] for name in carried))):
                break

    def number(self, value: Fraction | int) -> np.float64:
        return np.float64(as_float(value))

    def whole(self, value: Any) -> int:
        return round(self._fixed(value))

    def truth(self, value: Any) -> bool:
        return bool(self._fixed(value))

    def _fixed(self, value: Any) -> float:
        if type(value) is Pending or not np.min(value) == np.max(value) or not np.isfinite(value).all():
            raise OutOfReach("a loop, an if statement or an index depends on the point or on a constant")
        return float(np.max(value))

    def mean(self, formula: ir.Formula) -> Any:
        before = self._lanes, self._depth, self.chance
        self._is_mean, self.chance = True, 1.0
        value, chance, axes = self.formula(formula), self.chance, tuple(range(self._depth - before[1]))
        (self._lanes, self._depth, self.chance), self._is_mean = before, False
        if not axes:
            return value
        if chance.min() > 0:
            return applied(lambda x: (chance * x).sum(axes), [value])
        return applied(lambda x: np.where(chance == 0, 0, chance * x).sum(axes), [value])

    def _new_axis(self, outcomes: np.ndarray, chances: np.ndarray) -> np.ndarray:
        """`outcomes` has a row for each."""
        self._grow(len(chances))
        shape = (len(chances), *(1,) * self._depth)
        self.chance = self.chance * chances.reshape(*shape, 1)
        return outcomes.reshape(*shape, -1)

    def _grow(self, outcomes: int) -> None:
        self._lanes, self._depth = self._lanes * outcomes, self._depth + 1
        if self._lanes * self.dimension > _MOST_NUMBERS or self._depth > 24:
            raise OutOfReach("its draws have too many outcomes")

    def _continuous(self, is_normal: bool, width: int) -> np.ndarray:
        if self._is_mean:
            return self._new_axis(*_rule(is_normal, width))
        # Outside a mean the formula is about every draw, and the corners are the likeliest to break it.
        corners = np.concatenate([np.sign(_rule(False, width)[0]), np.zeros((1, width))])
        return self._new_axis(corners * (_FAR_TAIL if is_normal else 1), np.ones(len(corners)))

    op_lt = op_below = _comparison(operator.lt)
    op_le = _comparison(operator.le)
    op_eq = _comparison(operator.eq)
    op_ne = _comparison(operator.ne)
    op_select = staticmethod(_choose)
    op_not = staticmethod(lambda a: _choose(a, 0.0, 1.0))
    op_and = staticmethod(lambda a, b: _choose(a, _choose(b, 1.0, 0.0), 0.0))
    op_or = staticmethod(lambda a, b: _choose(a, 1.0, _choose(b, 1.0, 0.0)))
    op_total = staticmethod(_total)
    op_dot = staticmethod(lambda x, y: _total(x * y))
    op_norm2 = staticmethod(lambda x: _total(x * x))
    op_length = staticmethod(lambda x: np.sqrt(_total(x * x)))
    op_largest = staticmethod(lambda x: x.max(-1, keepdims=True))
    op_at_least = op_at_most = op_term = staticmethod(lambda x, limit: x)
    op_between = staticmethod(lambda low, high: (low + high) * 0.5)
    op_item = staticmethod(lambda array, i: array[np.asarray(i).astype(int)])
    op_row = op_column = staticmethod(lambda array, i: array[_places(i)])
    op_sparse_row = staticmethod(lambda array, i: array[_places(i).ravel()].toarray().reshape(*_places(i).shape, -1))

    def op_times(self, matrix: Any, x: np.ndarray) -> np.ndarray:
        if x.size // x.shape[-1] * matrix.shape[0] > _MOST_NUMBERS:
            raise OutOfReach("the instance is too large")
        return (matrix @ x.reshape(-1, x.shape[-1]).T).T.reshape(*x.shape[:-1], -1)

    def op_times_back(self, matrix: Any, shares: np.ndarray) -> np.ndarray:
        return self.op_times(matrix.T, shares)

    def op_unit(self, j: Any) -> np.ndarray:
        if not 0 <= np.min(j) <= np.max(j) < self.dimension:
            raise OutOfReach(f"the instance has no coordinate {np.max(j):g}")
        return (np.arange(self.dimension) == j).astype(float)

    def op_entry(self, x: np.ndarray, j: Any) -> np.ndarray:
        return _total(np.where(self.op_unit(j), x, 0))

    def op_fill(self, s: Any) -> np.ndarray:
        return s * np.ones(self.dimension)

    def op_spline(self, u: np.ndarray, first: Any, knots: np.ndarray, *coefficients: np.ndarray) -> np.ndarray:
        if id(knots) not in self._knots:
            own = stretches(knots.tolist())
            levels = [[knots[min(each.start + k, each[-1])] for each in own] for k in range(max(map(len, own)) - 1)]
            self._knots[id(knots)] = np.array([each.start for each in own]), np.array(levels).reshape(-1, len(own))
        starts, rows = self._knots[id(knots)]
        pieces = (u >= rows.reshape(len(rows), *(1,) * (u.ndim - 1), len(starts))).sum(0)
        pieces = pieces + (starts + np.asarray(first).astype(int))
        value = coefficients[0][pieces]
        for lower in coefficients[1:]:
            value = value * u + lower[pieces]
        return value

    def op_peaks(self, values: np.ndarray, owners: np.ndarray) -> np.ndarray:
        runs = [values[..., run] for run in runs_of(owners.tolist())]
        return np.concatenate([np.broadcast_to(run.max(-1, keepdims=True), run.shape) for run in runs], -1)

    def op_winners(self, values: np.ndarray, owners: np.ndarray) -> np.ndarray:
        runs = [values[..., run] for run in runs_of(owners.tolist())]
        return np.concatenate([np.arange(run.shape[-1]) == run.argmax(-1)[..., None] for run in runs], -1) * 1.0

    def op_uniform(self) -> np.ndarray:
        return (self._continuous(False, 1) + 1) / 2

    def op_normal(self) -> np.ndarray:
        return self._continuous(True, 1)

    def op_bernoulli(self, p: Any) -> np.ndarray:
        heads, p = self._new_axis(np.arange(2.0), np.ones(2)), np.clip(p, 0, 1)
        self.chance = self.chance * np.where(heads, p, 1 - p)
        return heads

    def op_index(self, count: Any) -> np.ndarray:
        if (outcomes := self.whole(count)) > _MOST_NUMBERS:
            raise OutOfReach("there is no end of terms")
        return self.op_pick(np.full(outcomes, 1 / outcomes))

    def op_randint(self, count: Any) -> np.ndarray:
        if self.whole(count) < 1:
            raise OutOfReach("randint has no outcome")
        return self.op_index(count)

    def op_pick(self, chances: np.ndarray) -> np.ndarray:
        return self._new_axis(np.arange(float(len(chances))), chances)

    def op_pick_row(self, rows: np.ndarray, chances: np.ndarray) -> np.ndarray:
        return self._new_axis(rows, chances)

    def op_add_uniform(self, x: np.ndarray, sizes: np.ndarray) -> np.ndarray:
        return x + sizes * self._continuous(False, self.dimension)

    def op_add_normal(self, x: np.ndarray, sizes: np.ndarray) -> np.ndarray:
        return x + sizes * self._continuous(True, self.dimension)
