"""One check: the claim on one certified case, by the strongest method that the budget affords."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from boundcheck.engines import exact
from boundcheck.engines.outcomes import Enclosure, Ranges, Samples
from boundcheck.engines.ranges import ranges
from boundcheck.errors import CodeFailure, OutOfReach, RunError, TooMuchWork, Unmet
from boundcheck.evidence import sampling
from boundcheck.evidence.bench import Bench
from boundcheck.evidence.checks import exact_check, make_check
from boundcheck.evidence.enclosing import BALL_COST, Encloser, of_one_run
from boundcheck.evidence.recount import Bet, Recount
from boundcheck.evidence.results import Check
from boundcheck.evidence.tally import Framing, Spread, Tally, serial, tally_of
from boundcheck.evidence.trivial import why_trivial
from boundcheck.problems.certificate import Case
from boundcheck.problems.instance import DataModel
from boundcheck.program.horizon import horizon_name

UNRESOLVED = "the bound is below what floating point resolves, and the runs converged as far as it can show"
_MISLED = "rounding decides these runs, and exact arithmetic could not settle enough of them"
_OWN_RUN = "one run of the code in floating point"
_PILOT = 8
_MOST_RECOUNTED = 2**15
_RUNS_IN_DOUBT = 64  # of a claim about every run: so many that floats show to break it are enclosed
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
    try:
        examined = examination.run(replicate)
    except CodeFailure as failure:
        fields = {"replicates": 1, "status": "violated", "evidence": "statistical", "method": _OWN_RUN, "note": str(failure)}
        check = make_check(bench.program, case.values, math.nan, (math.nan, math.nan), math.nan, **fields)
        return Examined(check, case, key, failure.replicate, failure=failure)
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
        """Hopeful about a floor, which only tells when a recount is worth its cost."""
        return ranges(self.bench.program, self.case, stays_inside=not self.bench.claim.lower)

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
        sampled = self._every_run() if bench.claim.kind == "sure" else self._sampled_mean()
        if sampled.check.status == "undecided" and not (bench.runs_python or on_data):
            solved = self._solve_exactly(self.close_call)
            if solved and (not must_sample or solved.check.status == "violated"):
                return solved
        return sampled

    def _solve_exactly(self, allowance: Allowance) -> Examined | None:
        try:
            enclosure = exact.evaluate(self.bench.program, self.case, max_work=allowance.exact)
        except (OutOfReach, TooMuchWork):
            return None
        # Some paths alone can prove a violation, but say little of how large the measured side is.
        if enclosure.status == "unknown" or (enclosure.method == "likeliest paths" and enclosure.status != "violated"):
            return None
        return self._from_enclosure(enclosure)

    def _from_enclosure(self, enclosure: Enclosure, replicate: int | None = None) -> Examined:
        check = exact_check(self.bench.program, self.case.values, enclosure)
        if self.bench.runs_python:
            check = check.model_copy(update={"evidence": "statistical", "method": _OWN_RUN})
        return Examined(check, self.case, self.key, replicate, enclosure)

    def _enclosed_run(self, replicate: int) -> Enclosure | None:
        """Rationals read best, so the exact engine has a short turn before the balls and a long one after them."""
        bench, work = self.bench, 4 * BALL_COST * (self.pilot.work + 1000)
        enclosure = Encloser(bench, self.case, self.key, self.allowance.exact).exactly(replicate)
        if enclosure and (enclosure.status != "unknown" or bench.runs_python):
            return enclosure
        encloser = Encloser(bench, self.case, self.key, self.close_call.exact)
        enclosed = encloser.in_balls(replicate, 1, work)
        return (enclosed and of_one_run(enclosed, lower=bench.claim.lower)) or encloser.exactly(replicate)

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
        if samples.weights is None and not holds:
            enclosure = self._enclosed_run(0)
            if enclosure and (enclosure.status == "violated" or not bench.runs_python and enclosure.status != "unknown"):
                return self._from_enclosure(enclosure)
            # What the code returned may be within its own rounding, or its tolerance, of a point that meets the claim.
            if enclosure and bench.runs_python and math.isfinite(excess_of_worst):
                holds, error = True, excess_of_worst
        elif not bench.runs_python and (solved := self._solve_exactly(self.allowance if holds else self.close_call)):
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
            with suppress(RunError, Unmet):
                first = self.bench.sampler.sample(replace(self.case, values={**self.case.values, horizon: 1}), 0, 0, 1)
                sizes += filter(math.isfinite, map(float, (first.measured[0], first.bound[0])))
        return max(_LAST_DIGITS * abs(bound), _FAR_BELOW * max(map(abs, sizes))) if math.isfinite(bound) else 0.0

    def _broken_run(self, replicate: int) -> Examined | None:
        if self.bench.runs_python:
            self.bench.sampler.sample(self.case, self.key, replicate, 1)  # raises if the code fails on that run
        enclosure = self._enclosed_run(replicate) if self.bench.claim.kind == "sure" else None
        return self._from_enclosure(enclosure, replicate) if enclosure and enclosure.status == "violated" else None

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
        enclosure = None if holds else self._enclosed_run(tally.largest_replicate)
        if enclosure and enclosure.status == "violated":
            return self._from_enclosure(enclosure, tally.largest_replicate)
        if enclosure and (broken := self._another_broken_run(tally.count)):
            return broken
        if enclosure and self.bench.runs_python and math.isfinite(measured - bound):
            holds, error = True, abs(measured - bound)
        note = _undefined_note(tally) or ("" if holds else _MISLED if enclosure else "too long to confirm exactly")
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
            note=UNRESOLVED if is_unresolved else note,
            **_no_ratio(is_unresolved),
        )
        return Examined(check, self.case, self.key, leans_against=not (holds or enclosure))

    def _another_broken_run(self, count: int) -> Examined | None:
        """The worst run was rounding, which may have hidden a real one."""
        samples = self.bench.sampler.sample(self.case, self.key, 0, min(count, 64 * _RUNS_IN_DOUBT))
        encloser = Encloser(self.bench, self.case, self.key, self.allowance.exact)
        for replicate in np.flatnonzero(self.bench.sign * samples.measured > self.bench.sign * samples.bound)[:_RUNS_IN_DOUBT]:
            if (enclosure := encloser.exactly(int(replicate))) and enclosure.status == "violated":
                return self._from_enclosure(enclosure, int(replicate))
        return None

    def _sampled_mean(self) -> Examined:
        tilted = self.bench.tilted(self.case, self.pilot)
        if tilted is self.case or self.allowance.replicates:
            return self._mean()
        weighed = replace(self, case=tilted)._mean()
        # Weights have no upper limit, and a claim in probability is upheld only by a test that needs one.
        if self.bench.claim.kind == "probability" and weighed.check.status != "violated" and not weighed.leans_against:
            return self._mean()
        return weighed

    def _mean(self) -> Examined:
        framing = self._framing()
        usual, most = self._affordable(self.allowance), self._affordable(self.close_call)
        tally, total = None, self.allowance.replicates or 64
        while True:
            tally = self._extend(tally, total, framing)
            reading = sampling.read_mean(tally, framing, self.alpha, valid_only=self._needs_valid_limit)
            if self.allowance.replicates or not _is_worth_doubling(reading, tally, framing, usual, most):
                break
            total *= 2

        status, note, bet, leans_against = reading.status, _undefined_note(tally), None, reading.leans_against
        if status == "violated" or (leans_against and not tally.undefined):
            recount = Recount(self.bench, self.case, self.key, self.alpha, self.close_call.exact)
            settled = self._recounted(recount, tally, framing, may_win=status == "violated")
            if recount.bet.is_won:
                status, bet = "violated", recount.bet
            elif settled:
                (tally, reading), status, leans_against = settled, "holds", False
            else:
                status, leans_against = "undecided", not recount.floats_mislead
                note = _why_open(recount) if reading.status == "violated" or recount.floats_mislead or recount.bet.floor == -math.inf else note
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
            replicates=max(tally.count, bet.runs if bet and not self.allowance.replicates else 0),
            status=status,
            evidence="statistical" if reading.is_valid else "asymptotic",
            method="importance sampling" if self.case.least_chance else "Monte Carlo",
            trivial=is_unresolved,
            note=UNRESOLVED if is_unresolved else note,
            **_no_ratio(is_unresolved),
        )
        is_defined = tally.undefined < tally.count
        return Examined(check, self.case, self.key, leans_against=leans_against and is_defined, bet=bet)

    @property
    def _needs_valid_limit(self) -> bool:
        return self.bench.claim.kind == "probability" and not self.case.least_chance

    def _recounted(
        self, recount: Recount, floats: Tally, framing: Framing, *, may_win: bool
    ) -> tuple[Tally, sampling.Reading] | None:
        """Goes on until the bet is won, or returns a tally of upper limits by which the claim holds after all."""
        tally, most = None, max(8 * floats.count, _MOST_RECOUNTED)
        while not (recount.bet.is_won or recount.is_stuck) and recount.bet.runs < most:
            first, (highs, bounds) = recount.bet.runs, recount.advance()
            batch = tally_of(highs / framing.unit + framing.threshold, bounds, framing, first)
            tally = tally + batch if tally else batch
            if recount.floats_mislead and tally.count >= floats.count and not recount.bet.is_won:
                reading = sampling.read_mean(tally, framing, self.alpha, valid_only=self._needs_valid_limit)
                if reading.status == "holds":
                    return tally, reading
            is_hopeless = not (may_win and recount.bet.floor > -math.inf or recount.floats_mislead)
            if is_hopeless or recount.work > BALL_COST * self.close_call.sampling / 8:
                break
        return None


def _why_open(recount: Recount) -> str:
    if recount.floats_mislead:
        return _MISLED
    if recount.bet.floor == -math.inf:
        return "the claim looks false, but no valid test applies: the measured side has no known limit"
    return "the claim looks false, but too few runs could be computed with their rounding accounted for"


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
