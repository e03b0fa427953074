"""Plain instances, each followed up the horizons for as long as its ratio grows.

A bias in a method's steps, or a term of the wrong order, shows only in a long run. At short horizons such an instance
scores less than many others, so the evolution drops it. Here it competes with nothing but itself.
"""

import math

from boundcheck.problems.genes import Gene
from boundcheck.search.optimise import costs
from boundcheck.search.optimise.continuation import climbed, tenfold
from boundcheck.search.optimise.evolution import Evolution
from boundcheck.search.optimise.trials import USELESS, Trial
from boundcheck.search.space import Recipe
from boundcheck.search.space.symbols import LOOSE

_FIRST_HORIZON = 100
_CLIMBS = (14 * costs.TRIAL, 25 * costs.TRIAL, 80 * costs.TRIAL)  # at that horizon, and at each tenfold
LEAST_WORK = 30 * costs.TRIAL
_UNUSUAL = 0.45  # the share of its choices that an instance draws
_SPREAD = 2.0  # of its scales, in powers of e. Equal ones would often cancel
# The last option of these puts the minimiser on the edge, and the start on the minimiser, where only noise can move it.
_REGIMES, _LAST, _IN_A_REGIME = ("edge", "start.where"), 99, 0.3
_DRAWS = 8
# In score: the least growth in a decade, and how near the bound it must be heading within a few more.
_GROWS, _NEAR, _DECADES = 0.25, -0.3, 2


def follow_plain_instances(evolution: Evolution, family: int, work: float) -> None:
    ledger = evolution.prober.ledger
    limit = ledger.spent + work
    while ledger.spent < limit:
        if trial := _plain(evolution, family):
            _follow(evolution, trial)


def _plain(evolution: Evolution, family: int) -> Trial | None:
    """With tight constants, ordinary sizes and few features, and if possible with noise."""
    random, space = evolution.random, evolution.space

    def draw(gene: Gene) -> float:
        if gene.kind == "choice":
            return gene.at(random.random()) if random.random() < _UNUSUAL else gene.simplest
        return gene.simplest * math.exp(random.gauss(0, _SPREAD)) if gene.kind == "log" else gene.simplest

    for attempt in reversed(range(_DRAWS)):
        genes = {"family": family, **{LOOSE + name: 0 for name in space.program.symbols}}
        genes |= {name: _LAST for name in _REGIMES if random.random() < _IN_A_REGIME}
        trial = evolution.consider(Recipe(genes, space.at_horizon(_FIRST_HORIZON)), draw, needs_lead=True)
        if trial and trial.score > USELESS + 1 and (trial.paths > 1 or not attempt):
            return trial
    return None


def _follow(evolution: Evolution, start: Trial) -> None:
    trial, shorter = climbed(evolution, start, _CLIMBS[0]), None
    for work in _CLIMBS[1:]:
        if trial.score > 0 or 10 * (trial.horizon or 1) > evolution.space.longest:
            return
        if not (longer := tenfold(evolution, trial, shorter)):
            return
        shorter, trial = trial, climbed(evolution, longer, work)
        if (growth := trial.score - shorter.score) < _GROWS or trial.score + _DECADES * growth < _NEAR:
            return
