"""One program on its floating-point engine, with a measure of how much of a result is rounding."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from boundcheck.engines.outcomes import Samples
from boundcheck.engines.tape import Tape
from boundcheck.errors import CodeFailure, Skip, SpecError
from boundcheck.evidence import shaking
from boundcheck.evidence.means.estimating import Estimator
from boundcheck.problems.binding import Binding
from boundcheck.problems.certificate import Case
from boundcheck.program import algebra, counters, ir, means
from boundcheck.program.compiler import compile_scan
from boundcheck.program.ties import with_ties_forgiven
from boundcheck.spec.model import Spec

_LONGER = 1000
_TYPICAL = 8  # runs
_LAST_DIGITS = 1e-13
# An outcome is drawn more often if fewer runs than the first share would meet it. Then the second share of them do.
_SELDOM, _OFTEN = 0.01, 0.5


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
        again, extra = self._shaken_runs(case, key, samples, first, relative=relative)
        if self.claim.kind != "probability":
            return shaking.rounding_error(samples.measured, samples.bound, again.measured, again.bound)
        with np.errstate(all="ignore"):
            moved = np.abs(again.measured - samples.measured) + np.abs(again.bound - samples.bound)
            # A failure is in doubt if the two sides of the event moved by as much as they differ.
            if again.margin is not None and again is not samples:
                none = {**shaking.at_rest(case), shaking.FACTOR.name: extra[shaking.FACTOR.name]}
                margin: Any = self._repeat(samples, case, key, first, none).margin
                moved = np.maximum(moved, shaking.SAFETY * np.abs(again.margin - margin) > np.abs(margin))
            return np.minimum(moved, samples.measured) + shaking.RELATIVE_ERROR * np.abs(samples.bound)

    def resolves_measured(self, case: Case, key: int, samples: Samples) -> bool:
        """Whether the first run's measured side is more than its own rounding."""
        measured, again = samples.measured[:1], self._shaken_runs(case, key, samples, 0, relative=False)[0].measured[:1]
        return bool(shaking.rounding_error(measured, np.zeros(1), again, np.zeros(1))[0] < abs(measured[0]))

    def _shaken_runs(
        self, case: Case, key: int, samples: Samples, first: int, *, relative: bool
    ) -> tuple[Samples, dict[str, Any]]:
        """With their further inputs. Runs that cannot be repeated come back as they are."""
        nudged, extra = shaking.inputs(case, samples.steps, relative=relative, rounding=samples.rounding)
        with suppress(CodeFailure, Skip):
            if not getattr(self.sampler, "is_unrepeatable", False):
                return self._repeat(samples, nudged, key, first, extra), extra
        return samples, extra

    @cached_property
    def prober(self) -> Sampler:
        """At rest it runs as `sampler` does. A search meets many shapes, and so compiles each only once."""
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
        return self._sampler_of(shaking.shaken(self._untied))

    def _sampler_of(self, program: ir.Program) -> Sampler:
        if not self.runs_python:
            return Tape(program)
        from boundcheck.engines.implementation import Implementation

        return Implementation(self.spec, program)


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
