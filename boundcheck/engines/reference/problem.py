"""An instance as NumPy functions: what a user's own optimizer is given."""

import math
import sys
from bisect import bisect_right
from collections.abc import Callable, Sequence
from functools import cache, cached_property
from itertools import accumulate
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from boundcheck.engines.inputs import as_float
from boundcheck.engines.reference.choosing import Chooser
from boundcheck.engines.reference.machine import Machine, in_floats
from boundcheck.engines.streams import Stream
from boundcheck.errors import RunError, Skip, TooMuchWork, Unmet
from boundcheck.problems.binding import Binding
from boundcheck.problems.certificate import Case
from boundcheck.program import ir
from boundcheck.program.queries import Answer

_OF_OPERATOR = frozenset(("grad", "term_grad", "oracle", "sample", "project", "prox_objective", "lmo"))


class Problem:
    """Every vector that it hands out is the caller's own, and it changes none that it is given.

    `values` holds the parameters and the constants that the assumptions name. `calls` counts the queries made.
    """

    def __init__(self, case: Case, rng: np.random.Generator | Stream, *, max_calls: float = math.inf) -> None:
        self._case, self._binding, self._max_calls = case, Binding(case), max_calls
        draws = _GeneratorDraws(rng) if isinstance(rng, np.random.Generator) else rng
        self._machine = Machine(self._binding, sys.maxsize, stream=draws)
        self.dimension, self.calls = self._binding.sizes.dimension, 0
        self._answers: set[str] = set()
        self._functions: dict[str, Callable[[Machine, tuple], Any]] = {}
        self._draws, self._choosers, self._queried = draws, dict[tuple[str, int], Chooser](), np.zeros(self.dimension)

    @cached_property
    def values(self) -> dict[str, Any]:
        converted = {name: in_floats(value) for name, value in self._case.values.items()}
        return {name: value if value.ndim else float(value) for name, value in converted.items()}

    @property
    def w0(self) -> np.ndarray:
        return self._machine.inputs[ir.W0.name].copy()

    @property
    def w_star(self) -> np.ndarray:
        return self._machine.inputs[ir.W_STAR.name].copy()

    @property
    def F_star(self) -> float:
        self._require_function("gap")
        return self._machine.inputs[ir.F_STAR.name]

    @cached_property
    def X(self) -> Any:
        """The inputs of a linear model, one row a term; sparse if the data are."""
        return self._of_linear_model("rows")

    @cached_property
    def y(self) -> np.ndarray:
        return self._of_linear_model("labels")

    @cached_property
    def weights(self) -> np.ndarray | None:
        """The probability of each term, or None where there is no end of terms."""
        chances = self._binding.array("term_chances")
        return None if chances is None else in_floats(chances).copy()

    @property
    def l1(self) -> float:
        """The weight of ‖w‖₁ in the penalty."""
        return float(self._binding.array("l1"))

    @property
    def ridge(self) -> float:
        """The weight of ‖w‖²/2 in the penalty."""
        return float(self._binding.array("ridge_penalty"))

    def F(self, x: ArrayLike) -> float:
        return self.gap(x) + self.F_star

    def gap(self, x: ArrayLike) -> float:
        """F(x) − F*, without the cancellation."""
        return self._ask("gap", self._query(x))

    def f(self, x: ArrayLike, i: int) -> float:
        return self._ask("term_value", self._query(x), i)

    def grad(self, x: ArrayLike, i: int | None = None) -> np.ndarray:
        """Of the term `i`, or of the mean of all terms."""
        return self._ask("grad", self._query(x)) if i is None else self._ask("term_grad", self._query(x), i)

    def hvp(self, x: ArrayLike, v: ArrayLike, i: int | None = None) -> np.ndarray:
        vectors = self._query(x), self._query(v)
        return self._ask("hvp", *vectors) if i is None else self._ask("term_hvp", *vectors, i)

    def hsolve(self, x: ArrayLike, v: ArrayLike) -> np.ndarray:
        return self._minimised("hsolve", self._query(x), self._query(v))

    def features(self, i: int) -> np.ndarray:
        return self._ask("features", i)

    def sample(self) -> int:
        """A term, for `f`, `grad` and `hvp`."""
        return int(self._ask("sample"))

    def oracle(self, x: ArrayLike) -> np.ndarray:
        """A fresh, unbiased stochastic gradient."""
        return self._ask("oracle", self._query(x))

    def project(self, x: ArrayLike) -> np.ndarray:
        return self._ask("project", self._query(x))

    def prox(self, x: ArrayLike, step: float) -> np.ndarray:
        return self._ask("prox", self._query(x), step)

    def lmo(self, g: ArrayLike) -> np.ndarray:
        """A minimiser of ⟨g, ·⟩ over the domain. This and the next five skip an instance that cannot answer."""
        return self._minimised("lmo", self._query(g))

    def prox_objective(self, x: ArrayLike, step: float) -> np.ndarray:
        return self._minimised("prox_objective", self._query(x), np.float64(step))

    def prox_term(self, x: ArrayLike, step: float, i: int) -> np.ndarray:
        return self._minimised("term_prox", self._query(x), np.float64(step), i)

    def line_search(self, x: ArrayLike, v: ArrayLike) -> float:
        return self._minimised("line_search", self._query(x), self._query(v))

    def f_star(self, i: int) -> float:
        return self._minimised("term_minimum", i)

    def resolvent(self, x: ArrayLike, step: float) -> np.ndarray:
        """Where the problem is a function, it is that of the subdifferential, which is the prox."""
        return self.prox_objective(x, step)

    def operator(self, x: ArrayLike, i: int | None = None) -> np.ndarray:
        """Where the problem is a function, it is the gradient."""
        return self.grad(x, i)

    def any_number(self, a: float, b: float) -> float:
        """The adversary's choice in [a, b], where both are finite."""
        return float(self._choose("any_number", np.float64(a), b))

    def any_integer(self, a: float, b: float) -> int:
        return int(self._choose("any_integer", np.float64(a), b))

    def any_vector(self, centre: ArrayLike, radius: float, norm: float = 2) -> np.ndarray:
        if norm not in (1, 2, math.inf):
            raise RunError("the norm of any_vector is 1, 2 or math.inf")
        return self._choose("any_vector", self._vector(centre), radius, 0 if norm == math.inf else int(norm))

    def any_unbiased(self, mean: ArrayLike, variance: float) -> np.ndarray:
        return self._choose("any_unbiased", self._vector(mean), variance)

    def _choose(self, name: str, first: Any, second: float, norm: int = 2) -> Any:
        if (name, norm) not in self._choosers:
            if (site := self._binding.own_site(name)) is None:
                raise RunError(f"problem.{name} must be called by that name, and then the claim may make no choice")
            machine = Machine(self._binding, sys.maxsize, stream=self._draws)
            self._choosers[name, norm] = Chooser(self._binding, machine, name, site, norm)
        self._count_call()
        choice = self._choosers[name, norm].choose(first, np.float64(second), self._queried)
        if not np.isfinite(choice).all():
            self.skip(f"{name} is given an empty or infinite set")
        return choice

    def skip(self, reason: str = "") -> NoReturn:
        """Leaves out an instance that the code does not accept."""
        raise Skip(*filter(None, [reason]))

    def _minimised(self, query: str, *args: Any) -> Any:
        """Where there is no answer to finite arguments, the run shows nothing of the code."""
        result = self._ask(self._answered(query), *args)
        if not np.isfinite(result).all() and all(np.isfinite(arg).all() for arg in args):
            self.skip("a query that minimises has no answer at its arguments")
        return result

    def _answered(self, query: str) -> str:
        if query not in self._answers:
            self._require_function(query)
            try:
                self._binding.require_answer(query)
            except Unmet as reason:
                self.skip(str(reason))
            self._answers.add(query)
        return query

    def _require_function(self, query: str) -> None:
        if self._binding.is_operator and query not in _OF_OPERATOR:
            raise RunError("the problem is an operator, which has no F; call problem.operator or problem.resolvent")

    def _ask(self, query: str, *args: Any) -> Any:
        if query not in self._functions:
            self._require_function(query)
            self._functions[query] = _as_function(self._binding.shape.definitions.answer(query))
        return self._functions[query](self._machine, args).copy()

    def _query(self, x: ArrayLike) -> np.ndarray:
        self._count_call()
        self._queried = self._vector(x).copy()
        return self._queried

    def _count_call(self) -> None:
        self.calls += 1
        if self.calls > self._max_calls:
            raise TooMuchWork(f"a run makes more than {self._max_calls:,} queries")

    def _vector(self, x: ArrayLike) -> np.ndarray:
        vector = np.asarray(x, dtype=float)
        if vector.shape != (self.dimension,):
            raise RunError(f"a vector of length {self.dimension} is needed, not an array of shape {vector.shape}")
        return vector

    def _of_linear_model(self, name: str) -> Any:
        if (numbers := self._binding.array(name)) is None:
            raise RunError("problem.X and problem.y exist only for a linear model with finitely many terms")
        return in_floats(numbers).copy()


@cache
def _as_function(answer: Answer) -> Callable[[Machine, tuple], Any]:
    """Closures are several times faster than a walk of the tree, and the user's loop calls this at every step."""
    steps = [(step, _closure(step.value) if isinstance(step, ir.Assign) else None) for step in answer.steps]
    value, names = _closure(answer.value), [parameter.name for parameter in answer.parameters]

    @np.errstate(all="ignore")
    def function(machine: Machine, args: tuple) -> Any:
        machine.inputs.update(zip(names, args, strict=True))
        for step, closure in steps:
            if closure:
                machine.env[step.name] = closure(machine)  # type: ignore[union-attr]
            else:
                machine.execute(step)
        return value(machine)

    return function


def _closure(expr: ir.Expr) -> Callable[[Machine], Any]:
    match expr:
        case ir.Op(name, args):
            return _applied(f"op_{name}", *map(_closure, args))
        case ir.Const(value):
            number = np.float64(as_float(value))
            return lambda machine: number
        case ir.Input(name):
            return lambda machine: machine.inputs[name]
        case ir.Var(name):
            return lambda machine: machine.env[name]
    return lambda machine: machine.evaluate(expr)


def _applied(method: str, *operands: Callable[[Machine], Any]) -> Callable[[Machine], Any]:
    if len(operands) == 2:
        first, second = operands
        return lambda machine: getattr(machine, method)(first(machine), second(machine))
    return lambda machine: getattr(machine, method)(*[operand(machine) for operand in operands])


class _GeneratorDraws:
    """A NumPy generator in the shape of a `Stream`."""

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng, self.uniform, self.normal = rng, rng.random, rng.standard_normal

    def index(self, count: int) -> int:
        return int(self._rng.random() * count)

    def pick(self, weights: Sequence[float]) -> int:
        totals = list(accumulate(weights))
        return bisect_right(totals, self._rng.random() * totals[-1], hi=len(totals) - 1)
