"""The stages of the search for a violation, and the checks that are reported if there is none."""

from collections.abc import Sequence
from functools import partial

from boundcheck.engines.tape.sampler import DEFAULT_MAX_WORK
from boundcheck.errors import TooMuchWork
from boundcheck.evidence.examine import UNRESOLVED, Examined
from boundcheck.search.decide.confirm import Confirmer
from boundcheck.search.decide.context import Context, merit
from boundcheck.search.decide.parallel import side_by_side
from boundcheck.search.lint import contradictions
from boundcheck.search.optimise.evolution import regime
from boundcheck.search.optimise.polish import polish
from boundcheck.search.optimise.shrink import tidy
from boundcheck.search.optimise.trials import USELESS, Recipe, Trial
from boundcheck.search.space.parameters import HORIZON

_LONGEST_RUN = 10**9  # unless the user asks for more
_FAR, _FAST = -8.0, 0.7  # in score: too far from the bound to chase, and a gain that is worth chasing
_DIP = 0.1
# The share of the work and the share of fresh trials, for each round of evolution.
_ROUNDS = ((0.08, 1.0), (0.08, 0.6), (0.09, 0.3), (0.1, 0.25), (0.1, 0.15), (0.1, 0.1))


def is_rigid(context: Context) -> bool:
    """Whether there is nothing to choose but the horizon."""
    trials = context.evolution.ranked()
    return bool(trials) and all(set(trial.asked) <= {HORIZON} for trial in trials)


def find_admissible(context: Context) -> bool:
    """The first trials. False if no instance meets the assumptions."""
    evolution, prober = context.evolution, context.prober
    evolution.consider(Recipe())
    if is_rigid(context):
        return True
    evolution.draw_with_hypothesis(context.budget.examples, context.share(0.06))
    if not evolution.elites and not prober.ledger.too_long and not contradictions(context.program):
        evolution.evolve(context.share(0.5), fresh=1.0, bands=evolution.bands[:2])
    if not evolution.elites and prober.ledger.too_long:
        _allow_longer_runs(context)
    return bool(evolution.elites)


def _allow_longer_runs(context: Context) -> None:
    """The spec's range, or the user, demands runs beyond the usual limit."""
    prober = context.prober
    shortest = min(prober.ledger.too_long, key=lambda recipe: recipe.genes.get(HORIZON, 0))
    most = DEFAULT_MAX_WORK if context.space.pins else _LONGEST_RUN
    while not context.evolution.elites:
        if prober.max_work >= most:
            raise TooMuchWork(f"a run takes more than {most:.0e} operations; does every loop end?")
        prober.max_work = min(most, 16 * prober.max_work)
        trial = context.evolution.consider(shortest)
    prober.max_work = 3 * trial.work if trial else prober.max_work


def search_widely(context: Context, confirmer: Confirmer | None) -> None:
    """Stops at a refutation, if given a confirmer to confirm one."""
    if is_rigid(context):
        return
    for done, (work, fresh) in enumerate(_ROUNDS):
        if done == 2 and not (confirmer and confirmer.refutes()):
            side_by_side(context, [partial(_tour, work=context.share(0.05))] * 4)
        if confirmer and confirmer.refutes():
            return
        context.progress(0.1 + 0.4 * done / len(_ROUNDS), "searching")
        bands = list(context.evolution.bands) if context.space.has_horizon else [0, 0]
        each = context.share(work / len(bands))
        side_by_side(context, [partial(_evolve, band=band, work=each, fresh=fresh) for band in bands])


def _tour(context: Context, work: float) -> None:
    context.evolution.tour(work)


def _evolve(context: Context, band: int, work: float, fresh: float) -> None:
    context.evolution.evolve(work, fresh=fresh, bands=[band])


def worst_at(context: Context, overrides: dict, work: float) -> Trial | None:
    """The worst trial found with these values, starting from the best ones found with any."""
    evolution = context.evolution
    limit = context.prober.ledger.spent + work / 2
    per_band = zip(*(evolution.ranked(band) or evolution.ranked() for band in evolution.bands), strict=False)
    champions = [trial for band in reversed(evolution.bands) for trial in evolution.champions(band)]
    elites = [*(trial for row in per_band for trial in row), *evolution.ranked()]
    known = {id(trial): trial.recipe for trial in (*elites[: len(evolution.bands)], *champions, *elites)}
    parents = [Recipe(), *known.values()]
    trials: list[Trial] = []
    for parent in parents[:1] if is_rigid(context) else parents[:40]:
        if trial := evolution.consider(
            Recipe(parent.genes, overrides), to_beat=max((t.score for t in trials), default=USELESS)
        ):
            trials.append(trial)
        if context.prober.ledger.spent > limit:
            break
    return improved(context, max(trials, key=merit), work / 2) if trials else None


def improved(context: Context, trial: Trial, work: float) -> Trial:
    if set(trial.asked) <= {HORIZON}:
        return trial
    trial = context.evolution.climb_from(trial, work / 2, merit)
    return polish(context.evolution, trial, work / 2, merit)


def worst_by_horizon(context: Context, ladder: tuple[int, ...], confirmer: Confirmer | None) -> list[Trial]:
    """The trials to report: the worst at each horizon of the ladder, and the worst at any."""
    evolution, trials = context.evolution, list[Trial]()
    horizons = ladder if context.space.has_horizon else ()
    # Two at a time, so that a horizon can still start from what the shorter ones found.
    for done in range(0, len(horizons), 2):
        if confirmer and confirmer.refutes():
            return []
        pair = horizons[done : done + 2]
        context.progress(0.5 + 0.25 * done / len(horizons), f"searching at T = {pair[-1]:,}")
        trials += filter(None, _at_each(context, pair))
    # A horizon that lags behind both its neighbours has missed what they found.
    dips = [
        k for k in range(1, len(trials) - 1) if merit(trials[k]) + _DIP < min(map(merit, trials[k - 1 : k + 2 : 2]))
    ]
    for k, again in zip(dips, _at_each(context, [trials[k].horizon for k in dips]), strict=True):
        trials[k] = max(trials[k], again or trials[k], key=merit)
    if trials:
        trials += _follow_growth(context, trials, confirmer)
    if not trials and not evolution.elites:
        find_admissible(context)  # every elite was dismissed as luck
    leaders = sorted(evolution.ranked(), key=merit, reverse=True)
    if not trials:
        # The spec's range avoids the ladder, or there is no horizon.
        firsts = [max(ranked, key=merit) for band in evolution.bands if (ranked := evolution.ranked(band))]
        # Those that still look like violations have been dismissed as rounding or luck, and must not fill every place.
        doubtful = sum(merit(trial) > 0 for trial in leaders)
        starts = firsts if context.space.has_horizon else leaders[max(doubtful - 2, 0) :][:4]
        trials = [improved(context, trial, context.share(0.3 / len(starts))) for trial in starts]
    elif leaders and merit(leaders[0]) > max(map(merit, trials)) + 1e-3:
        trials.append(improved(context, leaders[0], context.share(0.04)))
    tidied = [trial if trial.score > 0 else tidy(context.prober, trial, context.share(0.015)) for trial in trials]
    return sorted(tidied, key=lambda trial: trial.horizon or 0)


def _at_each(context: Context, horizons: Sequence[int | None]) -> list[Trial | None]:
    work = context.share(0.06)
    return side_by_side(context, [partial(worst_at, overrides={HORIZON: horizon}, work=work) for horizon in horizons])


def _follow_growth(context: Context, rungs: list[Trial], confirmer: Confirmer | None) -> list[Trial]:
    """Goes beyond the ladder for as long as the ratio keeps growing and the runs stay affordable."""
    evolution, prober, last = context.evolution, context.prober, rungs[-1]
    usual, previous, beyond = prober.max_work, rungs[-2].score if len(rungs) > 1 else USELESS, []
    if len(evolution.bands) > 1:
        # Long runs have had few trials. A regime that gains fast with the horizon gets more.
        earlier = {regime(trial): trial.score for band in evolution.bands[:-1] for trial in evolution.champions(band)}
        rising = [
            t for t in evolution.champions(evolution.bands[-1]) if _FAR < t.score > earlier.get(regime(t), 0) + _FAST
        ]
        if rising and not (confirmer and confirmer.refutes()):
            context.progress(0.75, "following a ratio that grows with T")
            start = max([*rising, last] if last.score > previous + _FAST else rising, key=merit)
            plain = tidy(prober, start, context.share(0.1))
            if (climbed := evolution.climb_from(plain, context.share(0.6), merit)).score > last.score:
                last, beyond = climbed, [climbed]
    while previous + 0.02 < last.score <= 0 and 10 * (last.horizon or 0) <= context.budget.farthest:
        if 10 * last.work * (48 if last.is_sampled else 16) > context.share(0.25) or context.bench.runs_python:
            break
        prober.max_work = 30 * last.work
        trial = evolution.consider(Recipe(last.recipe.genes, {HORIZON: 10 * (last.horizon or 1)}), to_beat=last.score)
        if trial is None or trial.score <= last.score:
            break
        if _FAR < trial.score <= 0 and trial.score > last.score + _FAST / 2:
            trial = evolution.climb_from(trial, context.share(0.4), merit)
        previous, last, beyond = last.score, trial, [trial]
    prober.max_work = max(usual, 2 * last.work)
    return beyond


def check_all(context: Context, trials: list[Trial], confirmer: Confirmer) -> None:
    set_aside: list[Examined] = []
    for done, trial in enumerate(trials):
        context.progress(
            0.75 + 0.2 * done / len(trials), "checking" + (f" T = {trial.horizon:,}" if trial.horizon else "")
        )
        examined = context.confirm(trial)
        if examined is None:
            continue
        if examined.check.status == "violated" and not context.refutation:
            confirmer.refutes_with(trial, examined)
        is_too_close = examined.check.status == "undecided" and not examined.leans_against
        if (is_too_close and not context.options.replicates) or examined.check.note == UNRESOLVED:
            set_aside.append(examined)
        else:
            context.record(examined)
    has_evidence = any(not check.trivial for check, _ in context.checks)
    for examined in set_aside:
        if has_evidence and context.space.has_horizon:
            context.not_covered.append(_too_close(examined))
        else:
            context.record(examined)


def _too_close(examined: Examined) -> str:
    check = examined.check
    low, high = ("?" if end is None else f"{end:.3g}" for end in check.ratio_interval)
    reason = check.note or f"the ratio lies in [{low}, {high}] after {check.replicates:,} runs"
    return f"T = {check.values[HORIZON]:,} was tried but not decided: {reason}."
