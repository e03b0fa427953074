"""Claims of a rate, `O(…)`. No finite run can refute one, so they are upheld or inconclusive."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from boundcheck.errors import RunError, TooMuchWork, Unmet
from boundcheck.evidence.checks import make_check
from boundcheck.evidence.rates import fit_exponent
from boundcheck.evidence.results import Check, Rate
from boundcheck.problems.certificate import Case
from boundcheck.problems.genes import Gene, Genes
from boundcheck.problems.numbers import dot, minus
from boundcheck.search.decide.context import Context
from boundcheck.search.decide.stages import worst_at
from boundcheck.search.optimise.trials import USELESS, Recipe, Trial
from boundcheck.search.space.parameters import HORIZON

# Of the exponent of measured/rate. A spare factor log T adds 0.1 at T = 1e4.
TOLERANCE = 0.05
_FITTED_POINTS = 4
_LONGEST = 10**6
_GROWTH_A_DECADE = 1.4  # of the worst measured/rate; a factor log T stays below it from T = 1,000 on


@dataclass(frozen=True)
class Curve:
    """One instance at several horizons, as far as floats resolve its runs."""

    points: list[tuple[Check, Case]]
    rate: Rate | None  # None if it converged to the limit of floats first
    excess: tuple[float, float]  # the interval of the exponent of measured/rate
    is_defined: bool = True

    @property
    def holds(self) -> bool:
        return self.is_defined and self.excess[0] <= TOLERANCE and self.excess[1] <= 6 * TOLERANCE


def check_rate(context: Context) -> Rate | None:
    """Records the checks of the instance that converges most slowly."""
    curves = []
    for done, recipe in enumerate(_moderate_recipes(context)):
        context.progress(done / context.budget.rate_instances, "fitting rates")
        longest = context.ladder[-1]
        curve = _curve(context, recipe, longest)
        # The rate may set in late, so an instance that misses it is followed further before it counts.
        while not curve.holds and curve.is_defined and longest < _LONGEST:
            longest *= 10
            farther = _curve(context, recipe, longest)
            if len(farther.points) <= len(curve.points) and farther.rate:
                break
            curve = farther
        if curve.points:
            curves.append(curve)
    if not curves:
        return None
    slowest = max(curves, key=lambda curve: (not curve.holds, curve.excess[0]))
    context.covered.append(f"The exponent was fitted on each of {len(curves)} moderate instances.")
    envelope = None if context.bench.draws or context.space.stated else _envelope(context)
    if envelope and slowest.holds and (slowest.rate is None or not envelope.holds):
        slowest = envelope
    if envelope:
        context.covered.append("So was that of the worst case found at each horizon, among constants near 1.")
    else:
        context.not_covered.append("Whether the constant inside O(…) is the same for every instance.")
    status = "holds" if slowest.holds else "undecided"
    context.checks += [(check.model_copy(update={"status": status}), case) for check, case in slowest.points]
    return slowest.rate


def _envelope(context: Context) -> Curve | None:
    """Without noise any one instance may converge fast in the end, while another is slowest at each horizon."""

    def is_moderate(case: Case) -> bool:
        offset = minus(case.instance.start, case.certificate.optimum.point)
        numbers = [x for name, x in case.values.items() if name != HORIZON and not isinstance(x, tuple)]
        return dot(offset, offset) <= 1 and all(1 / 16 <= x * x <= 16 for x in numbers)

    context.prober.is_wanted = is_moderate
    context.evolution.evolve(context.share(0.2), fresh=0.4)
    horizons, worst = context.ladder[1:], dict[int, Trial]()
    # Down again, so that the long horizons do not owe their lead to a search that has simply gone on longer.
    for horizon in (*horizons, *reversed(horizons)):
        trial = worst_at(context, {HORIZON: horizon}, context.share(0.06))
        if trial and trial.score > (worst[horizon].score if horizon in worst else USELESS + 1):
            worst[horizon] = trial
    key, _ = context.next_test()
    checks = {T: check for T in sorted(worst) if not (check := _measure(context, worst[T].case, key)[0]).trivial}
    points = [(check, worst[T].case) for T, check in checks.items()]
    if len(points) < 3:
        return None
    ratios = {T: (check.measured or 0) / (check.bound or 1) for T, check in checks.items()}
    keeps_growing = all(later > _GROWTH_A_DECADE * earlier for earlier, later in pairwise(ratios.values()))
    rate = rate_of_worst(context, list(ratios.items()), list(worst.values()))
    return Curve(points, rate, (math.inf, math.inf) if keeps_growing else (0, 0))


def rate_of_worst(context: Context, ratios: Sequence[tuple[int, float]], trials: list[Trial]) -> Rate | None:
    """The worst case is the worst ratio times the bound, whose own exponent is read off one instance."""
    if len(ratios) < 3:
        return None
    horizons, factors = np.array(ratios).T
    for trial in reversed(trials):
        try:
            cases = [context.space.build(Genes(trial.recipe.genes), {HORIZON: T}) for T in horizons]
            bounds = np.array([context.bench.sampler.sample(case, 0, 0, 1).bound[0] for case in cases])
        except (Unmet, RunError):
            continue
        if (bounds > 0).all() and np.isfinite(bounds).all():
            exponent, interval = fit_exponent(horizons, bounds * factors**context.bench.sign)
            return Rate(exponent=exponent, interval=interval, bound_exponent=fit_exponent(horizons, bounds)[0])
    return None


def _moderate_recipes(context: Context) -> Iterator[Recipe]:
    """Instances whose scales are all near 1, so that a rate shows within an affordable horizon."""
    random, seen = context.evolution.random, list[object]()

    def moderate(gene: Gene) -> float:
        if gene.kind == "log":
            return float(f"{gene.simplest * 2 ** random.uniform(-1, 1):.2g}")
        return round(gene.at(random.random() if gene.kind == "choice" else random.uniform(0.25, 0.75)), 2)

    for attempt in range(100 * context.budget.rate_instances):
        genes = Genes({}, moderate) if attempt else Genes()
        try:
            case = context.space.build(genes, {HORIZON: context.ladder[-1]})
        except Unmet:
            continue
        # The noise of a stochastic method decides its rate, so most instances should have some.
        is_quiet = (
            context.bench.draws
            and not case.instance.noise
            and len(getattr(case.instance.objective, "weights", "..")) == 1
        )
        if genes.values not in seen and not (is_quiet and seen and attempt < 50 * context.budget.rate_instances):
            seen.append(genes.values)
            yield Recipe(genes.values)
        if len(seen) == context.budget.rate_instances or not genes.values:
            return


def _curve(context: Context, recipe: Recipe, longest: int) -> Curve:
    horizons = [round(10 ** (k / 2)) for k in range(2, round(2 * math.log10(longest)) + 1)]
    key, _ = context.next_test()
    points, errors = [], []
    for horizon in horizons:
        try:
            case = context.space.build(Genes(recipe.genes, exact=True), {HORIZON: horizon})
            check, error = _measure(context, case, key)
        except Unmet:
            continue
        except TooMuchWork:
            break
        points.append((check, case))
        errors.append(error)
        if check.measured is None:
            return Curve(points, None, (math.inf, math.inf), is_defined=False)
        if check.trivial:
            return Curve(points, None, (-math.inf, -math.inf))
    if len(points) < 3:
        return Curve(points, None, (-math.inf, math.inf))
    tail = [check for check, _ in points[-_FITTED_POINTS:]]
    columns: list = [[c.values[HORIZON] for c in tail], [c.measured for c in tail], [c.bound for c in tail]]
    horizons, measured, bounds = np.array(columns, dtype=float)
    exponent, interval = fit_exponent(horizons, measured, errors[-_FITTED_POINTS:])
    _, excess = fit_exponent(horizons, measured / bounds, errors[-_FITTED_POINTS:])
    return Curve(
        points, Rate(exponent=exponent, interval=interval, bound_exponent=fit_exponent(horizons, bounds)[0]), excess
    )


def _measure(context: Context, case: Case, key: int) -> tuple[Check, float]:
    """The check at one horizon, and its relative standard error."""
    bench, allowance = context.bench, context.budget.check.sampling
    longest_run = max(allowance // 2, context.budget.close_call.sampling // 64)
    pilot = bench.sampler.sample(case, key, 0, 1, max_work=longest_run)
    count = 1 if pilot.paths == 1 else context.options.replicates or min(max(allowance // 4 // pilot.work, 48), 1024)
    samples = bench.sampler.sample(case, key, 0, count)
    with np.errstate(all="ignore"):
        measured, bound = float(samples.measured.mean()), float(samples.bound.mean())
        error = float(samples.measured.std() / math.sqrt(max(count - 1, 1)))
    is_resolved = measured > max(100 * float(bench.error(case, key, pilot)[0]), 1e-280) and bound > 1e-280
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
        note="" if is_resolved else "converged as far as floating point can show",
        ratio=None,  # a rate has no constant to compare with
        ratio_interval=(None, None),
    )
    return check, error / measured if is_resolved else 0.0
