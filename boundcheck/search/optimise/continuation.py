"""Carries a worst case from horizons at which it is cheap to climb to one at which it is dear.

Its scales mostly follow powers of the horizon, as a Huber function's width follows 1/T.
"""

import math
from collections.abc import Mapping

from boundcheck.problems.numbers import Number
from boundcheck.search.optimise import costs
from boundcheck.search.optimise.evolution import Evolution
from boundcheck.search.optimise.generations import CLIMB, POLISH, least_work
from boundcheck.search.optimise.trials import USELESS, Trial
from boundcheck.search.space import Overrides, Recipe

_CHEAP = (25, 100)  # horizons
_LEAST_WORK = 10 * costs.TRIAL
_DEAREST = 3  # times the work
_POWERS = (-2, -1.5, -1, -0.5, 0, 0.5, 1, 1.5, 2)


def carried(evolution: Evolution, trial: Trial, overrides: Overrides, work: float) -> list[Recipe]:
    """The powers are read off the worst cases near the trial at two short horizons."""
    space, ends = evolution.space, list[Trial]()
    horizon = space.horizon_in(overrides)
    if not (space.horizon and evolution.prober.traces and horizon and horizon > 2 * _CHEAP[-1]):
        return []
    for cheap in reversed(_CHEAP):
        start = evolution.consider(Recipe(trial.recipe.genes, {**overrides, **space.at_horizon(cheap)}))
        if start is None:
            return []
        ends.append(trial := evolution.climb_in_generations(start, max(work / 2, _LEAST_WORK), POLISH))
    return [Recipe(genes, overrides) for genes in _extrapolated(ends[1], ends[0], horizon)]


def up_the_ladder(evolution: Evolution, trial: Trial, last: int, work: float) -> list[Trial]:
    """The same structure at each tenfold horizon. `work` is that of each climb."""
    path = [trial]
    while 10 * (path[-1].horizon or last) <= last and path[-1].score <= 0:
        start = tenfold(evolution, path[-1], path[-2] if path[1:] else None)
        if start is None or start.score <= USELESS + 1:
            break
        path.append(climbed(evolution, start, work))
    return path[1:]


def climbed(evolution: Evolution, trial: Trial, work: float) -> Trial:
    """With more work, within a limit, where this would not pay for three generations."""
    work = min(max(work, 1.3 * least_work(trial, is_by_lane=True)), _DEAREST * work)
    return trial if trial.score > 1 else evolution.climb_in_generations(trial, work, CLIMB)


def tenfold(evolution: Evolution, longer: Trial, shorter: Trial | None) -> Trial | None:
    """The best start at ten times the horizon: the same genes, or genes that go on changing as they have done."""
    horizon, best = 10 * (longer.horizon or 1), None
    overrides = {**longer.recipe.overrides, **evolution.space.at_horizon(horizon)}
    for genes in (longer.recipe.genes, *(_extrapolated(shorter, longer, horizon) if shorter else ())):
        to_beat = max(longer.score, best.score if best else USELESS)
        trial = evolution.consider(Recipe(genes, overrides), to_beat=to_beat)
        # One that does far less than the last has found a way to stop early.
        if trial and 2 * trial.work > longer.work and (best is None or trial.score > best.score):
            best = trial
    return best


def _extrapolated(shorter: Trial, longer: Trial, horizon: int) -> list[Mapping[str, Number]]:
    """In a straight line, and by the nearest round powers."""
    if not (shorter.horizon and longer.horizon and shorter.horizon < longer.horizon):
        return []
    span = math.log(longer.horizon / shorter.horizon)
    steps = math.log(horizon / longer.horizon) / span
    plain, in_powers = dict(longer.recipe.genes), dict(longer.recipe.genes)
    for name, gene in longer.asked.items():
        now, before = longer.recipe.genes[name], shorter.recipe.genes.get(name)
        if gene.kind == "choice" or before is None or before == now:
            continue
        plain[name] = gene.at(gene.position(now) + steps * (gene.position(now) - gene.position(before)))
        if gene.kind == "log":
            power = min(_POWERS, key=lambda each: abs(each - math.log(now / before) / span))
            in_powers[name] = now * (horizon / longer.horizon) ** power
    return [genes for genes in (plain, in_powers) if genes != longer.recipe.genes]
