"""One program on its floating-point engine, with a measure of how much of a result is rounding."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from boundcheck.engines.outcomes import Samples
from boundcheck.engines.tape import Tape
from boundcheck.errors import CodeFailure, Skip, SpecError
from boundcheck.evidence.means.estimating import Estimator
from boundcheck.problems.binding import Binding
from boundcheck.problems.certificate import Case
from boundcheck.problems.instance import LinearModel, Piecewise
from boundcheck.problems.numbers import Vector, dot, floating, greatest, magnitude
from boundcheck.program import algebra, counters, ir, means
from boundcheck.program.compiler import compile_scan
from boundcheck.program.rewrite import rewritten
from boundcheck.program.ties import with_ties_forgiven
from boundcheck.spec.model import Spec

_ROUNDING = 2.0**-50  # eight units in the last place
_NUDGE = 2.0**-38  # of the way to w*: changes every later rounding, and a sound result hardly at all
_SAFETY = 8
_LONGER = 1000
_TYPICAL = 8  # runs
_LAST_DIGITS = 1e-13
# An outcome is drawn more often if fewer runs than the first share would meet it. Then the second share of them do.
_SELDOM, _OFTEN = 0.01, 0.5
RELATIVE_ERROR = 1e-10

_POINT_ERROR, _OPTIMUM_ERROR = ir.Input("±point", ir.Type.VECTOR), ir.Input("±w_star", ir.Type.VECTOR)
_GAP_ERROR, _VALUE_ERROR = ir.Input("±gap", ir.Type.SCALAR), ir.Input("±F_star", ir.Type.SCALAR)
_FACTOR, _SHARE = ir.Input("±factor", ir.Type.SCALAR), ir.Input("±share", ir.Type.SCALAR)
_WEIGHTS = [ir.Const(Fraction(weight)) for weight in (1, -1, 3, -2)]


class Sampler(Protocol):
    def sample(
        self,
        case: Case,
        key: int,
        first: int,
        count: int,
        *,
        max_work: int | None = ...,
        extra: Mapping[str, Any] = ...,
    ) -> Samples: ...


class Bench:
    def __init__(self, spec: Spec, program: ir.Program) -> None:
        self.spec, self.program, self.claim = spec, program, program.claim
        self.sign = -1 if self.claim.lower else 1
        self.runs_python = spec.implementation is not None
        self._has_while = any(isinstance(node, ir.While) for node in program.nodes())
        self._untied = with_ties_forgiven(program)
        self.sampler = self._sampler_of(_forgiving(self._untied))

    @cached_property
    def scanner(self) -> Sampler | None:
        """For a claim about each step, the program that finds the worst step of a run."""
        if not counters.of(self.program) or self.claim.kind == "probability" or self.claim.nonlinear:
            return None
        try:
            return self._sampler_of(with_ties_forgiven(compile_scan(self.spec)))
        except SpecError:  # it is the larger program, and may pass a limit of size
            return None

    @cached_property
    def estimator(self) -> Estimator:
        """For a claim that is not affine in its means."""
        return Estimator(self.program, self.sampler if self.runs_python else None)

    @cached_property
    def selectors(self) -> list["Bench"]:
        """For each E[…] of such a claim."""
        return [Bench(self.spec, means.selecting(self.program, site)) for site in range(self.estimator.sites)]

    def error_of_means(self, case: Case, key: int, row: np.ndarray) -> float:
        """Rounding is taken to move a formula of means as it does on a typical run, and by their last digits."""
        errors = self.error(case, key, self.sampler.sample(case, key, 0, _TYPICAL))
        typical = float(np.median(errors[np.isfinite(errors)])) if np.isfinite(errors).any() else 0.0
        return typical + self.estimator.rounding(case, row)

    @cached_property
    def bound_varies(self) -> bool:
        return self.program.level(self.claim.bound) is ir.Level.RANDOM

    @cached_property
    def draws(self) -> bool:
        """Whether a run can be random on any instance."""
        return self.runs_python or any(isinstance(n, ir.Op) and n.name in ir.DRAWS for n in self.program.nodes())

    @cached_property
    def bound_draws_once(self) -> bool:
        """Whether a bound that varies may rest on a draw outside the loops, which a long run meets no more often."""
        once = [each for each in (*self.program.body, *self.claim.steps) if isinstance(each, ir.Assign)]
        nodes = ir.walk(*once, self.claim.bound)
        return self.bound_varies and any(isinstance(node, ir.Op) and node.name in ir.DRAWS for node in nodes)

    def tilted(self, case: Case, samples: Samples) -> Case:
        """The case in which a mean is best sampled: with importance sampling, if an outcome is too rare to be met."""
        steps = max(samples.steps, 1)
        is_rare = self.claim.kind != "sure" and not self.runs_python and Binding(case).rarest_chance() * steps < _SELDOM
        return replace(case, least_chance=_OFTEN / (steps + 1)) if is_rare and not self.claim.lower else case

    def all_paths(self, case: Case, paths: float) -> Samples:
        assert isinstance(self.sampler, Tape)
        return self.sampler.sample_paths(case, int(paths))

    def error(self, case: Case, key: int, samples: Samples, *, first: int = 0, relative: bool = False) -> np.ndarray:
        """How far rounding and the certificate's error may have moved the claim's sides apart, on each of `samples`.

        The same runs are repeated with the start nudged, and with w*, F* and the points where the error is measured
        each off by as much as they could be. With `relative`, the start's size is not counted: that suits a
        deterministic method whose iterates go to 0, and which floats follow far below 1e-16.
        """
        nudged, extra = self.shaken_inputs(case, samples.steps, relative=relative, rounding=samples.rounding)
        try:
            is_repeatable = not getattr(self.sampler, "is_unrepeatable", False)
            again = self._repeat(samples, nudged, key, first, extra) if is_repeatable else samples
        except (CodeFailure, Skip):
            again = samples
        if self.claim.kind != "probability":
            return rounding_error(samples.measured, samples.bound, again.measured, again.bound)
        with np.errstate(all="ignore"):
            moved = np.abs(again.measured - samples.measured) + np.abs(again.bound - samples.bound)
            # A failure is in doubt if the two sides of the event moved by as much as they differ.
            if again.margin is not None and again is not samples:
                none = {**self.at_rest(case), _FACTOR.name: extra[_FACTOR.name]}
                margin: Any = self._repeat(samples, case, key, first, none).margin
                moved = np.maximum(moved, _SAFETY * np.abs(again.margin - margin) > np.abs(margin))
            return np.minimum(moved, samples.measured) + RELATIVE_ERROR * np.abs(samples.bound)

    def shaken_inputs(
        self, case: Case, steps: int, *, relative: bool, rounding: float = 0.0
    ) -> tuple[Case, dict[str, Any]]:
        """The nudged case, and the further inputs of `shaken`."""
        optimum = case.certificate.optimum
        size = greatest(map(magnitude, optimum.point if relative else (*optimum.point, *case.instance.start)))
        point_error = greatest(floating(size), _pull_length(case)) * (_ROUNDING * (1 + steps)) + rounding
        radius = floating(optimum.radius) if optimum.radius < math.inf else 0.0
        gap_error, dimension = floating(optimum.high - optimum.low), case.instance.dimension
        return _nudged(case), {
            _POINT_ERROR.name: ((point_error, -point_error) * dimension)[:dimension],
            _OPTIMUM_ERROR.name: ((-(point_error + radius), point_error + radius) * dimension)[:dimension],
            _GAP_ERROR.name: gap_error,
            _VALUE_ERROR.name: gap_error + abs(floating(optimum.high)) * _ROUNDING * (1 + steps),
            _FACTOR.name: 1 + _NUDGE / 2**6,
            _SHARE.name: _ROUNDING * (1 + steps) / 3,  # the whole of it could cancel the error of a point at w*
        }

    def at_rest(self, case: Case) -> dict[str, Any]:
        """The further inputs with which `shaken` changes nothing."""
        zeros = (0.0,) * case.instance.dimension
        errors = {_POINT_ERROR.name: zeros, _OPTIMUM_ERROR.name: zeros, _GAP_ERROR.name: 0.0, _VALUE_ERROR.name: 0.0}
        return {**errors, _FACTOR.name: 1.0, _SHARE.name: 0.0}

    @cached_property
    def prober(self) -> Sampler:
        """Given `at_rest`, it runs as `sampler` does. A search meets many shapes, and so compiles each only once."""
        has_one_shape = self.runs_python or "problem" in self.spec.table
        return self.sampler if has_one_shape or self.claim.margin is not None else self.shaken

    def _repeat(self, samples: Samples, case: Case, key: int, first: int, extra: Mapping[str, Any]) -> Samples:
        # A loop that follows the run may not end once the run is changed.
        limit = _LONGER * (samples.work + _LONGER) if self._has_while else None
        if samples.weights is None:
            return self.shaken.sample(case, key, first, len(samples.measured), max_work=limit, extra=extra)
        assert isinstance(self.shaken, Tape)
        return self.shaken.sample_paths(case, len(samples.measured), max_work=limit, extra=extra)

    @cached_property
    def shaken(self) -> Sampler:
        body, claim = (
            rewritten(self._untied.body, _shake("add", "sub")),
            rewritten(self.claim, _shake("sub", "add", is_claim=True)),
        )
        claim = rewritten(claim, self._shake_returned)
        claim = replace(claim, margin=rewritten(claim.margin, _without_normaliser))
        return self._sampler_of(replace(self._untied, body=body, claim=claim))

    def _shake_returned(self, expr: ir.Expr) -> ir.Expr:
        is_point = (expr in self.program.returned or ir.is_of_trajectory(expr)) and expr.type is ir.Type.VECTOR
        return ir.Op("add", (expr, _POINT_ERROR), expr.type) if is_point else expr

    def _sampler_of(self, program: ir.Program) -> Sampler:
        if not self.runs_python:
            return Tape(program)
        from boundcheck.engines.implementation import Implementation

        return Implementation(self.spec, program)


@np.errstate(all="ignore")
def rounding_error(measured: np.ndarray, bound: np.ndarray, shaken: np.ndarray, shaken_bound: np.ndarray) -> np.ndarray:
    moved = abs(shaken - measured) + abs(shaken_bound - bound)
    return _SAFETY * moved + RELATIVE_ERROR * (abs(measured) + abs(bound))


def _forgiving(program: ir.Program) -> ir.Program:
    """An event does not fail where its two sides differ in the last digits alone, as after a projection."""
    claim = program.claim
    if claim.margin is None:
        return program
    is_clear = algebra.apply("lt", ir.Const(Fraction(_LAST_DIGITS)), algebra.apply("abs", claim.margin))
    counts = algebra.apply("or", is_clear, algebra.apply("not", claim.margin))
    # A margin is undefined where a side is infinite, and such a failure is clear enough.
    measured = ir.Op("mul", (claim.measured, ir.Op("or_else", (counts, algebra.ONE), ir.Type.SCALAR)), ir.Type.SCALAR)
    return replace(program, claim=replace(claim, measured=measured))


def _pull_length(case: Case) -> float:
    """At w* the terms' gradients cancel, and what rounding leaves of them is as if w were off by a share of this."""
    model = case.instance.objective
    if isinstance(model, Piecewise) and model.slopes[1:] and not case.instance.domain:
        first, *others = ([x for axis in term for x in axis] for term in model.slopes)
        pull = greatest(magnitude(a - b) for other in others for a, b in zip(first, other, strict=True))
        bend = greatest(magnitude(x) for term in model.curvatures for axis in term for x in axis)
        return floating(pull / bend) if bend else 0.0
    if not isinstance(model, LinearModel):
        return 0.0
    sizes = [greatest(map(magnitude, row)) for row in model.rows]
    pull = sum(p * x * magnitude(y) for p, x, y in zip(model.weights, sizes, model.labels, strict=True))
    return floating(pull / (dot(model.weights, [x * x for x in sizes]) + model.ridge)) if pull else 0.0


def _shake(value_shift: str, point_shift: str, *, is_claim: bool = False) -> Callable[[ir.Expr], ir.Expr]:
    """F* and w* move one way in the algorithm and the other way in the claim, so that the two cannot cancel.

    Nor can the errors of two values of F in the claim, since each has a weight of its own.
    """
    gaps: dict[ir.Expr, ir.Const] = {}

    def weighted(gap: ir.Op) -> ir.Expr:
        weight = gaps.setdefault(gap, _WEIGHTS[len(gaps) % len(_WEIGHTS)])
        factor = algebra.apply("add", algebra.ONE, algebra.apply("mul", _SHARE, weight))
        point = algebra.apply(
            "add", algebra.apply("mul", gap.args[0], factor), algebra.apply("mul", _POINT_ERROR, weight)
        )
        return algebra.apply("mul", replace(gap, args=(point,)), factor)

    def rule(expr: ir.Expr) -> ir.Expr:
        if expr == ir.W_STAR:
            return ir.Op(point_shift, (expr, _OPTIMUM_ERROR), expr.type)
        if expr == ir.F_STAR:
            return ir.Op(value_shift, (expr, _VALUE_ERROR), expr.type)
        if isinstance(expr, ir.Op) and expr.name in ("oracle", "term_grad"):
            # A program that never reads the start has its roundings changed in this way alone.
            return ir.Op("mul", (expr, _FACTOR), expr.type)
        if isinstance(expr, ir.Op) and expr.name == "gap" and is_claim:
            return ir.Op("add", (weighted(expr), _GAP_ERROR), expr.type)
        if isinstance(expr, ir.Op) and expr.name == ("grad" if is_claim else "gap"):
            moved = replace(expr, args=(ir.Op("add", (expr.args[0], _POINT_ERROR), ir.Type.VECTOR),))
            return moved if is_claim else ir.Op("add", (moved, _GAP_ERROR), expr.type)
        return expr

    return rule


def _without_normaliser(expr: ir.Expr) -> ir.Expr:
    """A margin is (a − b)/(|a| + |b|), which stays at 1 however much a moves once b is tiny."""
    return expr.args[0] if isinstance(expr, ir.Op) and expr.name == "div" else expr


def _nudged(case: Case) -> Case:
    def inward(point: Vector) -> Vector:
        return tuple(x + _NUDGE * (c - x) for x, c in zip(point, case.certificate.optimum.point, strict=True))

    values = {name: inward(value) if isinstance(value, tuple) else value for name, value in case.values.items()}
    return replace(case, instance=replace(case.instance, start=inward(case.instance.start)), values=values)
