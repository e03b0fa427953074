"""Follows a ratio that grows with the horizon, beyond the values that the evolution draws."""

from collections.abc import Callable
from functools import partial

from boundcheck.search.decide import shares
from boundcheck.search.decide.context import Context
from boundcheck.search.decide.parallel import side_by_side
from boundcheck.search.optimise.continuation import climbed, tenfold
from boundcheck.search.optimise.evolution import Evolution, regime
from boundcheck.search.optimise.shrink import tidy
from boundcheck.search.optimise.trials import USELESS, Trial, merit
from boundcheck.search.space import Recipe

# In score: too far from the bound to chase, a gain that is worth chasing, and the least that counts as growth.
FAR, FAST, GROWS = -8.0, 0.7, 0.02
_LEGS = 6


def follow_horizon(context: Context, evolution: Evolution, rungs: list[Trial], stop: Callable[[], bool]) -> list[Trial]:
    """Goes beyond the ladder for as long as the ratio keeps growing and the runs stay affordable."""
    prober, last = evolution.prober, rungs[-1]
    usual, previous = prober.max_work, rungs[-2].score if len(rungs) > 1 else USELESS
    leads = [(last, previous)]  # each with its score at a shorter horizon
    if len(evolution.bands) > 1:
        # Long runs have had few trials. A regime that gains fast with the horizon gets more.
        *short, long = map(evolution.champions, evolution.bands)
        earlier = {regime(trial): trial.score for champions in short for trial in champions}
        rising = [(t, before) for t in long if FAR < t.score > (before := earlier.get(regime(t), 0)) + FAST]
        rising = [lead for lead in rising if not stop() and _is_growing(context, evolution, lead[0])]
        if rising:
            context.host.progress(0.75, f"following a ratio that grows with {context.space.horizon}")
            starts = rising + leads if last.score > previous + FAST else rising
            start, before = max(starts, key=lambda lead: merit(lead[0]))
            plain = tidy(prober, start, context.work(shares.GROWTH_TIDY))
            gained = while_it_gains(context, evolution, plain, shares.GROWTH_CLIMB)
            # Where doing nothing meets the bound, the last rung is ahead of it but leads nowhere.
            leads = [(gained, before)] if gained.score > last.score else [(gained, before), *leads]
    best = max((farthest(context, evolution, *lead) for lead in leads), key=lambda trial: trial.score)
    prober.max_work = max(usual, 2 * best.work)
    return [best] if best.score > last.score else []


def _is_growing(context: Context, evolution: Evolution, trial: Trial) -> bool:
    """Its regime may only have been searched less well at the shorter horizons."""
    overrides = {**trial.recipe.overrides, **context.space.at_horizon(max((trial.horizon or 0) // 10, 1))}
    shorter = evolution.consider(Recipe(trial.recipe.genes, overrides), to_beat=trial.score - FAST / 2)
    if shorter and shorter.score + FAST / 2 < trial.score:
        shorter = climbed(evolution, shorter, context.usual_work(shares.GROWTH_LOOK_BACK))
    return not shorter or shorter.score + FAST / 2 < trial.score or shorter.paths == 1 < trial.paths


def farthest(context: Context, evolution: Evolution, last: Trial, previous: float) -> Trial:
    """At tenfold horizons, while each gains on the one before. `previous` is the score at a shorter horizon."""
    shorter = None
    while previous + GROWS < last.score <= 0 and 10 * (last.horizon or 0) <= context.budget.farthest:
        if not affords_tenfold(context, last):
            break
        evolution.prober.max_work = 30 * last.work
        trial = tenfold(evolution, last, shorter)
        if trial is None or trial.score <= last.score:
            break
        if FAR < trial.score <= 0 and trial.score > last.score + FAST / 2:
            trial, shorter = while_it_gains(context, evolution, trial, shares.GROWTH_STEP), last
        previous, last = last.score, trial
    return last


def while_it_gains(context: Context, evolution: Evolution, trial: Trial, share: float) -> Trial:
    """Two climbs side by side, in legs. They end once the pace of the last leg would not bring them to the bound."""
    within = _merit_with_draws if trial.paths > 1 else merit
    for _ in range(_LEGS):
        leg = partial(Evolution.climb_from, trial=trial, work=context.work(share / _LEGS / 2), merit=within)
        before, trial = trial, max(side_by_side(context, evolution, [leg, leg]), key=within)
        if trial.score > 0 or trial.score - before.score < max(GROWS, -trial.score / (2 * _LEGS)):
            break
    return trial


def _merit_with_draws(trial: Trial) -> float:
    """A noisy climb that turns into a run with no draws has found a way to do nothing."""
    return USELESS if trial.paths == 1 and trial.score <= 0 else merit(trial)


def affords_tenfold(context: Context, trial: Trial) -> bool:
    runs = 48 if trial.is_sampled else 16  # that a close look at one trial takes
    return 10 * trial.work * runs <= context.work(shares.DEAREST_TRIAL) and not context.bench.runs_python
