"""Means that rest on rare outcomes.

Such an outcome gains on the usual ones only in long runs, and at values of the parameters and constants that suit it
alone. The evolution has too few long trials to get there by small steps, so only those values are searched here.
"""

import math
from dataclasses import replace
from functools import partial

from boundcheck.search.decide import shares
from boundcheck.search.decide.context import Context
from boundcheck.search.decide.parallel import side_by_side
from boundcheck.search.optimise.evolution import Evolution
from boundcheck.search.optimise.generations import CLIMB
from boundcheck.search.optimise.trials import USELESS, Trial, merit
from boundcheck.search.space import Recipe
from boundcheck.search.space.parameters import STRETCH
from boundcheck.search.space.symbols import LOOSE, SLACK
from boundcheck.spec.assumptions import KINDS

# In score: a gain that earns a tenfold horizon, how near the bound it must come, and a violation that is worth a check.
_GAIN, _NEAR, _CLEAR = 0.7, -3.0, 0.5
_IDLE = 3.0  # the most that a feature may add and still be dropped. It is large, since these scores are very noisy
_PACE = CLIMB._replace(enough=_CLEAR)
_IN_GENERATIONS = 0.6  # of a climb's work
_FIRST_SLACK, _AT_MINIMISER = 10, {"start.where": math.inf}
_RUNS = 128  # of a trial. With the usual number, a climb follows the luck of a high moment
_REACHES = (0.5, 0.15, 0.05, 0.02)


def follow_rare_events(context: Context, evolution: Evolution) -> list[Trial]:
    """A trial that looks like a violation, if one is found."""
    rare = [trial for trial in evolution.ranked() if trial.is_rare]
    if not (rare and context.space.horizon and context.program.symbols):
        return []
    # A higher moment lets rare outcomes stay hidden up to long horizons. Elsewhere they must first show promise.
    is_likely = context.program.universals or any(KINDS[each.name].orders for each in context.program.assumptions)
    legs = [*shares.RARE_EVENTS] if is_likely else [shares.RARE_EVENTS_GLANCE, *shares.RARE_EVENTS]
    best, horizon = _plainest(evolution, rare[0]), context.ladder[-1 if is_likely else -2 :][0]
    usual = max((trial.score for trial in evolution.ranked(evolution.bands[-1]) if not trial.is_rare), default=USELESS)
    for leg, share in enumerate(legs):
        start = evolution.consider(Recipe(best.recipe.genes, context.space.at_horizon(horizon)), to_beat=best.score)
        if start is None or (leg and not is_likely and start.score < max(best.score + _GAIN, usual)):
            break
        constants = [] if leg else [name for name in context.program.symbols if LOOSE + name in start.asked]
        starts = [_loosened(evolution, name, start) for name in constants] or [start] * 2
        climbs = [partial(_climb, best=start, other=each, work=context.work(share / len(starts))) for each in starts]
        best, horizon = max(side_by_side(context, evolution, climbs), key=merit), 10 * horizon
        if best.score >= _CLEAR or horizon > context.budget.farthest:
            break
        if share in shares.RARE_EVENTS and best.score < max(start.score + _GAIN, _NEAR):
            break
    return [best] if best.score > 0 else []


def _plainest(evolution: Evolution, trial: Trial) -> Trial:
    """Without the features that add little at the usual values, and that would only blur the search."""
    least = trial.score - _IDLE
    for name, gene in trial.asked.items():
        if trial.recipe.genes.get(name, gene.simplest) != gene.simplest and name != STRETCH:
            plainer = evolution.consider(replace(trial.recipe, genes={**trial.recipe.genes, name: gene.simplest}))
            trial = plainer if plainer and plainer.is_rare and plainer.score > least else trial
    return trial


def _loosened(evolution: Evolution, constant: str, trial: Trial) -> Trial:
    """With one constant loose and the outcome as rare as it can be, if that is admitted.

    The parameters start afresh, since the evolution has left them where rare outcomes matter least.
    """
    genes = {name: x for name, x in trial.recipe.genes.items() if not name.startswith(("real.", LOOSE))}
    genes |= {name: gene.low for name, gene in trial.asked.items() if name.endswith("rarity")}
    genes |= {LOOSE + constant: trial.asked[LOOSE + constant].high, SLACK + constant: _FIRST_SLACK}
    # From the minimiser, if that is still rare, no other part of the bound can draw the climb away.
    starts = (evolution.consider(Recipe(each, trial.recipe.overrides)) for each in (genes | _AT_MINIMISER, genes))
    return next((start for start in starts if start and start.is_rare), trial)


def _merit_if_rare(trial: Trial) -> float:
    return merit(trial) if trial.is_rare else USELESS


def _climb(evolution: Evolution, best: Trial, other: Trial, work: float) -> Trial:
    """In generations from the other trial, and then by single trials, which may loosen any constant."""
    ledger, random = evolution.prober.ledger, evolution.random
    evolution.prober.tilted_runs = _RUNS
    is_same, best = other.recipe == best.recipe, evolution.consider(best.recipe) or best
    other = best if is_same else evolution.consider(other.recipe) or other
    limit, fixed = ledger.spent + work, [name for name in other.asked if not name.startswith(("real.", SLACK))]
    best = max(
        best, evolution.climb_in_generations(other, _IN_GENERATIONS * work, _PACE, _merit_if_rare, fixed), key=merit
    )
    while best.score < _CLEAR and ledger.spent < limit:
        genes, reach = dict(best.recipe.genes), random.choice(_REACHES)
        for name, gene in best.asked.items():
            if name.startswith("real.") and random.random() < 0.5:
                genes[name] = gene.at(gene.position(genes[name]) + random.gauss(0, reach))
            elif name.endswith("rarity"):
                genes[name] = gene.low
        loose = [name for name in evolution.space.program.symbols if SLACK + name in best.asked]
        constant = random.choice(loose if loose and random.random() < 0.7 else evolution.space.program.symbols)
        if switch := best.asked.get(LOOSE + constant):
            slack = (genes[SLACK + constant] if constant in loose else 1) * math.exp(random.gauss(0, 8 * reach))
            genes |= {LOOSE + constant: switch.high if slack > 1 else switch.low, SLACK + constant: max(slack, 1)}
        trial = evolution.consider(Recipe(genes, best.recipe.overrides), to_beat=best.score)
        best = trial if trial and trial.is_rare and trial.score > best.score else best
    return best
