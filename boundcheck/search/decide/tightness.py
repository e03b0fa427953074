"""Which checks say how tight a bound is, and which say nothing at all."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

from boundcheck.engines.streams import derive_key
from boundcheck.errors import RunError, Unmet
from boundcheck.evidence.quantile import quantile_ratio
from boundcheck.evidence.results import Check
from boundcheck.evidence.trivial import BOTH_ZERO, NO_STEP, why_trivial
from boundcheck.problems.certificate import Case
from boundcheck.search.decide import shares
from boundcheck.search.decide.context import Among, Context
from boundcheck.search.decide.parallel import PARTS, one_round, search_among, side_by_side
from boundcheck.search.decide.record import Record
from boundcheck.search.optimise import costs
from boundcheck.search.optimise.evolution import Evolution
from boundcheck.search.optimise.shrink import tidy
from boundcheck.search.optimise.trials import USELESS, Prober, Trial, merit
from boundcheck.search.space import Recipe

_AS_GOOD = 0.01  # in score
_ELITES_TRIED = 20
_EXPLAINS = 0.95  # of an SDP's ratio: a degenerate instance that comes this near is what the SDP has found too


def worst_that_moves(context: Context, evolution: Evolution, worst: Sequence[Trial]) -> list[Trial]:
    """One more trial to report, if the worst are degenerate. To do nothing meets many a bound with equality."""
    if not worst or evolution.is_rigid or not USELESS + 1 < (best := max(map(merit, worst))) <= _AS_GOOD:
        return []
    leaders = [trial for trial in worst if merit(trial) > best - _AS_GOOD]
    if any(not context.watch.movement(trial.case, evolution.prober.key).is_degenerate for trial in leaders):
        return []
    context, moving = search_among(context, evolution.prober, Among(_moves, shows_in_a_run=True))
    _consider_all(context, moving, [trial.recipe for trial in (*worst, *evolution.ranked(0)[:_ELITES_TRIED])])
    work = context.work(shares.NOT_DEGENERATE)
    side_by_side(context, moving, one_round(moving, work / 2, 0.4, moving.bands[:2]))
    leaders = [trial for trial in moving.ranked() if trial.score > USELESS + 1]
    found = _improved(context, moving, leaders, work / 2)
    found = [tidy(moving.prober, trial, context.usual_work(shares.TIDY)) for trial in found]
    evolution.prober.ledger.add(moving.prober.ledger)
    return found


def worst_that_could_fail(context: Context, evolution: Evolution, worst: Sequence[Trial]) -> list[Trial]:
    """One more trial to report, if no algorithm could fail the worst. A large constant needs a long run to bite."""
    prober, last = evolution.prober, max((trial.horizon or 0 for trial in worst), default=0)
    with suppress(RunError, Unmet):
        if not last or not context.space.horizon or any(_could_fail(context, prober, trial.case) for trial in worst):
            return []
    context, telling = search_among(context, prober, Among(_could_fail, shows_in_a_run=True, cost=costs.RANGES))
    affordable = min(int(context.work(shares.COULD_FAIL) / costs.RANGES / 5), _ELITES_TRIED)
    for horizon in (last, 10 * last, 100 * last):
        starts, overrides = (*worst, *evolution.ranked()[:affordable]), context.space.at_horizon(horizon)
        _consider_all(context, telling, [Recipe(trial.recipe.genes, overrides) for trial in starts])
        if telling.elites:
            break
    found = _improved(context, telling, telling.ranked(), context.work(shares.COULD_FAIL))
    prober.ledger.add(telling.prober.ledger)
    return found


def _improved(context: Context, evolution: Evolution, trials: Sequence[Trial], work: float) -> list[Trial]:
    """The best of them, if there is one, after two turns of two climbs side by side."""
    best = sorted(trials, key=merit)[-1:]
    for _ in range(2 * len(best)):
        climb = partial(Evolution.climb_from, trial=best[0], work=work / 4, merit=merit)
        best = [max(side_by_side(context, evolution, [climb, climb]), key=merit)]
    return best


def _moves(context: Context, prober: Prober, case: Case) -> bool:
    return not context.watch.movement(case, prober.key, 8 * prober.max_work).is_degenerate


def _could_fail(context: Context, prober: Prober, case: Case) -> bool:
    samples = context.bench.sampler.sample(case, prober.key, 0, 1, max_work=8 * prober.max_work)
    return not why_trivial(context.program, case, float(samples.bound[0]))


def _consider_all(context: Context, evolution: Evolution, recipes: Sequence[Recipe]) -> None:
    side_by_side(context, evolution, [partial(_consider, recipes=recipes[part::PARTS]) for part in range(PARTS)])


def _consider(evolution: Evolution, recipes: Sequence[Recipe]) -> None:
    for recipe in recipes:
        evolution.consider(recipe)


def graded(context: Context, record: Record) -> Record:
    """With the checks that hold marked as trivial or degenerate, and their quantiles filled in."""
    checks = [(_graded(context, check, case), case) for check, case in record.checks]
    on_instances = [check for check, case in checks if case]
    checks = [(check if case else _like_its_instances(context, check, on_instances), case) for check, case in checks]
    return replace(record, checks=tuple(checks))


def _graded(context: Context, check: Check, case: Case | None) -> Check:
    if check.status != "holds" or context.program.claim.rate:
        return check
    update: dict[str, object] = {}
    # Sides that merely underflow are 0 too, but an exact check then keeps their ratio, and any other is trivial.
    is_zero = check.measured == 0 == check.bound and check.ratio is None and not check.trivial
    if is_zero and context.program.claim.kind != "probability":
        update = {"trivial": True, "note": BOTH_ZERO}
    key = derive_key(context.options.seed, "grades")
    with suppress(RunError):
        if case:
            movement = context.watch.movement(case, key)
            update["degenerate"] = movement.is_degenerate
            if movement.no_step_ran:
                update |= {"trivial": True, "note": NO_STEP}
            update["quantile_ratio"] = quantile_ratio(context.bench, case, key, context.allowance.sampling)
    return check.model_copy(update=update)


def _like_its_instances(context: Context, check: Check, on_instances: list[Check]) -> Check:
    """An SDP has no run to watch, but it took its values from the instance at the same or the next horizon."""

    def horizon(each: Check) -> int:
        return context.space.horizon_in(each.values) or 0

    later = [each for each in on_instances if horizon(each) >= horizon(check) and each.status == "holds"]
    if check.status != "holds" or not later:
        return check
    twin = min(later, key=lambda each: (horizon(each), -(each.ratio or 0)))
    if twin.note == NO_STEP:
        return check.model_copy(update={"trivial": True, "degenerate": True, "note": NO_STEP})
    is_explained = (twin.ratio or 0) >= _EXPLAINS * (check.ratio or math.inf)
    return check.model_copy(update={"degenerate": twin.degenerate and is_explained})
