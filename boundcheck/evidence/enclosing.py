"""Runs with every error accounted for: in floating-point balls where those are narrow enough, and else exactly."""

import math
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from boundcheck.engines import exact
from boundcheck.engines.balls import Balls, Enclosed
from boundcheck.engines.outcomes import Enclosure, Ranges
from boundcheck.engines.ranges import ranges
from boundcheck.errors import OutOfReach, TooMuchWork
from boundcheck.evidence.bench import Bench
from boundcheck.problems.certificate import Case
from boundcheck.program import ir
from boundcheck.program.masses import largest_miss
from boundcheck.program.rewrite import without_draws

BALL_COST = 40  # plain runs that one run in balls may cost
_RUN_OVERHEAD = 150  # in the exact engine's units
# Weights such as 1/√t add up to their own total only to so many digits. See "False alarms" in the manual.
_SAME_MASS = 1e-60


class Encloser:
    """`exact_work` is shared by all the runs that it is asked for."""

    def __init__(self, bench: Bench, case: Case, key: int, exact_work: int) -> None:
        self._bench, self._case, self._key, self.exact_work = bench, case, key, exact_work

    def in_balls(self, first: int, count: int, max_work: int) -> Enclosed | None:
        try:
            return self._balls and self._balls.sample(self._key, first, count, max_work=max_work)  # type: ignore[return-value]
        except OutOfReach:
            return None

    def exactly(self, replicate: int) -> Enclosure | None:
        """None once the work is spent."""
        bench, case = self._bench, self._case
        if self.exact_work <= 0:
            return None
        sampler: Any = bench.sampler
        returned, errors = sampler.outputs_and_errors(case, self._key, replicate) if bench.runs_python else ({}, {})
        try:
            enclosure = exact.evaluate_run(
                bench.program, case, self._key, replicate, max_work=self.exact_work, returned=returned, errors=errors
            )
        except (OutOfReach, TooMuchWork):
            self.exact_work = 0
            return None
        self.exact_work -= enclosure.work + _RUN_OVERHEAD
        return enclosure

    def limits(self) -> Ranges:
        """They hold on every run, with nothing taken on trust. A bound that is not random is enclosed tightly."""
        program, case = self._bench.program, self._case
        limits = ranges(program, case)
        if limits != (hopeful := ranges(program, case, stays_inside=True)):
            miss = self._value_of(largest_miss(program))
            limits = hopeful if miss and miss[1] < _SAME_MASS else limits
        low, high = limits.bound
        if self._bench.bound_varies or high - low <= 1e-9 * abs(high) < math.inf:
            return limits
        claim = program.claim
        block = (*program.body, *claim.steps, ir.Assign("±bound", claim.bound))
        ends = self._value_of(
            ir.Formula(without_draws(block, program, ["±bound"]), ir.Var("±bound", ir.Type.SCALAR), "")
        )
        if ends is None or max(map(abs, ends)) > 1e308:
            return limits
        return replace(limits, bound=(np.nextafter(float(ends[0]), -np.inf), np.nextafter(float(ends[1]), np.inf)))

    def _value_of(self, formula: ir.Formula) -> tuple | None:
        return exact.enclose(formula, self._case.instance, self._case.certificate.optimum, self._case.values)

    @cached_property
    def _balls(self) -> Balls | None:
        try:
            return (
                None if self._bench.runs_python else Balls(self._bench.program, self._case, exact_work=self.exact_work)
            )
        except OutOfReach:
            return None


def of_one_run(enclosed: Enclosed, *, lower: bool) -> Enclosure | None:
    """The first of the runs, if it surely breaks the claim."""
    measured, bound, width = (float(each[0]) for each in enclosed[:3])
    if not (measured < bound if lower else measured > bound):
        return None
    reach = -2 * width if lower else 2 * width
    return Enclosure(
        measured=(min(measured, measured + reach), max(measured, measured + reach)),
        bound=(min(bound, bound - reach), max(bound, bound - reach)),
        status="violated",
        ratio=measured / bound if bound > 0 else None,
        method="one run in intervals",
        runs=1,
        measured_text=f"{measured:.6g}"
        if width <= 1e-7 * abs(measured)
        else f"at {'most' if lower else 'least'} {measured:.6g}",
        bound_text=f"{bound:.6g}",
    )
