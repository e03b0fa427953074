"""One instance followed over the horizons, for a claim of a rate."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from boundcheck.engines.streams import derive_key
from boundcheck.errors import TooMuchWork, Unmet
from boundcheck.evidence.checks import make_check
from boundcheck.evidence.rates import fit_exponent
from boundcheck.evidence.results import Check, Rate
from boundcheck.problems.certificate import Case
from boundcheck.problems.genes import Genes
from boundcheck.search.decide.context import Context
from boundcheck.search.optimise.ledger import Ledger
from boundcheck.search.space import Recipe

# Of the exponent of measured/rate. A spare factor log T adds 0.1 at T = 1e4.
TOLERANCE = 0.05
_FITTED_POINTS = 4
_LONGEST = 10**6
_STEEPEST_POWER = -6  # a rate that falls more steeply than this is taken to be geometric
# Between the horizons of a geometric rate, so that its last points lie close to where floats give out.
_FINE_STEP = 1.25
_BATCHES = 16
_SMALLEST = 1e-280


@dataclass(frozen=True)
class Curve:
    """Checks at several horizons, as far as floats resolve the runs."""

    points: list[tuple[Check, Case]]
    rate: Rate | None  # None if it converged to the limit of floats first
    excess: tuple[float, float]  # the interval of the exponent of measured/rate
    is_defined: bool = True
    is_geometric: bool = False

    @property
    def holds(self) -> bool:
        # A geometric method often oscillates, which makes the interval wide, but only by a part of a large exponent.
        is_narrow = self.is_geometric or self.excess[1] <= 6 * TOLERANCE
        return self.is_defined and self.excess[0] <= TOLERANCE and is_narrow

    @property
    def waits_for_a_record(self) -> bool:
        """The best of many iterates falls by jumps, and stays level for decades after a lucky one.

        That shows no exponent, as long as it still falls at times and measured/rate is below its first values.
        """
        sides = [(check.measured, check.bound) for check, _ in self.points if check.measured and check.bound]
        if self.holds or self.is_geometric or not len(self.points) == len(sides) > 2 * _FITTED_POINTS:
            return False
        ratios, last = [measured / bound for measured, bound in sides], sides[-_FITTED_POINTS - 1 :]
        levels = len({measured for measured, _ in last})
        return 1 < levels < len(last) and max(ratios[-_FITTED_POINTS:]) < max(ratios[:_FITTED_POINTS])


class _Point(NamedTuple):
    horizon: int
    check: Check
    case: Case
    error: float  # relative, and standard


def followed(recipe: Recipe, key: int, context: Context) -> tuple[Curve, Ledger]:
    """The rate may set in late, so an instance that misses it is followed further before it counts."""
    longest, ledger = context.ladder[-1], Ledger()
    curve = _curve(context, key, ledger, recipe, longest)
    while not curve.holds and curve.is_defined and longest < _LONGEST and not _has_converged(curve):
        longest *= 10
        farther = _curve(context, derive_key(key, longest), ledger, recipe, longest)
        if len(farther.points) <= len(curve.points) and farther.rate:
            break
        curve = farther
    return curve, ledger


def _has_converged(curve: Curve) -> bool:
    return bool(curve.points) and curve.points[-1][0].trivial


def _curve(context: Context, key: int, ledger: Ledger, recipe: Recipe, longest: int) -> Curve:
    def at(horizons: list[int]) -> list[_Point]:
        """Up to the first that is not resolved."""
        points: list[_Point] = []
        for horizon in horizons:
            try:
                case = context.space.build(Genes(recipe.genes, exact=True), context.space.at_horizon(horizon))
                check, error = measure(context, case, key)
            except Unmet:
                continue
            except TooMuchWork:
                break
            ledger.note(context.space, recipe.genes, case)
            points.append(_Point(horizon, check, case, error))
            if check.measured is None or check.trivial:
                break
        return points

    points = at([round(10 ** (k / 2)) for k in range(2, round(2 * math.log10(longest)) + 1)])
    if points and points[-1].check.measured is None:
        return Curve(_pairs(points), None, (math.inf, math.inf), is_defined=False)
    is_geometric = _is_geometric(points)
    if points and points[-1].check.trivial:
        if not is_geometric:
            return Curve(_pairs(points), None, (-math.inf, -math.inf))
        last = points[-1].horizon
        finer = at(sorted({math.ceil(last / _FINE_STEP**k) for k in range(10)}))
        points = [point for point in points if not finer or point.horizon < finer[0].horizon] + finer
    resolved = [point for point in points if not point.check.trivial and point.check.measured is not None]
    if len(resolved) < 3:
        return Curve(_pairs(points), None, (-math.inf, math.inf), is_geometric=is_geometric)
    return Curve(_pairs(points), *_fit(resolved[-_FITTED_POINTS:], is_geometric), is_geometric=is_geometric)


def _pairs(points: list[_Point]) -> list[tuple[Check, Case]]:
    return [(point.check, point.case) for point in points]


def _is_geometric(points: list[_Point]) -> bool:
    if len(points) < 2:
        return False
    earlier, later = (max(point.check.bound or 0, _SMALLEST) for point in points[-2:])
    return math.log(later) - math.log(earlier) < _STEEPEST_POWER * math.log(points[-1].horizon / points[-2].horizon)


def _fit(points: list[_Point], is_geometric: bool) -> tuple[Rate, tuple[float, float]]:
    """With the interval of the exponent of measured/rate."""
    rows = [(point.horizon, point.check.measured, point.check.bound, point.error) for point in points]
    horizons, measured, bounds, errors = np.array(rows, dtype=float).T
    exponent, interval = fit_exponent(horizons, measured, errors)
    rate = Rate(exponent=exponent, interval=interval, bound_exponent=fit_exponent(horizons, bounds)[0])
    if is_geometric:
        decay, bound_decay = (-float(np.polyfit(horizons, np.log(side), 1)[0]) for side in (measured, bounds))
        rate = rate.model_copy(update={"decay": decay, "bound_decay": bound_decay})
    return rate, fit_exponent(horizons, measured / bounds, errors)[1]


def _sides(context: Context, case: Case, key: int, count: int) -> tuple[float, float, float]:
    """With the standard error of the measured side."""
    bench = context.bench
    if bench.claim.nonlinear and count > 1:
        size = -(-count // _BATCHES)
        sums = bench.estimator.sums(case, key, 0, size * _BATCHES, _BATCHES, None)
        estimate = bench.estimator.estimate(case, sums / size)
        low, high = estimate.interval(1.0)
        return estimate.measured, estimate.bound, (high - low) / 2
    samples = bench.sampler.sample(case, key, 0, count)
    with np.errstate(all="ignore"):
        error = float(samples.measured.std() / math.sqrt(max(count - 1, 1)))
        return float(samples.measured.mean()), float(samples.bound.mean()), error


def measure(context: Context, case: Case, key: int) -> tuple[Check, float]:
    """The check at one horizon, and its relative standard error."""
    bench, allowance = context.bench, context.budget.check.sampling
    longest_run = max(allowance // 2, context.budget.close_call.sampling // 64)
    pilot = bench.sampler.sample(case, key, 0, 1, max_work=longest_run)
    count = 1 if pilot.paths == 1 else context.options.replicates or min(max(allowance // 4 // pilot.work, 48), 1024)
    measured, bound, error = _sides(context, case, key, count)
    is_resolved = measured > max(100 * float(bench.error(case, key, pilot)[0]), _SMALLEST) and bound > _SMALLEST
    check = make_check(
        context.program,
        case.values,
        measured,
        (measured - 3 * error, measured + 3 * error),
        bound,
        replicates=count,
        status="holds",
        evidence="asymptotic",
        method="Monte Carlo" if count > 1 else "one run in floating point",
        trivial=not is_resolved,
        note="" if is_resolved else "the measured side is 0, or lost in rounding",
        ratio=None,  # a rate has no constant to compare with
        ratio_interval=(None, None),
    )
    return check, error / measured if is_resolved else 0.0
