"""Claims of a rate, `O(…)`. No finite run can refute one, so they are upheld or inconclusive."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np

from boundcheck.errors import RunError, Unmet
from boundcheck.evidence.rates import fit_exponent
from boundcheck.evidence.results import Check, Rate
from boundcheck.problems.certificate import Case
from boundcheck.problems.genes import Gene, Genes
from boundcheck.problems.numbers import dot, magnitude, minus
from boundcheck.search.decide import jobs, shares
from boundcheck.search.decide.context import Among, Context
from boundcheck.search.decide.curves import TOLERANCE, Curve, followed, measure
from boundcheck.search.decide.examiner import Examiner
from boundcheck.search.decide.parallel import one_round, side_by_side
from boundcheck.search.decide.record import Record
from boundcheck.search.optimise.evolution import Evolution
from boundcheck.search.optimise.generations import CLIMB
from boundcheck.search.optimise.refine import improved, worst_at
from boundcheck.search.optimise.trials import USELESS, Prober, Trial
from boundcheck.search.space import Recipe
from boundcheck.search.space.symbols import LOOSE, SLACK

_GROWTH_A_DECADE = 1.4  # of the worst measured/rate; a factor log T stays below it from T = 1,000 on
# How far a constant may be from 1. The factor inside O(…) may depend on the constants, and would pass for growth if
# they were free. It cannot outweigh a geometric rate, which takes a large condition number to tell from another.
_NEAR_ONE, _NEAR_ONE_IF_GEOMETRIC = 4, 32
_LOOSENED = 3
_ROUNDS = (0.6, 0.2)  # the part of each round's trials that start from nothing
_SETS_IN_LATE = 10  # with a constant this far from 1, a true rate may show only beyond the longest run
_MUCH_FASTER = 0.25  # in the exponent: such an instance is too easy to say what the method's rate is
_ONE_CONSTANT = "Whether the constant inside O(…) is the same for every instance."


def check_rate(context: Context, evolution: Evolution, examiner: Examiner) -> Record:
    """The checks of the instance that converges most slowly, or of the worst case at each horizon."""

    def follow(recipes: Iterable[Recipe]) -> list[Curve]:
        found = jobs.begun(context, [partial(followed, recipe, examiner.next_test()[0]) for recipe in recipes])()
        for _, ledger in found:
            evolution.prober.ledger.add(ledger)
        return [curve for curve, _ in found]

    context.host.progress(0.1, "fitting rates")
    curves = follow(_moderate_recipes(context, evolution))
    if not any(curve.points for curve in curves):
        return Record()
    is_geometric, envelope = any(curve.is_geometric for curve in curves), None
    if not context.space.stated and all(each.holds or each.waits_for_a_record for each in curves if each.points):
        worst = _worst_at_each_horizon(context, evolution, _NEAR_ONE_IF_GEOMETRIC if is_geometric else _NEAR_ONE)
        if is_geometric:
            hard = follow(Recipe(trial.recipe.genes) for trial in worst)
            # One that is so hard that the bound has hardly begun to fall shows nothing of the rate.
            curves += [curve for curve in hard if curve.is_geometric]
        else:
            envelope = _envelope(context, examiner, worst)
    curves = [curve for curve in curves if curve.points]
    # Those that show no exponent are left to the worst case, if that clearly has the rate.
    is_clear = envelope and envelope.rate and _keeps_pace(envelope.rate)
    telling = [curve for curve in curves if not (is_clear and curve.waits_for_a_record)]
    shown = max(telling or filter(None, [envelope]), key=_slowness)
    if envelope and (not envelope.holds or (envelope.rate and _is_too_easy(shown, envelope.rate))):
        shown = envelope
    status = "holds" if shown.holds else "undecided"
    fitted = sum(curve.rate is not None for curve in telling)
    covered = [f"The rate was fitted on {fitted} of the {len(curves)} instances that were followed."]
    covered += ["It was fitted on the worst case found at each horizon, among constants near 1."] * bool(envelope)
    level = f"The rate on {len(curves) - len(telling)} of the instances, where the measured side falls by rare jumps."
    not_covered = [level] * (len(telling) < len(curves)) if envelope else [_ONE_CONSTANT]
    return Record(
        tuple((check.model_copy(update={"status": status}), case) for check, case in shown.points),
        rate=shown.rate,
        covered=tuple(covered),
        not_covered=tuple(not_covered),
    )


def _keeps_pace(rate: Rate) -> bool:
    return rate.bound_exponent is not None and rate.exponent <= rate.bound_exponent + 2 * TOLERANCE


def _slowness(curve: Curve) -> tuple[bool, bool, float]:
    return not curve.holds, curve.rate is not None, curve.excess[0]


def _is_too_easy(curve: Curve, worst: Rate) -> bool:
    return curve.rate is None or curve.rate.exponent < worst.exponent - _MUCH_FASTER


def _worst_at_each_horizon(context: Context, evolution: Evolution, farthest: float) -> list[Trial]:
    """Any one instance may converge fast in the end, while another is slowest at each horizon."""
    context = replace(context, among=Among(partial(_is_moderate, farthest), shows_in_a_run=False))
    space, moderate = context.space, context.new_evolution()
    moderate.random = evolution.random
    context.host.progress(0.5, "searching for the worst case at each horizon")
    for fresh in _ROUNDS:
        side_by_side(context, moderate, one_round(moderate, context.usual_work(shares.RATE_EVOLUTION / 2), fresh))
    # A constant is seldom drawn loose and yet near 1, so the plainest instances are climbed with every slack free.
    loose = {name: x for each in context.program.symbols for name, x in ((LOOSE + each, math.inf), (SLACK + each, 1))}
    plain = sorted(moderate.champions(), key=lambda trial: trial.case.instance.dimension)[:_LOOSENED]
    short, work = space.at_horizon(context.ladder[:3][-1]), context.usual_work(shares.RATE_HORIZON)
    starts = [Recipe({**genes, **loose}, short) for genes in ({}, *(trial.recipe.genes for trial in plain))]
    side_by_side(context, moderate, [partial(_climb, start=start, work=work / 4) for start in starts])
    # Up and down again, so that the long horizons do not owe their lead to a search that has simply gone on longer.
    horizons, worst = context.ladder[1:], dict[int, Trial]()
    for pair in (horizons[:2], horizons[2:], horizons[2:], horizons[:2]):
        tasks = [partial(worst_at, overrides=space.at_horizon(horizon), work=work) for horizon in pair]
        for horizon, trial in zip(pair, side_by_side(context, moderate, tasks), strict=True):
            if trial and trial.score > (worst[horizon].score if horizon in worst else USELESS + 1):
                worst[horizon] = trial
    # Growth may only mean that the shorter horizons have missed what a longer one found, so they start from it.
    decades = list(pairwise(sorted(worst)))
    for shorter, longer in reversed(decades):
        if not all(worst[b].score > worst[a].score + math.log(_GROWTH_A_DECADE) for a, b in decades):
            break
        if start := moderate.consider(Recipe(worst[longer].recipe.genes, space.at_horizon(shorter))):
            again = partial(improved, trial=start, work=context.work(shares.RATE_SECOND_LOOK / 2))
            worst[shorter] = max(worst[shorter], *side_by_side(context, moderate, [again] * 2), key=lambda t: t.score)
    evolution.prober.ledger.add(moderate.prober.ledger)
    return [worst[horizon] for horizon in sorted(worst)]


def _is_moderate(farthest: float, context: Context, prober: Prober, case: Case) -> bool:
    offset = minus(case.instance.start, case.certificate.optimum.point)
    numbers = [x for name, x in case.values.items() if name != context.space.horizon and not isinstance(x, tuple)]
    return dot(offset, offset) <= 1 and all(1 / farthest <= magnitude(x) <= farthest for x in numbers)


def _climb(evolution: Evolution, start: Recipe, work: float) -> None:
    if trial := evolution.consider(start):
        evolution.climb_in_generations(trial, work, CLIMB)


def _envelope(context: Context, examiner: Examiner, worst: list[Trial]) -> Curve | None:
    """Measured on fresh runs, since the best of many noisy scores is too good."""
    key, _ = examiner.next_test()
    measured = zip(jobs.begun(context, [partial(_measured, trial.case, key) for trial in worst])(), worst, strict=True)
    points = [(check, trial) for check, trial in measured if not check.trivial and check.measured and check.bound]
    if len(points) < 3:
        return None

    def ratios(check: Check) -> tuple[float, float, float]:
        low, middle, high = (
            (x or 0) / (check.bound or 1) for x in (check.interval[0], check.measured, check.interval[1])
        )
        return low, middle, high

    steps = pairwise(ratios(check) for check, _ in points)
    keeps_growing = all(later[0] > _GROWTH_A_DECADE * earlier[2] for earlier, later in steps)
    rate = rate_of_worst(context, [(trial.horizon or 0, ratios(check)[1]) for check, trial in points], worst)
    return Curve([(check, trial.case) for check, trial in points], rate, (math.inf,) * 2 if keeps_growing else (0, 0))


def _measured(case: Case, key: int, context: Context) -> Check:
    return measure(context, case, key)[0]


def rate_of_worst(context: Context, ratios: Sequence[tuple[int, float]], trials: list[Trial]) -> Rate | None:
    """The worst case is the worst ratio times the bound, whose own exponent is read off one instance."""
    if len(ratios) < 3:
        return None
    space, (horizons, factors) = context.space, np.array(ratios).T
    for trial in reversed(trials):
        try:
            cases = [space.build(Genes(trial.recipe.genes), space.at_horizon(T)) for T in horizons]
            bounds = np.array([context.bench.sampler.sample(case, 0, 0, 1).bound[0] for case in cases])
        except (Unmet, RunError):
            continue
        if (bounds > 0).all() and np.isfinite(bounds).all():
            exponent, interval = fit_exponent(horizons, bounds * factors**context.bench.sign)
            return Rate(exponent=exponent, interval=interval, bound_exponent=fit_exponent(horizons, bounds)[0])
    return None


def _moderate_recipes(context: Context, evolution: Evolution) -> Iterator[Recipe]:
    """Instances whose scales are all near 1, so that a rate shows within an affordable horizon."""
    random, seen, wanted = evolution.random, list[object](), context.budget.rate_instances

    def moderate(gene: Gene) -> float:
        if gene.kind == "log":
            return float(f"{gene.simplest * 2 ** random.uniform(-1, 1):.2g}")
        return round(gene.at(random.random() if gene.kind == "choice" else random.uniform(0.25, 0.75)), 2)

    for attempt in range(100 * wanted):
        genes = Genes({}, moderate) if attempt else Genes()
        try:
            case = context.space.build(genes, context.space.at_horizon(context.ladder[-1]))
        except Unmet:
            continue
        # The noise of a stochastic method decides its rate, so most instances should have some.
        is_quiet = context.bench.draws and not case.instance.noise and case.instance.term_count == 1
        numbers = [x for name, x in case.values.items() if name in context.program.symbols and not isinstance(x, tuple)]
        is_late = any(not 1 / _SETS_IN_LATE <= x <= _SETS_IN_LATE for x in numbers)
        if genes.values not in seen and not ((is_quiet or is_late) and seen and attempt < 50 * wanted):
            seen.append(genes.values)
            yield Recipe(genes.values)
        if len(seen) == wanted or not genes.values:
            return
