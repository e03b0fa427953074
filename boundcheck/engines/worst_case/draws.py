"""Three ways to trace a program that draws: without noise, with its noise averaged, and with every draw written out."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import replace
from fractions import Fraction
from functools import reduce
from operator import add
from typing import Any, Literal

from boundcheck.engines.exact import scalars
from boundcheck.engines.exact.scalars import ONE, Scalar
from boundcheck.engines.worst_case.arithmetic import Draw, number_of
from boundcheck.engines.worst_case.forms import Combination, Form, Inequality, Quantity
from boundcheck.engines.worst_case.inequalities import interpolation
from boundcheck.engines.worst_case.reach import why_not
from boundcheck.engines.worst_case.trace import Sample, Sides, Trace, Tracer, sample_at
from boundcheck.errors import OutOfReach, TooMuchWork
from boundcheck.problems.needs import Needs
from boundcheck.problems.numbers import Number
from boundcheck.program import ir

Draws = Literal["averaged", "written out"] | None

_MOST_RUNS = 32
_OF_THE_MEAN = ("smooth", "strongly_convex", "lipschitz", "second_moment")


def trace_program(program: ir.Program, values: Mapping[str, Number], draws: Draws = None) -> Trace:
    """Raises OutOfReach, also for values that break a side condition, and RunError."""
    if reason := why_not(program):
        raise OutOfReach(reason)
    names = [*program.symbols, *(parameter.name for parameter in program.parameters if parameter.kind != "point")]
    if missing := [name for name in names if not isinstance(values.get(name), int | float | Fraction)]:
        raise OutOfReach(f"there is no number for {missing[0]}")
    tracer = {None: Tracer, "averaged": _Averaged, "written out": _Terms if Needs.of(program).has_terms else _Signs}
    try:
        return tracer[draws](program, {name: number_of(scalars.exact(values[name])) for name in names}).trace()
    except TooMuchWork as error:
        raise OutOfReach(str(error)) from None


def _are_random(program: ir.Program) -> list[bool]:
    sides = (program.claim.measured, program.claim.bound)
    return [program.level(side) is ir.Level.RANDOM for side in (sides[::-1] if program.claim.lower else sides)]


def _identity(value: Any) -> Hashable:
    if isinstance(value, Combination):
        return frozenset((name, _identity(weight)) for name, weight in value.weights.items())
    return str(value) if isinstance(value, type(ONE)) else id(value)


def _at_most(what: str, *limits: tuple[Form, Scalar | None]) -> list[Inequality]:
    return [Inequality(form - Form(limit), f"{what} is small enough") for form, limit in limits if limit is not None]


class _Averaged(Tracer):
    """Every inner product and value stands for its expectation, so what holds on every run holds for these too.

    A draw's noise is orthogonal to all that was fixed before it. No problem need attain the result: it is a ceiling.
    """

    def __init__(self, program: ir.Program, numbers: dict[str, Any]) -> None:
        super().__init__(program, numbers)
        self.drawn: list[list[Sample]] = []  # the samples of each draw's term
        self.noise_names: list[str] = []

    def trace(self) -> Trace:
        if self.program.claim.kind != "expectation":
            raise OutOfReach("the claim is about every run, and on one run the noise is orthogonal to nothing")
        trace = super().trace()
        pairs = [(a, b) for a in self.noise_names for b in self.vectors if self.ages[b] < self.ages[a]]
        return replace(trace, orthogonal=frozenset(pairs))

    def op_sample(self) -> Draw:
        self.drawn.append([])
        return Draw(len(self.drawn))

    def _runs(self) -> list[Sides]:
        ((over, under),) = super()._runs()
        # By Jensen's inequality, the mean may move inside what is concave above, and inside what is convex below.
        fits = (len(over.cases("min")) == 1, len(under.cases("max")) == 1 and not under.root)
        if any(is_random and not fit for is_random, fit in zip(_are_random(self.program), fits, strict=True)):
            raise OutOfReach("the claim's expectation is not bounded by the expected inner products")
        if (smoothness := self.constants.term_smoothness) is not None:
            mu = -smoothness if self.constants.term_curvature is None else self.constants.term_curvature
            for count, samples in enumerate(self.drawn, 1):
                if samples and self.constants.slope_squared_at_optimum is not None:
                    self._term_sample(self.samples[0].point, Draw(count))
                if mu < smoothness:
                    self.conditions += interpolation(samples, f"draw {count}", mu, smoothness)
        return [(over, under)]

    def _term_sample(self, x: Combination, term: object) -> Sample:
        if not isinstance(term, Draw):
            raise OutOfReach("the run names a term instead of drawing it")
        if self._age(x) >= term.count:
            raise OutOfReach("a term is asked about a point that was not fixed before the term was drawn")
        samples, constants = self.drawn[term.count - 1], self.constants
        if known := sample_at(x, samples):
            return known
        mean = self._sample(x)
        if samples and constants.term_curvature is not None and constants.term_curvature == constants.term_smoothness:
            noise = (
                samples[0].gradient - self._sample(samples[0].point).gradient
            )  # the terms differ by affine functions
        else:
            self.noise_names.append(name := f"noise of draw {term.count} at {mean.name}")
            noise, self.ages[name] = self._new_vector(name, is_slope=True), term.count
        samples.append(replace(mean, gradient=mean.gradient + noise))
        size = samples[-1].gradient.square()
        self.conditions += _at_most(
            f"the noise at {mean.name}",
            (noise.square(), constants.variance),
            (size, constants.second_moment),
            (size, constants.oracle_squared),
            (size, constants.slope_squared_at_optimum if mean is self.samples[0] else None),
        )
        return samples[-1]


class _WrittenOut(Tracer):
    """Follows every run, where a draw has a few equally likely outcomes. The runs share what they learn."""

    outcomes = 2

    def __init__(self, program: ir.Program, numbers: dict[str, Any]) -> None:
        self.results: dict[tuple, tuple] = {}
        self.path: list[int] = []
        self.made = 0
        super().__init__(program, numbers)

    def apply(self, name: str, *args: Any) -> Any:
        """An interval is surely equal only to itself, so runs that compute the same must get the same object."""
        key = (name, *map(_identity, args))
        if name in ir.DRAWS or key not in self.results:
            self.results[key] = (super().apply(name, *args), args)  # with the arguments, so that no id is used again
        return self.results[key][0]

    def op_sample(self) -> Scalar:
        self.made += 1
        self.path += [0] * (self.made - len(self.path))
        if self.outcomes**self.made > _MOST_RUNS:
            raise OutOfReach(f"the draws have more than {_MOST_RUNS} outcomes")
        return self.number(self.path[self.made - 1])

    def _runs(self) -> list[Sides]:
        runs, chances = list[Sides](), []
        while not runs or self.path:
            self.made = 0
            runs += super()._runs()
            chances.append(ONE / self.outcomes**self.made)
            while self.path and self.path[-1] == self.outcomes - 1:
                self.path.pop()
            self.path[-1:] = [last + 1 for last in self.path[-1:]]
        if self.program.claim.kind == "sure" or len(runs) == 1:
            return runs
        over, under = (
            reduce(Quantity.plus, map(Quantity.times, (Quantity((run.form,)) for run in side), chances))
            if is_random
            else side[0]
            for side, is_random in zip(zip(*runs, strict=True), _are_random(self.program), strict=True)
        )
        return [(over, under)]


class _Signs(_WrittenOut):
    """At each point that it is asked about, the oracle adds or subtracts one vector. Elsewhere it has no noise."""

    def op_oracle(self, x: Combination) -> Combination:
        gradient, constants = self.op_grad(x), self.constants
        if not (known := sample_at(x, self.noises)):
            name = self._name_of(x)
            noise = self._new_vector(f"noise at {name}", is_slope=True)
            self.noises.append(known := Sample(name, x, noise, Form()))
            size, is_optimal = gradient.square() + noise.square(), x.is_surely(self.samples[0].point)
            self.conditions += _at_most(
                f"the noise at {name}",
                (noise.square(), constants.variance),
                (size, constants.second_moment),
                (size, constants.slope_squared_at_optimum if is_optimal else None),
                *(((gradient + noise * sign).square(), constants.oracle_squared) for sign in (ONE, -ONE)),
            )
            if constants.slope_squared_at_optimum is not None and not is_optimal:
                self.conditions.append(Inequality((x - self.samples[0].point).square() * -1, f"{name} is not w*", "<"))
        self.limits.append("noise with two equally likely values")
        return self.apply("sub" if self.op_sample() else "add", gradient, known.gradient)


class _Terms(_WrittenOut):
    """F is the mean of a few terms, each of which is in the class. There are two unless the spec gives their number."""

    def __init__(self, program: ir.Program, numbers: dict[str, Any]) -> None:
        super().__init__(program, numbers)
        constants, needs = self.constants, Needs.of(program)
        # These would have to hold between the samples too, and no inequality on the samples says that.
        if needs.any("variance", "each_nonnegative", "quadratic") or (self.setting.minimiser and not needs.convex):
            raise OutOfReach("samples of the terms cannot show that their mean meets the assumptions")
        self.outcomes = 2 if constants.terms is None else self.whole(constants.terms)
        if self.outcomes > _MOST_RUNS:
            raise OutOfReach(f"there are more than {_MOST_RUNS} terms")
        if constants.terms is None:
            self.limits.append("sums of two terms")
        if needs.any(*_OF_THE_MEAN, "differentiable") or (self.setting.convex and constants.term_curvature is None):
            self.limits.append("terms that each meet what is assumed of their mean")
        self.terms = {f"term {index}": [] for index in range(self.outcomes)}
        for optimum in self.samples:
            others = [self._term_sample(optimum.point, self.number(index)) for index in range(self.outcomes - 1)]
            gradient = reduce(add, [other.gradient * -1 for other in others], optimum.gradient * self.outcomes)
            value = reduce(add, [other.value * -1 for other in others], Form())
            self.terms[f"term {len(others)}"].append(replace(optimum, gradient=gradient, value=value))
            size = reduce(add, [samples[0].gradient.square() for samples in self.terms.values()]) * (
                ONE / self.outcomes
            )
            self.conditions += _at_most("the noise at w*", (size, constants.slope_squared_at_optimum))

    def _term_sample(self, x: Combination, term: object) -> Sample:
        name = f"term {self._index(term, self.outcomes)}"
        return self._sample_among(x, self.terms[name], f" of {name}")

    def _sample(self, x: Combination) -> Sample:
        parts = [self._term_sample(x, self.number(index)) for index in range(self.outcomes)]
        gradient, value = reduce(add, [part.gradient for part in parts]), reduce(add, [part.value for part in parts])
        return Sample(parts[0].name, x, gradient * (ONE / self.outcomes), value * (ONE / self.outcomes))
