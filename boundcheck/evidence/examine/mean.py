"""A sampled check of a claim in expectation or in probability."""

import math
from dataclasses import replace

from boundcheck.evidence import sampling
from boundcheck.evidence.checks import make_check
from boundcheck.evidence.enclosing import BALL_COST
from boundcheck.evidence.examine.examination import (
    MISLED,
    UNRESOLVED,
    Examination,
    Examined,
    no_ratio,
    undefined_note,
)
from boundcheck.evidence.recount import Recount
from boundcheck.evidence.tally import Framing, Tally, tally_of
from boundcheck.problems.instance import DataModel

_MOST_RECOUNTED = 2**15
_FORESEEN = 8  # times the runs so far; a forecast beyond that is mostly noise
_EXACT_UNIT = 2000  # operations of the tape that take as long as a unit of the exact engine's work
_CLEARLY = 1e-6  # in the framing's unit


def sampled_mean(exam: Examination) -> Examined:
    tilted = exam.bench.tilted(exam.case, exam.pilot)
    if tilted is exam.case or exam.allowance.replicates:
        return _mean(exam)
    weighed = _mean(replace(exam, case=tilted))
    # Weights have no upper limit, and a claim in probability is upheld only by a test that needs one.
    if exam.bench.claim.kind == "probability" and weighed.check.status != "violated" and not weighed.leans_against:
        return _mean(exam)
    return weighed


def _mean(exam: Examination) -> Examined:
    framing = exam.framing()
    usual, most = exam.affordable(exam.allowance), exam.affordable(exam.close_call)
    tally, total = None, exam.allowance.replicates or 64
    while True:
        tally = exam.extend(tally, total, framing)
        if tally.smallest < framing.low - framing.error - _CLEARLY:  # the runs leave the domain, and its floor
            tally, framing = None, replace(framing, low=-math.inf)
            continue
        reading = sampling.read_mean(tally, framing, exam.alpha, valid_only=_needs_valid_limit(exam))
        if exam.allowance.replicates or not _is_worth_doubling(reading, tally, framing, usual, most):
            break
        if solved := _by_moments(exam, reading, tally):
            return solved
        total *= 2

    status, note, bet, leans_against = reading.status, undefined_note(tally), None, reading.leans_against
    if status == "violated" or (leans_against and not tally.undefined):
        excess = (tally.mean - framing.threshold) * framing.unit
        rounding = exam.rounding_behind(excess, tally.mean_bound) if exam.bench.claim.kind == "expectation" else None
        work = exam.close_call.exact * (3 if status == "violated" else 1) if rounding is None else exam.allowance.exact
        recount = Recount(exam.bench, exam.case, exam.key, exam.alpha, work, tally.wealth / tally.count)
        settled = _recounted(exam, recount, tally, framing, may_win=status == "violated")
        if recount.bet.is_won:
            status, bet = "violated", recount.bet
        elif settled:
            (tally, reading), status, leans_against = settled, "holds", False
        elif rounding is not None:
            status, leans_against, framing = "holds", False, replace(framing, error=rounding / framing.unit)
            reading = sampling.Reading("holds", (framing.low, reading.interval[1]), is_valid=False)
        else:
            status, leans_against = "undecided", not recount.floats_mislead
            if reading.status == "violated" or recount.floats_mislead or recount.bet.floor == -math.inf:
                note = _why_open(recount)
    shift = tally.mean_bound if framing.bound_varies else 0.0
    low, measured, high = (
        framing.sign * framing.unit * y + shift for y in (reading.interval[0], tally.mean, reading.interval[1])
    )
    bound = tally.mean_bound if framing.bound_varies else float(exam.pilot.bound[0])
    is_unresolved = status == "holds" and framing.error * framing.unit >= abs(bound)
    check = make_check(
        exam.bench.program,
        exam.case.values,
        measured if tally.undefined < tally.count else math.nan,
        (high, low) if framing.sign < 0 else (low, high),
        bound,
        replicates=max(tally.count, bet.runs if bet and not exam.allowance.replicates else 0),
        status=status,
        evidence="statistical" if reading.is_valid else "asymptotic",
        method="importance sampling" if exam.case.least_chance else "Monte Carlo",
        trivial=is_unresolved,
        note=UNRESOLVED if is_unresolved else note,
        **no_ratio(is_unresolved),
    )
    is_defined = tally.undefined < tally.count
    return Examined(check, exam.case, exam.key, leans_against=leans_against and is_defined, bet=bet)


def _by_moments(exam: Examination, reading: sampling.Reading, tally: Tally) -> Examined | None:
    """For a close call: the exact mean, once it costs less than the runs that seem to be still needed."""
    bench, case = exam.bench, exam.case
    is_close = reading.status == "undecided" and not reading.leans_against
    is_in_reach = not (bench.runs_python or case.least_chance or isinstance(case.instance.objective, DataModel))
    runs = min(reading.replicates_needed, _FORESEEN * tally.count)
    work = min(int(runs * sampling.replicate_work(exam.pilot) / _EXACT_UNIT), exam.close_call.exact)
    if not (is_close and is_in_reach and bench.claim.kind == "expectation" and work > exam.allowance.exact):
        return None
    return exam.solve_exactly(replace(exam.allowance, exact=work), by_moments=True)


def _needs_valid_limit(exam: Examination) -> bool:
    return exam.bench.claim.kind == "probability" and not exam.case.least_chance


def _recounted(
    exam: Examination, recount: Recount, floats: Tally, framing: Framing, *, may_win: bool
) -> tuple[Tally, sampling.Reading] | None:
    """Goes on until the bet is won, or returns a tally of upper limits by which the claim holds after all."""
    tally, most = None, max(8 * floats.count, _MOST_RECOUNTED)
    while not (recount.bet.is_won or recount.is_stuck) and recount.bet.runs < most:
        first, (highs, bounds) = recount.bet.runs, recount.advance()
        batch = tally_of(highs / framing.unit + framing.threshold, bounds, framing, first)
        tally = tally + batch if tally else batch
        if recount.floats_mislead and tally.count >= floats.count and not recount.bet.is_won:
            reading = sampling.read_mean(tally, framing, exam.alpha, valid_only=_needs_valid_limit(exam))
            if reading.status == "holds":
                return tally, reading
        is_dear = recount.work_a_run * _MOST_RECOUNTED > exam.close_call.exact
        if recount.floats_mislead and tally.mean <= framing.threshold and is_dear:  # no refutation is in sight any more
            recount.spend_at_most(exam.close_call.exact // 4)
        is_hopeless = not ((may_win and recount.bet.floor > -math.inf) or recount.floats_mislead)
        if is_hopeless or recount.work > BALL_COST * exam.close_call.sampling / 8:
            break
    return None


def _why_open(recount: Recount) -> str:
    if recount.floats_mislead:
        return MISLED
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
