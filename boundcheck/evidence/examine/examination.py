"""What the methods of a check share: its case, its budget, and a first run."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from boundcheck.engines import exact
from boundcheck.engines.outcomes import Enclosure, Ranges, Samples
from boundcheck.engines.ranges import ranges
from boundcheck.errors import CodeFailure, OutOfReach, RunError, TooMuchWork, Unmet
from boundcheck.evidence import sampling
from boundcheck.evidence.bench import Bench
from boundcheck.evidence.checks import exact_check
from boundcheck.evidence.enclosing import BALL_COST, Encloser, of_one_run
from boundcheck.evidence.recount import Bet
from boundcheck.evidence.results import Check
from boundcheck.evidence.tally import Framing, Spread, Tally
from boundcheck.problems.certificate import Case
from boundcheck.program.horizon import horizon_name

UNRESOLVED = "the bound is below what floating point resolves on these runs"
MISLED = "rounding decides these runs, and exact arithmetic could not settle enough of them"
UNCONFIRMED = "the run looks too large, but it is too long to confirm exactly, or undefined, or at a jump"
OWN_RUN = "one run of the code in floating point"
_PILOT = 8
_EARLY = (1, 10, 100)  # horizons
_LAST_DIGITS, _FAR_BELOW = 1e-6, 1e-9


@dataclass(frozen=True)
class Allowance:
    """What one check may spend. The exact engine counts in units of about a thousand of the tape's."""

    sampling: int
    exact: int
    replicates: int | None = None  # exactly this many, if the program draws

    def times(self, factor: int) -> "Allowance":
        return replace(self, sampling=self.sampling * factor, exact=self.exact * factor)


@dataclass(frozen=True)
class Examined:
    check: Check
    case: Case
    key: int
    replicate: int | None = None  # the one run that breaks a claim about every run
    enclosure: Enclosure | None = None
    leans_against: bool = False  # of an undecided check: it is more than too close to call
    bet: Bet | None = None  # that refutes a claim about a mean
    failure: CodeFailure | None = None
    limits: Enclosure | None = None  # of the sides of a formula of means, from limits on each


@dataclass
class Examination:
    bench: Bench
    case: Case
    key: int
    alpha: float
    allowance: Allowance
    close_call: Allowance
    spread: Spread

    @cached_property
    def pilot(self) -> Samples:
        return self.bench.sampler.sample(self.case, self.key, 0, 1)

    @cached_property
    def limits(self) -> Ranges:
        """Hopeful about a floor, which only tells when a recount is worth its cost."""
        return ranges(self.bench.program, self.case, stays_inside=not self.bench.claim.lower)

    def solve_exactly(self, allowance: Allowance, *, by_moments: bool = False) -> Examined | None:
        evaluate = exact.evaluate_moments if by_moments else exact.evaluate
        try:
            enclosure = evaluate(self.bench.program, self.case, max_work=allowance.exact)
        except (OutOfReach, TooMuchWork):
            return None
        # Some paths alone can prove a violation, but say little of how large the measured side is.
        if enclosure.status == "unknown" or (enclosure.method == "likeliest paths" and enclosure.status != "violated"):
            return None
        return self.from_enclosure(enclosure)

    def from_enclosure(self, enclosure: Enclosure, replicate: int | None = None) -> Examined:
        check = exact_check(self.bench.program, self.case.values, enclosure)
        if self.bench.runs_python:
            check = check.model_copy(update={"evidence": "statistical", "method": OWN_RUN})
        return Examined(check, self.case, self.key, replicate, enclosure)

    def enclosed_run(self, replicate: int) -> Enclosure | None:
        """Rationals read best, so the exact engine has a short turn before the balls and a long one after them."""
        bench, work = self.bench, 4 * BALL_COST * (self.pilot.work + 1000)
        enclosure = Encloser(bench, self.case, self.key, self.allowance.exact).exactly(replicate)
        if enclosure and (enclosure.status != "unknown" or bench.runs_python):
            return enclosure
        encloser = Encloser(bench, self.case, self.key, self.close_call.exact)
        enclosed = encloser.in_balls(replicate, 1, work)
        return (enclosed and of_one_run(enclosed, lower=bench.claim.lower)) or encloser.exactly(replicate)

    def rounding_behind(self, excess: float, bound: float) -> float | None:
        """An excess that the exact engine cannot confirm is no evidence if rounding could pile up to it.

        Over a long run that can happen in the last digits of the bound, or far below the size of the first steps.
        Returns the error that must then be allowed for, or None if rounding cannot explain the excess.
        """
        if not math.isfinite(bound):
            return None
        if excess <= _LAST_DIGITS * abs(bound):
            return excess
        return floor if excess <= (floor := _FAR_BELOW * self._early_size()) else None

    def _early_size(self) -> float:
        """Of the measured side. The bound may be any multiple of it, and stands in only where it is mere rounding."""
        name, measured, bounds = horizon_name(self.bench.program) or "", [], [0.0]
        last: Any = self.case.values.get(name, 0)
        for horizon in (each for each in _EARLY if each <= last):
            case = replace(self.case, values={**self.case.values, name: horizon})
            with suppress(RunError, Unmet):
                run = self.bench.sampler.sample(case, 0, 0, 1)
                bounds += filter(math.isfinite, [abs(float(run.bound[0]))])
                measured += [abs(float(run.measured[0]))] * self.bench.resolves_measured(case, 0, run)
        return max(measured or bounds)

    def framing(self) -> Framing:
        pilot = self.bench.sampler.sample(self.case, self.key, 0, _PILOT)
        return sampling.frame(self.bench, self.case, self.key, pilot, self.limits)

    def affordable(self, allowance: Allowance) -> int:
        return max(allowance.sampling // sampling.replicate_work(self.pilot), 2 * _PILOT)

    def extend(self, tally: Tally | None, total: int, framing: Framing) -> Tally:
        work = sampling.replicate_work(self.pilot)
        return sampling.extend(tally, total, self.bench, self.case, framing, self.key, work, self.spread)


def undefined_note(tally: Tally) -> str:
    return f"{tally.undefined:,} of {tally.count:,} runs are undefined (0/0 or overflow)" if tally.undefined else ""


def no_ratio(is_unresolved: bool) -> dict:
    return {"ratio": None, "ratio_interval": (None, None)} if is_unresolved else {}
