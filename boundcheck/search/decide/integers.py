"""Follows each integer besides the horizon, such as a dimension, beyond the values that the evolution draws."""

import math
from functools import partial
from itertools import chain
from typing import NamedTuple

from boundcheck.search.decide import shares
from boundcheck.search.decide.context import Context
from boundcheck.search.decide.growth import FAR, FAST, GROWS, affords_tenfold, while_it_gains
from boundcheck.search.decide.parallel import PARTS, side_by_side
from boundcheck.search.optimise.continuation import tenfold
from boundcheck.search.optimise.evolution import Evolution, regime
from boundcheck.search.optimise.trials import USELESS, Trial, merit
from boundcheck.search.space import Recipe
from boundcheck.search.space.parameters import STRETCH

_STARTS, _CLIMBERS = 5, 6
_ROUNDS_WITHOUT_A_SLOPE = 3  # of cheap trials, which take the place of climbs where none has a ratio
_LARGE, _LONG_RUN = 1_000, 1_000
_BEYOND_HORIZONS = 1_000  # how much farther an integer is followed than the horizon, since it may cost nothing


def follow_integers(context: Context, evolution: Evolution, worst: list[Trial]) -> list[Trial]:
    """Takes each other integer through the powers of ten. Gives any trials that are worse than `worst`."""
    # A ratio may fall at first and rise later, and only in one regime, so neither the slope nor the best trial decides.
    starts = [*sorted(worst, key=lambda trial: trial.work)[:2], *evolution.champions(0)][:_STARTS]
    if len(evolution.bands) > 2:  # noise pays for each dimension only once a run has had time to meet them all
        starts += [trial for trial in evolution.champions(2) if regime(trial)[:2] == (True, True)][:1]
    if worst and all(start is not max(worst, key=merit) for start in starts):
        starts.append(max(worst, key=merit))
    to_beat, found, usual = max(map(merit, worst), default=USELESS) + 1e-3, [], evolution.prober.max_work
    for name in context.space.counts if starts else ():
        context.host.progress(0.75, f"following {name}")
        trial, cheap = _followed(context, evolution, name, starts)
        if trial is None:
            continue
        if trial.score <= 0 and not (trial.is_rigid or context.is_proved):
            before, trial = trial, max([trial, *_afresh(context, evolution, name, cheap)], key=merit)
            # What is new at one value may need a larger one.
            if merit(before) + GROWS < merit(trial) <= 0:
                trial = max(trial, _followed(context, evolution, name, [trial])[0] or trial, key=merit)
        found += [trial] if merit(trial) > to_beat else []
    evolution.prober.max_work = max([usual, *(2 * trial.work for trial in found)])
    return found


def _followed(context: Context, evolution: Evolution, name: str, starts: list[Trial]) -> tuple[Trial | None, list[int]]:
    """The best trial that the starts lead to, and the values that were cheap for all of them."""
    rungs, cheap = _scan(context, evolution, name, starts)
    if not rungs:
        return None, cheap
    value = max(rungs, key=lambda value: merit(rungs[value]))
    *earlier, last = rungs.values()
    is_rising = bool(earlier) and last.score > max(earlier[-1].score + GROWS, FAR)
    trial = _between_rungs(evolution, name, value, rungs[value])
    if is_rising and trial.score <= 0 and not trial.is_rigid:
        trial = max(trial, while_it_gains(context, evolution, last, shares.INTEGER_CLIMB), key=merit)
    return trial, cheap


class _Step(NamedTuple):
    """One start, at the value that it has reached."""

    trial: Trial
    is_rising: bool = False
    cost: float = math.inf
    next_cost: float = 0  # a forecast, since a cost may grow as the cube of a size


def _scan(context: Context, evolution: Evolution, name: str, starts: list[Trial]) -> tuple[dict[int, Trial], list[int]]:
    """The best trial at each power of ten, until the range, the budget or the length of a run ends it.

    With the values that were cheap for every start.
    """
    prober, rungs, cheap, steps = evolution.prober, dict[int, Trial](), list[int](), list(map(_Step, starts))
    limit, is_cheap = prober.ledger.spent + context.work(shares.INTEGER_SCAN), True
    farthest = int(min(context.space.counts[name], _BEYOND_HORIZONS * context.budget.farthest))
    for value in (*(10**k for k in range(1, len(str(farthest - 1)))), farthest):
        if prober.ledger.spent >= limit or not steps:
            break
        too_long, tasks = len(prober.ledger.too_long), [partial(_at, name=name, value=value, last=s) for s in steps]
        if not (taken := list(filter(None, side_by_side(context, evolution, tasks)))):
            if len(prober.ledger.too_long) > too_long:
                break
            continue
        taken.sort(key=lambda step: merit(step.trial), reverse=True)
        previous, rungs[value] = list(rungs.values())[-1:], (best := taken[0].trial)
        cheap += [value] * is_cheap
        if best.score > 0 and (not best.is_sampled or best.score > FAST):
            break
        if previous and best.score > previous[0].score + GROWS and affords_tenfold(context, best):
            prober.max_work = max(prober.max_work, 30 * best.work)
        is_cheap &= all(step.next_cost <= context.work(shares.INTEGER_SCAN) for step in taken)
        # Larger values are dearer, so fewer starts go on. One that is rising may take longer.
        steps = [
            step
            for step in taken[: max(len(taken) - 1, 1)]
            if step.next_cost <= context.work(shares.DEAREST_TRIAL if step.is_rising else shares.INTEGER_SCAN)
        ]
    return rungs, cheap


def _at(evolution: Evolution, name: str, value: int, last: _Step) -> _Step | None:
    ledger, start = evolution.prober.ledger, last.trial
    before = ledger.spent
    if not (trial := evolution.consider(_with(start, name, value), to_beat=start.score)):
        return None
    cost = ledger.spent - before
    # A ratio that rose and then fell may only need a longer run, as a method does to meet every coordinate.
    needs_steps = last.is_rising and trial.score < start.score and evolution.space.horizon
    while needs_steps and trial.score <= 0 and (longer := tenfold(evolution, trial, None)):
        if merit(longer) < merit(trial) + FAST / 2:
            break
        trial = longer
    return _Step(trial, trial.score > start.score + GROWS, cost, cost**2 / last.cost)


def _afresh(context: Context, evolution: Evolution, name: str, values: list[int]) -> list[Trial]:
    """New instances at a large value. What breaks a claim only there need not stand out at a small one."""
    work = context.usual_work(shares.INTEGER_AFRESH)
    draw = partial(_drawn, name=name, values=[x for x in values if x <= _LARGE][-2:], work=work / 2 / PARTS)
    # A method with a table meets its terms only in a run of many passes over them.
    long = partial(draw, values=values[:2][-1:], genes={STRETCH: _LONG_RUN})
    draws = [long if k % 2 and context.space.horizon and context.bench.draws else draw for k in range(PARTS)]
    for _ in range(1 if context.bench.draws else _ROUNDS_WITHOUT_A_SLOPE):
        if leaders := _leaders(list(chain.from_iterable(side_by_side(context, evolution, draws)))):
            break
    climb = partial(Evolution.climb_from, work=work / 2 / max(len(leaders), 1), merit=merit)
    return side_by_side(context, evolution, [partial(climb, trial=trial) for trial in leaders])


def _drawn(evolution: Evolution, name: str, values: list[int], work: float, genes: dict | None = None) -> list[Trial]:
    ledger, trials = evolution.prober.ledger, list[Trial]()
    limit = ledger.spent + work
    while values and ledger.spent < limit:
        recipe = Recipe(genes or evolution.short_horizon(), {name: evolution.random.choice(values)})
        trials += filter(None, [evolution.consider(recipe, evolution.drawer())])
    return _leaders(trials)


def _leaders(trials: list[Trial]) -> list[Trial]:
    """Where doing nothing meets the bound, the best trial leads nowhere, so a few of the next best climb too."""
    useful = sorted((trial for trial in trials if trial.score > USELESS + 1), key=merit)
    return list({round(trial.score, 2): trial for trial in useful}.values())[-_CLIMBERS:]


def _between_rungs(evolution: Evolution, name: str, value: int, trial: Trial) -> Trial:
    """A bisection in logarithms, since a claim may fail only for less than a decade."""
    largest = evolution.space.counts[name]
    for factor in (10**0.5, 10**0.25, 10**0.125) if trial.score <= 0 else ():
        for other in sorted({round(value / factor), int(min(round(value * factor), largest))} - {value}):
            attempt = evolution.consider(_with(trial, name, other), to_beat=trial.score)
            if attempt and merit(attempt) > merit(trial) + 1e-3:
                trial, value = attempt, other
    return trial


def _with(trial: Trial, name: str, value: int) -> Recipe:
    return Recipe(trial.recipe.genes, {**trial.recipe.overrides, name: value})
