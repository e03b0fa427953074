"""The stages of the search for a violation. Each ends early once `stop` says so."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from itertools import chain

from boundcheck.engines.tape.sampler import DEFAULT_MAX_WORK
from boundcheck.errors import RunError, TooMuchWork
from boundcheck.search.decide import shares
from boundcheck.search.decide.context import Context
from boundcheck.search.decide.growth import follow_horizon
from boundcheck.search.decide.integers import follow_integers
from boundcheck.search.decide.parallel import Task, in_background, one_round, side_by_side
from boundcheck.search.decide.rare_events import follow_rare_events
from boundcheck.search.lint import contradictions
from boundcheck.search.optimise.continuation import up_the_ladder
from boundcheck.search.optimise.evolution import LONG_ROUTE, SHORT_ROUTE, Evolution
from boundcheck.search.optimise.long_runs import LEAST_WORK, follow_plain_instances
from boundcheck.search.optimise.refine import improved, worst_at
from boundcheck.search.optimise.shrink import tidy
from boundcheck.search.optimise.trials import LONG, USELESS, Trial, merit
from boundcheck.search.space import Recipe
from boundcheck.search.space.parameters import STRETCH

Stop = Callable[[], bool]
Listener = Callable[[list[Trial]], None]

_LONGEST_RUN = 10**9  # unless the user asks for more
_TOUR = [LONG_ROUTE] * 6 + [SHORT_ROUTE] * 4  # in small parts, since they fill the gaps between the others
_COMMON = 0.3  # the weight of a family that the program can tell from simpler ones
_SHORT = 100  # the rungs up to this go first, so that the longer ones can start from them
_EVERY_HORIZON = 32
_BETWEEN_RUNGS = (2, 3, 4, 5, 6, 7, 8, 9, 13, 18, 25, 36, 51, 72, 101)
_RIVALS = 6
_AHEAD, _DIP, _NEAR, _WITHIN_REACH, _ALMOST_MET = 0.02, 0.1, -0.7, 1.0, -0.05  # in score


def never() -> bool:
    return False


def find_admissible(context: Context, evolution: Evolution) -> bool:
    """The first trials. False if no instance meets the assumptions."""
    ledger = evolution.prober.ledger
    if evolution.consider(Recipe()):
        return True
    evolution.evolve(context.usual_work(shares.FIRST_DRAWS), fresh=1.0, bands=evolution.bands[:2])
    if not evolution.elites and not ledger.too_long and not contradictions(context.program):
        evolution.evolve(context.work(shares.FIRST_ADMISSIBLE), fresh=1.0, bands=evolution.bands[:2])
    if not evolution.elites and ledger.too_long:
        _allow_longer_runs(evolution, DEFAULT_MAX_WORK if context.space.pins else _LONGEST_RUN)
    return bool(evolution.elites)


def _allow_longer_runs(evolution: Evolution, most: int) -> None:
    """The spec's range, or the user, demands runs beyond the usual limit."""
    prober = evolution.prober
    shortest = min(prober.ledger.too_long, key=lambda recipe: recipe.genes.get(STRETCH, 0))
    while not evolution.elites:
        if prober.max_work >= most:
            raise TooMuchWork(f"a run takes more than {most:.0e} operations; does every loop end?")
        prober.max_work = min(most, 16 * prober.max_work)
        trial = evolution.consider(shortest)
    prober.max_work = 3 * trial.work if trial else prober.max_work


def search_widely(context: Context, evolution: Evolution, stop: Stop = never, rounds: slice = slice(None)) -> None:
    if evolution.is_rigid:
        return None if rounds.start else _scan_horizons(context, evolution, stop)
    for done, (share, fresh) in list(enumerate(shares.ROUNDS))[rounds]:
        if stop():
            return
        context.host.progress(0.1 + 0.4 * done / len(shares.ROUNDS), "searching")
        tasks = one_round(evolution, context.usual_work(share), fresh)
        if done == 0:
            work = context.usual_work(shares.HYPOTHESIS)
            tasks.insert(0, partial(Evolution.draw_with_hypothesis, examples=context.budget.examples, work=work))
            evolution.awaited.append(in_background(context, evolution, _long_runs(context, evolution)))
        side_by_side(context, evolution, tasks)
        _leave_idle_runs(context, evolution)


def _leave_idle_runs(context: Context, evolution: Evolution) -> None:
    """A long run that takes no step, as when an epoch is longer than the horizon, may meet the bound exactly.

    No other trial could then take its place by degrees. So from now on such runs are left to the short horizons.
    """
    prober = evolution.prober
    long = [trial for trial in evolution.ranked() if (trial.horizon or 0) > LONG and trial.score > _ALMOST_MET]
    idle = min(long, key=lambda trial: trial.steps, default=None)
    with suppress(RunError):
        if idle and idle.steps < LONG and context.watch.movement(idle.case, prober.key).no_step_ran:
            prober.least_steps = max(prober.least_steps, idle.steps + 1)
    evolution.forget(lambda trial: prober.is_idle(trial.score, trial.steps, trial.horizon))


def begin_tour(context: Context, evolution: Evolution) -> Callable[[], list[Trial]]:
    """No other stage waits for it, so it fills the gaps in all of them. What this returns ends it, with its elites."""
    tour = partial(Evolution.tour, work=context.usual_work(shares.TOUR / len(_TOUR)))
    routes = () if evolution.is_rigid else _TOUR
    finish = in_background(context, evolution, [partial(tour, route=route) for route in routes])

    def new_elites() -> list[Trial]:
        before = dict(evolution.elites)
        finish()
        return [trial for niche, trial in evolution.elites.items() if trial is not before.get(niche)]

    return new_elites


def overtaking(context: Context, evolution: Evolution, found: Sequence[Trial], worst: Sequence[Trial]) -> list[Trial]:
    """One more trial to report, if one of those found is clearly ahead of the worst."""
    if not (found and worst) or merit(leader := max(found, key=merit)) - leader.luck < max(map(merit, worst)) + _AHEAD:
        return []
    leader = improved(evolution, leader, context.usual_work(shares.LEADER))
    return [_tidied(evolution, leader, context.usual_work(shares.TIDY))]


def _long_runs(context: Context, evolution: Evolution) -> list[Task]:
    """A task for each family. Without noise, long runs are cheap and smooth enough for the evolution alone."""
    space = context.space
    if space.stated or len(evolution.bands) < 4 or not (context.bench.draws and evolution.prober.traces):
        return []
    families = [k for k, weight in enumerate(space.weights) if weight >= _COMMON]
    work = context.usual_work(shares.LONG_RUNS / max(len(families), 1))
    # Each follows one instance at least, which a small budget cannot pay for.
    return [partial(follow_plain_instances, family=family, work=work) for family in families if work > LEAST_WORK]


def _scan_horizons(context: Context, evolution: Evolution, stop: Stop) -> None:
    """Where nothing else can be chosen: every short horizon, and ever fewer of the longer ones, odd and even."""
    ledger = evolution.prober.ledger
    limit, stretch = ledger.spent + context.work(shares.HORIZON_SCAN), 1
    while context.space.horizon and stretch < context.space.longest and ledger.spent < limit and not stop():
        stretch += 1 + 2 * (stretch // _EVERY_HORIZON)
        evolution.consider(Recipe({STRETCH: stretch}))


def worst_trials(
    context: Context, evolution: Evolution, ladder: Sequence[int], stop: Stop = never, on_short: Listener | None = None
) -> list[Trial]:
    """The trials to report: the worst at each horizon of the ladder, and the worst at any.

    `on_short` is given the worst of the short runs, before the long ones are searched.
    """
    rungs = ladder if context.space.horizon else ()
    trials = None if stop() else _worst_by_horizon(context, evolution, rungs, stop, on_short)
    if trials is None:
        return []
    if trials:
        trials += follow_horizon(context, evolution, trials, stop)
    if not trials and not evolution.elites:
        find_admissible(context, evolution)  # every elite was dismissed as luck
    leaders = sorted(evolution.ranked(), key=merit, reverse=True)
    if not trials:
        # The spec's range avoids the ladder, or there is no horizon.
        firsts = [max(ranked, key=merit) for band in evolution.bands if (ranked := evolution.ranked(band))]
        # Those that still look like violations have been dismissed as rounding or luck, and must not fill every place.
        doubtful = sum(merit(trial) > 0 for trial in leaders)
        starts = firsts if context.space.horizon else leaders[max(doubtful - 2, 0) :][:4]
        improve = partial(improved, work=context.usual_work(shares.WITHOUT_LADDER / max(len(starts), 1)))
        trials = side_by_side(context, evolution, [partial(improve, trial=trial) for trial in starts])
    elif leaders and merit(leaders[0]) > max(map(merit, trials)) + 1e-3:
        trials.append(improved(evolution, leaders[0], context.usual_work(shares.LEADER)))
    if not stop():
        trials += follow_integers(context, evolution, trials)
    if not stop() and not context.is_proved:
        trials += follow_rare_events(context, evolution)
    tidy_up = partial(_tidied, work=context.usual_work(shares.TIDY))
    tidied = side_by_side(context, evolution, [partial(tidy_up, trial=trial) for trial in trials])
    return sorted(tidied, key=lambda trial: trial.horizon or 0)


def _tidied(evolution: Evolution, trial: Trial, work: float) -> Trial:
    return trial if trial.score > 0 else tidy(evolution.prober, trial, work)


def _worst_by_horizon(
    context: Context, evolution: Evolution, ladder: Sequence[int], stop: Stop, on_short: Listener | None
) -> list[Trial] | None:
    """None if it was stopped."""

    def at_each(horizons: Sequence[int]) -> list[Trial | None]:
        worst = partial(worst_at, work=work)
        if horizons:
            text = f"searching at {context.space.horizon} = {horizons[-1]:,}"
            context.host.progress(0.5 + 0.25 * ladder.index(horizons[0]) / len(ladder), text)
        return side_by_side(
            context, evolution, [partial(worst, overrides=context.space.at_horizon(T)) for T in horizons]
        )

    work = context.usual_work(shares.ONE_HORIZON_IF_PROVED if context.is_proved else shares.ONE_HORIZON)
    trials = list(filter(None, at_each([T for T in ladder if T <= _SHORT])))
    if stop():
        return None
    if on_short:
        on_short(_short_leaders(evolution, trials))
    onward = partial(_onward, last=max(ladder, default=0), work=shares.CARRIED * work)
    tasks = [partial(onward, trial=trial) for trial in trials[::-1]]
    if trials and max(ladder) > _SHORT:
        tasks.insert(0, partial(_rival_onward, trial=trials[-1], last=max(ladder), work=shares.RIVAL * work))
    followers = list(chain(*side_by_side(context, evolution, tasks)))
    evolution.catch_up()
    if stop():
        return None
    trials += filter(None, at_each([T for T in ladder if T > _SHORT]))
    trials = [max([trial, *(t for t in followers if t.horizon == trial.horizon)], key=merit) for trial in trials]
    # A horizon that lags behind its neighbours has missed what they found.
    neighbours = {k: trials[k - 1 : k + 2 : 2] for k in range(1, len(trials))}
    dips = [k for k, others in neighbours.items() if merit(trials[k]) + _DIP < min(map(merit, others))]
    for k, again in zip(dips, at_each([trials[k].horizon or 0 for k in dips]), strict=True):
        trials[k] = max(trials[k], again or trials[k], key=merit)
    return None if stop() else trials


def _short_leaders(evolution: Evolution, at_rungs: list[Trial]) -> list[Trial]:
    """Those below the last of the short rungs, and the best trial between rungs if it is ahead of them."""
    rungs, others = ([t for t in each if (t.horizon or 0) < _SHORT] for each in (at_rungs, evolution.ranked()))
    leader = max([*rungs, *others], key=merit) if rungs else None
    return [*rungs, leader] if leader and merit(leader) > max(map(merit, rungs)) + 1e-3 else rungs


def _onward(evolution: Evolution, trial: Trial, last: int, work: float) -> list[Trial]:
    """What is worst at one rung is often so at the next, once its scales have followed the horizon."""
    # A trial that comes near the bound at a rung may pass it a few steps earlier or later.
    for horizon in _BETWEEN_RUNGS if trial.score > _NEAR else ():
        evolution.consider(Recipe(trial.recipe.genes, evolution.space.at_horizon(horizon)), to_beat=trial.score)
    is_worth_it = evolution.prober.traces and (trial.horizon or 0) > 1 and trial.score > USELESS + 1
    return up_the_ladder(evolution, trial, last, work) if is_worth_it else []


def _rival_onward(evolution: Evolution, trial: Trial, last: int, work: float) -> list[Trial]:
    """The best of another family. What is worst at the trial's horizon may not reach a longer one, as a staircase."""
    if not evolution.prober.traces:
        return []
    family, here = trial.recipe.genes.get("family"), evolution.space.at_horizon(trial.horizon or 1)
    others = [each for band in evolution.bands[1:3] for each in evolution.ranked(band)]
    others = sorted((each for each in others if each.recipe.genes.get("family") != family), key=merit)[-_RIVALS:]
    starts = [start for each in others if (start := evolution.consider(Recipe(each.recipe.genes, here)))]
    if not starts:
        return []
    rival = improved(evolution, max(starts, key=merit), work)
    return [rival, *up_the_ladder(evolution, rival, last, work)] if rival.score > trial.score - _WITHIN_REACH else []
