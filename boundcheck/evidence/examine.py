"""One check: the claim on one certified case, by the strongest method that the budget affords."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from boundcheck.engines import exact
from boundcheck.engines.outcomes import Enclosure, Ranges, Samples
from boundcheck.engines.ranges import ranges
from boundcheck.errors import OutOfReach, RunError, TooMuchWork
from boundcheck.evidence import sampling
from boundcheck.evidence.bench import Bench
from boundcheck.evidence.checks import exact_check, make_check
from boundcheck.evidence.results import Check
from boundcheck.evidence.tally import Framing, Spread, Tally, serial
from boundcheck.evidence.trivial import why_trivial
from boundcheck.problems.certificate import Case
from boundcheck.problems.instance import DataModel
from boundcheck.program.horizon import horizon_name

UNRESOLVED = "the bound is below what floating point resolves, and the runs converged as far as it can show"
_PILOT = 8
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


def examine(
    bench: Bench,
    case: Case,
    *,
    key: int,
    alpha: float,
    allowance: Allowance,
    close_call: Allowance,
    replicate: int | None = None,
    spread: Spread = serial,
) -> Examined:
    """`close_call` is spent only where the claim looks false or nearly so. `replicate` names a run to try first."""
    examination = _Examination(bench, case, key, alpha, allowance, close_call, spread)
    examined = examination.run(replicate)
    check = examined.check
    if check.status != "violated" and not check.trivial:
        reason = why_trivial(bench.program, case, float(examination.pilot.bound[0]))
        if reason:
            check = check.model_copy(update={"status": "holds", "trivial": True, "note": reason})
    return replace(examined, check=check)


@dataclass
class _Examination:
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
        return ranges(self.bench.program, self.case, stays_inside=True)

    def run(self, replicate: int | None) -> Examined:
        bench, paths = self.bench, self.pilot.paths
        if replicate is not None and (broken := self._broken_run(replicate)):
            return broken
        must_sample = self.allowance.replicates is not None and bench.draws
        on_data = isinstance(self.case.instance.objective, DataModel)
        if paths == 1 and not must_sample and not (bench.runs_python and bench.claim.kind == "probability"):
            return self._complete(self.pilot)
        if not (must_sample or on_data or bench.runs_python):
            if paths * self.pilot.work <= self.allowance.sampling and paths <= 2**16:
                return self._complete(bench.all_paths(self.case, paths))
            if bench.claim.kind == "expectation" and (solved := self._solve_exactly(self.allowance)):
                return solved
        sampled = self._every_run() if bench.claim.kind == "sure" else self._mean()
        if sampled.check.status == "undecided" and not (bench.runs_python or on_data):
            solved = self._solve_exactly(self.close_call)
            if solved and (not must_sample or solved.check.status == "violated"):
                return solved
        return sampled

    def _solve_exactly(self, allowance: Allowance) -> Examined | None:
        try:
            if self.bench.runs_python:
                enclosure = self._exact_run(0, allowance)
            else:
                enclosure = exact.evaluate(self.bench.program, self.case, max_work=allowance.exact)
        except (OutOfReach, TooMuchWork):
            return None
        # Some paths alone can prove a violation, but say little of how large the measured side is.
        if enclosure.status == "unknown" or (enclosure.method == "likeliest paths" and enclosure.status != "violated"):
            return None
        return self._from_enclosure(enclosure)

    def _from_enclosure(self, enclosure: Enclosure, replicate: int | None = None) -> Examined:
        check = exact_check(self.bench.program, self.case.values, enclosure)
        return Examined(check, self.case, self.key, replicate, enclosure)

    def _exact_run(self, replicate: int, allowance: Allowance) -> Enclosure:
        bench = self.bench
        outputs = getattr(bench.sampler, "outputs", None)
        returned = outputs(self.case, self.key, replicate) if outputs else {}
        return exact.evaluate_run(
            bench.program, self.case, self.key, replicate, max_work=allowance.exact, returned=returned
        )

    def _complete(self, samples: Samples) -> Examined:
        """Every path is among the samples, so only rounding is in doubt."""
        bench = self.bench
        errors = bench.error(self.case, self.key, samples)
        weights = np.ones(1) if samples.weights is None else samples.weights
        possible = ~(weights <= 0)
        columns = np.array([samples.measured, samples.bound, errors])[:, possible]
        with np.errstate(all="ignore"):
            if bench.claim.kind == "sure":
                excess = bench.sign * (columns[0] - columns[1]) - columns[2]
                measured, bound, error = map(float, columns[:, excess.argmax()])
            else:
                measured, bound, error = map(float, (columns * weights[possible]).sum(axis=1))
        excess_of_worst = bench.sign * (measured - bound)
        holds = excess_of_worst <= error or (bench.sign * bound == math.inf and math.isfinite(measured))
        # The user's own code runs in floats, so exact arithmetic on what it returned would convict its rounding.
        if not (bench.runs_python and holds):
            solved = self._solve_exactly(self.allowance if holds else self.close_call)
            if solved:
                return solved
        if not holds and excess_of_worst <= self._unconfirmed_rounding(bound):
            holds, error = True, max(error, excess_of_worst)
        is_unresolved = holds and error >= abs(bound)
        note = "a run is undefined (0/0 or overflow)" if math.isnan(excess_of_worst) else "too long to confirm exactly"
        check = make_check(
            bench.program,
            self.case.values,
            measured,
            (measured - error, measured + error),
            bound,
            replicates=int(possible.sum()),
            status="holds" if holds else "undecided",
            evidence="statistical",
            method=("one run" if samples.weights is None else "all paths") + " in floating point",
            trivial=is_unresolved,
            note=UNRESOLVED if is_unresolved else "" if holds else note,
            **_no_ratio(is_unresolved),
        )
        return Examined(check, self.case, self.key, leans_against=excess_of_worst > error)

    def _unconfirmed_rounding(self, bound: float) -> float:
        """An excess that the exact engine cannot confirm is no evidence if rounding could pile up to it.

        Over a long run that can happen in the last digits of the bound, or far below the size of the first step.
        """
        sizes = [0.0]
        if horizon := horizon_name(self.bench.program):
            with suppress(RunError):
                first = self.bench.sampler.sample(replace(self.case, values={**self.case.values, horizon: 1}), 0, 0, 1)
                sizes += filter(math.isfinite, map(float, (first.measured[0], first.bound[0])))
        return max(_LAST_DIGITS * abs(bound), _FAR_BELOW * max(map(abs, sizes))) if math.isfinite(bound) else 0.0

    def _broken_run(self, replicate: int) -> Examined | None:
        if self.bench.runs_python:
            samples = self.bench.sampler.sample(self.case, self.key, replicate, 1)
            error = self.bench.error(self.case, self.key, samples, first=replicate)[0]
            if not self.bench.sign * (samples.measured[0] - samples.bound[0]) > error:
                return None
        try:
            enclosure = self._exact_run(replicate, self.close_call)
        except (OutOfReach, TooMuchWork):
            return None
        return self._from_enclosure(enclosure, replicate) if enclosure.status == "violated" else None

    def _framing(self) -> Framing:
        pilot = self.bench.sampler.sample(self.case, self.key, 0, _PILOT)
        return sampling.frame(self.bench, self.case, self.key, pilot, self.limits)

    def _affordable(self, allowance: Allowance) -> int:
        return max(allowance.sampling // sampling.replicate_work(self.pilot), 2 * _PILOT)

    def _extend(self, tally: Tally | None, total: int, framing: Framing) -> Tally:
        work = sampling.replicate_work(self.pilot)
        return sampling.extend(tally, total, self.bench, self.case, framing, self.key, work, self.spread)

    def _every_run(self) -> Examined:
        """A claim about every run, on more runs than can be listed."""
        framing = self._framing()
        tally = self._extend(None, self.allowance.replicates or min(self._affordable(self.allowance), 2**16), framing)
        worst = self.bench.sampler.sample(self.case, self.key, tally.largest_replicate, 1)
        error = float(self.bench.error(self.case, self.key, worst, first=tally.largest_replicate)[0])
        measured, bound = float(worst.measured[0]), float(worst.bound[0])
        holds = self.bench.sign * (measured - bound) <= error
        if not holds and (broken := self._broken_run(tally.largest_replicate)):
            return broken
        is_unresolved = holds and error >= abs(bound)
        check = make_check(
            self.bench.program,
            self.case.values,
            measured,
            (measured - error, measured + error),
            bound,
            replicates=tally.count,
            status="holds" if holds and not tally.undefined else "undecided",
            evidence="statistical",
            method="worst of the sampled runs",
            trivial=is_unresolved,
            note=UNRESOLVED if is_unresolved else _undefined_note(tally),
            **_no_ratio(is_unresolved),
        )
        return Examined(check, self.case, self.key, leans_against=not holds)

    def _mean(self) -> Examined:
        framing = self._framing()
        usual, most = self._affordable(self.allowance), self._affordable(self.close_call)
        tally, total = None, self.allowance.replicates or 64
        while True:
            tally = self._extend(tally, total, framing)
            reading = sampling.read_mean(tally, framing, self.alpha, valid_only=self.bench.claim.kind == "probability")
            if self.allowance.replicates or not _is_worth_doubling(reading, tally, framing, usual, most):
                break
            total *= 2

        status, note = reading.status, _undefined_note(tally)
        if status == "violated" and not self._survives_audit(tally, framing):
            status, note = "undecided", "the violation did not survive a rerun in exact arithmetic"
        elif status == "undecided" and reading.leans_against and framing.low == -math.inf:
            note = "the claim looks false, but no valid test applies: the measured side has no known limit"
        shift = tally.mean_bound if framing.bound_varies else 0.0
        low, measured, high = (
            framing.sign * framing.unit * y + shift for y in (reading.interval[0], tally.mean, reading.interval[1])
        )
        bound = tally.mean_bound if framing.bound_varies else float(self.pilot.bound[0])
        is_unresolved = status == "holds" and framing.error * framing.unit >= abs(bound)
        check = make_check(
            self.bench.program,
            self.case.values,
            measured if tally.undefined < tally.count else math.nan,
            (high, low) if framing.sign < 0 else (low, high),
            bound,
            replicates=tally.count,
            status=status,
            evidence="statistical" if reading.is_valid else "asymptotic",
            method="Monte Carlo",
            trivial=is_unresolved,
            note=UNRESOLVED if is_unresolved else note,
            **_no_ratio(is_unresolved),
        )
        is_defined = tally.undefined < tally.count
        return Examined(check, self.case, self.key, leans_against=reading.leans_against and is_defined)

    def _survives_audit(self, tally: Tally, framing: Framing) -> bool:
        """Whether the run that weighs most against the claim is what the tape says, and not its rounding."""
        samples = self.bench.sampler.sample(self.case, self.key, tally.largest_replicate, 1)
        error = self.bench.error(self.case, self.key, samples, first=tally.largest_replicate)[0]
        # A nudge that changes this run shows that floats do not determine it. Overflow is left to the exact engine.
        is_stable = bool(error <= 0.01 * (abs(samples.measured[0]) + abs(samples.bound[0])) < math.inf)
        if self.bench.runs_python:
            return is_stable
        try:
            enclosure = self._exact_run(tally.largest_replicate, self.close_call)
        except (OutOfReach, TooMuchWork):
            return is_stable
        if enclosure.status != "violated":
            return is_stable and enclosure.status == "unknown"
        sides = zip((samples.measured[0], samples.bound[0]), (enclosure.measured, enclosure.bound), strict=True)
        slack = framing.error * framing.unit
        return all(low - 1e-6 * abs(low) - slack <= x <= high + 1e-6 * abs(high) + slack for x, (low, high) in sides)


def _is_worth_doubling(reading: sampling.Reading, tally: Tally, framing: Framing, usual: int, most: int) -> bool:
    doubled = 2 * tally.count
    if reading.status == "violated":
        return False
    if reading.status == "holds":
        return doubled <= usual and (doubled <= 1024 or (not reading.is_valid and reading.replicates_needed <= usual))
    if reading.leans_against:
        return doubled <= (most if framing.low > -math.inf and not tally.undefined else usual)
    # Above the bound, more runs may yet refute. Below it, they are worth it only if they can settle the matter.
    is_promising = tally.mean > framing.threshold or reading.replicates_needed <= most
    return doubled <= (most if is_promising else usual)


def _undefined_note(tally: Tally) -> str:
    return f"{tally.undefined:,} of {tally.count:,} runs are undefined (0/0 or overflow)" if tally.undefined else ""


def _no_ratio(is_unresolved: bool) -> dict:
    return {"ratio": None, "ratio_interval": (None, None)} if is_unresolved else {}
