"""Evolution over genes. The best trial of every niche is kept, so that no one kind of instance crowds out the rest."""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import groupby
from random import Random
from typing import NamedTuple

from boundcheck.engines.streams import derive_key
from boundcheck.problems.adversary import genes as adversary
from boundcheck.problems.genes import Gene
from boundcheck.problems.numbers import Number
from boundcheck.search.optimise import costs, generations
from boundcheck.search.optimise.generations import CLIMB, EXPLORE, Pace
from boundcheck.search.optimise.template import Template, runs_side_by_side
from boundcheck.search.optimise.trials import USELESS, Prober, Trial
from boundcheck.search.space import Recipe
from boundcheck.search.space.parameters import STRETCH
from boundcheck.search.space.symbols import SLACK

_BAND_ENDS = (3, 30, 500)  # horizons are searched in bands, each with an equal share of the work
_NICHE_GENES = ("family", "edge", "bends", "terms.order", *adversary.NICHE_GENES)
_MANY_TERMS, _OVERFLOW_HORIZON = 16, 40
_FAR_BEHIND = 0.7  # in score
_RARITIES = (1e-8, 1e-5, 1e-2)
_EVOLUTION_SHARE, _CLIMB_SHARE = 0.5, 0.7  # of their work, which goes to generations
_USUAL_CLIMB, _LONGEST_CLIMB = 14 * costs.TRIAL, 50 * costs.TRIAL

Levels = list[list[Trial]]


class Niche(NamedTuple):
    band: int
    regime: tuple
    kind: tuple


class Route(NamedTuple):
    horizons: tuple[int, ...]
    share: float  # of the work, which goes to generations


# A long run shows a fault in most instances of a structure. A short one needs the right numbers, but they are cheap.
LONG_ROUTE, SHORT_ROUTE = Route((8, 100, 1000, 1000, 1000), 0.35), Route((1, 2, 3, 5), 0.9)


class _Account:
    """Keeps generations to a share of the work. The rest goes to single trials, which can change the structure."""

    def __init__(self, prober: Prober, share: float) -> None:
        self._ledger, self._start, self._share, self._own = prober.ledger, prober.ledger.spent, share * prober.traces, 0

    @property
    def is_due(self) -> bool:
        return self._share > 0 and self._own <= self._share * (self._ledger.spent - self._start)

    @contextmanager
    def charged(self) -> Iterator[None]:
        before = self._ledger.spent
        yield
        self._own += self._ledger.spent - before


class Evolution:
    def __init__(self, prober: Prober, seed: int) -> None:
        self.prober, self.space, self.seed = prober, prober.space, seed
        self.random = Random(derive_key(seed, "hunt"))
        self.elites: dict[Niche, Trial] = {}
        self.suspects: list[Trial] = []  # trials that look like violations, until someone clears the list
        self.awaited: list[Callable[[], object]] = []  # each brings in what was searched in the background
        self._stretches = [1, *(end for end in _BAND_ENDS if end < self.space.longest), self.space.longest]

    def consider(
        self,
        recipe: Recipe,
        draw: Callable[[Gene], Number] | None = None,
        to_beat: float = math.inf,
        *,
        needs_lead: bool = False,
    ) -> Trial | None:
        """A trial is looked at closely if it may beat `to_beat`, or the elite of its niche. A sampled one
        that is far behind the best of its regime is not, since its luck will mislead nobody.

        With `needs_lead`, only a trial that looks like a violation is, and no other becomes an elite.
        """

        def record(trial: Trial) -> float:
            if needs_lead:
                return 0.0
            holder = self.elites.get(self._niche(trial))
            return holder.score if holder else -math.inf

        def worth_a_look(trial: Trial) -> float:
            least = record(trial)
            if trial.is_sampled and trial.score > least and not needs_lead:
                least = max(least, self._best_like(trial) - _FAR_BEHIND)
            return min(to_beat, least)

        trial = self.prober.probe(recipe, draw, to_beat=worth_a_look)
        if trial and trial.score > record(trial):
            self.elites[self._niche(trial)] = trial
        if trial and trial.score > 0:
            self.suspects.append(trial)
        if trial and trial.overflows and self.space.horizon and (trial.horizon or 0) >= _OVERFLOW_HORIZON:
            # A run that diverges passes the bound long before it passes the largest float.
            genes = {**trial.recipe.genes, STRETCH: (trial.horizon or 0) / 8}
            if self.space.horizon in recipe.overrides or genes[STRETCH] < trial.recipe.genes.get(STRETCH, 0):
                self.consider(Recipe(genes))
        return trial

    def catch_up(self) -> None:
        while self.awaited:
            self.awaited.pop(0)()

    def forget(self, is_spurious: Callable[[Trial], bool]) -> None:
        self.elites = {niche: trial for niche, trial in self.elites.items() if not is_spurious(trial)}
        self.suspects = [trial for trial in self.suspects if not is_spurious(trial)]

    def ranked(self, band: int | None = None) -> list[Trial]:
        return [trial for _, trial in self._ranked_niches(band)]

    def champions(self, band: int | None = None) -> list[Trial]:
        """The best trial of each regime."""
        return [levels[0][0] for levels in self._by_regime(band)]

    @property
    def is_rigid(self) -> bool:
        return bool(self.elites) and all(trial.is_rigid for trial in self.elites.values())

    @property
    def bands(self) -> range:
        return range(len(self._stretches) - 1 if self.space.horizon else 1)

    def draw_with_hypothesis(self, examples: int, work: float) -> None:
        """It steers by what a short climb makes of each of its draws."""
        from boundcheck.search.optimise.drawing import climb

        ledger = self.prober.ledger
        limit = ledger.spent + work

        def score(draw: Callable[[Gene], float]) -> float | None:
            trial = self.consider(Recipe(), draw)
            return self.climb_in_generations(trial, work / examples, EXPLORE).score if trial else None

        climb(score, lambda: ledger.spent < limit, examples=examples, key=derive_key(self.seed, "hypothesis"))

    def tour(self, work: float, route: Route) -> None:
        """Every kind of structure, with tight constants and ordinary sizes. Some faults give no slope to climb."""
        random = self.random

        def draw(gene: Gene) -> float:
            if gene.kind == "choice":
                return gene.at(random.random())
            if random.random() < 0.4:
                return gene.simplest
            return gene.simplest * math.exp(random.gauss(0, 3)) if gene.kind == "log" else gene.at(random.random())

        tight, account = {SLACK + name: 1 for name in self.space.program.symbols}, _Account(self.prober, route.share)
        for _ in self._while_within(work):
            horizon = {STRETCH: random.choice(route.horizons)} if self.space.horizon else {}
            trial = self.consider(Recipe({**tight, **horizon}), draw, needs_lead=True)
            if trial and account.is_due:
                with account.charged():
                    self.climb_in_generations(trial, _one_climb(trial), EXPLORE)

    def evolve(self, work: float, *, fresh: float, bands: Sequence[int] | None = None) -> None:
        """`fresh` is the share of trials that start from nothing; the others change an elite."""
        bands, account = bands or self.bands, _Account(self.prober, _EVOLUTION_SHARE)
        for band in bands:
            own, everyone = self._by_regime(band), self._by_regime(None)
            for step in self._while_within(work / len(bands)):
                if step % 8 == 7:
                    own = self._by_regime(band)
                if own and account.is_due and (elite := self._unclimbed(own)):
                    pace = EXPLORE if self.random.random() < fresh else CLIMB
                    with account.charged():
                        self.climb_in_generations(elite, _one_climb(elite), pace)
                    own = self._by_regime(band)
                elif not everyone or self.random.random() < fresh:
                    self.consider(Recipe(self._horizon_in(band)), self.drawer())
                elif own and self.random.random() < 0.85:
                    self._try_to_improve(self._favourite(own), lambda trial: trial.score, is_elite=True)
                else:
                    genes = {**self._favourite(everyone).recipe.genes, **self._horizon_in(band)}
                    self.consider(Recipe(genes), self.drawer())

    def climb_from(self, trial: Trial, work: float, merit: Callable[[Trial], float]) -> Trial:
        """Mutates one trial, keeping its overrides, and takes every change that is no worse."""
        account, limit = _Account(self.prober, _CLIMB_SHARE), self.prober.ledger.spent + work
        for _ in self._while_within(work):
            if account.is_due and self.suits_generations(trial, left := limit - self.prober.ledger.spent):
                with account.charged():
                    trial = self.climb_in_generations(trial, min(left, max(left / 2, _one_climb(trial))), CLIMB, merit)
            trial = self._try_to_improve(trial, merit, is_elite=False)
        return trial

    def climb_in_generations(
        self,
        trial: Trial,
        work: float,
        pace: Pace,
        merit: Callable[[Trial], float] = lambda trial: trial.score,
        fixed: Collection[str] = (),
    ) -> Trial:
        """Moves only its continuous genes. Nothing is done where trials one at a time would serve better."""
        prober, niche, limit, best = self.prober, self._niche(trial), self.prober.ledger.spent + work, trial
        if self.suits_generations(trial, work) and (template := Template.of(prober, trial, fixed)):
            ends = self._stretches[niche.band : niche.band + 2]
            horizons, seed = (ends[0] + 0.5 * (niche.band > 0), ends[-1]), self.random.getrandbits(63)
            recipes = generations.climb(template, limit - prober.ledger.spent, pace, seed, horizons)
            # Where the last is rounding or luck, an earlier one may be sound.
            for recipe in [*recipes[-1:], *recipes[:-1][len(recipes) // 2 - 1 :][:1]]:
                if (child := self.consider(recipe, to_beat=trial.score)) and merit(child) > merit(trial):
                    best = child
                    break
        for each in (trial, best) if pace is not EXPLORE else (trial,):
            if self.elites.get(niche := self._niche(each)) is each:
                self.elites[niche] = replace(each, is_climbed=True)
        return best

    def suits_generations(self, trial: Trial, work: float) -> bool:
        return self.prober.traces and generations.pays(trial, work)

    def _best_like(self, trial: Trial) -> float:
        band, own, _ = self._niche(trial)
        return max(
            (t.score for niche, t in self.elites.items() if niche.band == band and niche.regime == own),
            default=-math.inf,
        )

    def _unclimbed(self, regimes: list[Levels]) -> Trial | None:
        favourites = (self._favourite(regimes) for _ in range(4))
        return next((t for t in favourites if not t.is_climbed and self.suits_generations(t, _one_climb(t))), None)

    def _try_to_improve(self, parent: Trial, merit: Callable[[Trial], float], *, is_elite: bool) -> Trial:
        """One mutation. While it pays, the same move is made again at twice the length."""
        recipe: Recipe | None = self._mutated(parent)
        best = parent
        while recipe:
            child = self.consider(recipe, self.drawer(), math.inf if is_elite else best.score)
            if child is None or merit(child) < merit(best):
                break
            recipe, best = _continued(parent, child) if merit(child) > merit(best) + 1e-3 else None, child
        return best

    def short_horizon(self) -> dict[str, Number]:
        """As genes."""
        return self._horizon_in(self.random.choice(self.bands[:2]))

    def drawer(self) -> Callable[[Gene], float]:
        """Draws some genes and leaves the others simplest: most counterexamples need only a few odd features."""
        density, random = self.random.choice((0.15, 0.3, 0.6, 0.9, 1.0)), self.random

        def draw(gene: Gene) -> float:
            if gene.kind == "choice":
                return gene.at(random.random()) if random.random() < (1 + density) / 2 else gene.simplest
            if random.random() > density:
                return gene.simplest
            if gene.kind == "log" and random.random() < 0.5:
                return gene.simplest * math.exp(random.gauss(0, 2))
            return gene.at(random.uniform(-0.1, 1.1))

        return draw

    def _mutated(self, trial: Trial) -> Recipe:
        genes, names, random = dict(trial.recipe.genes), list(trial.asked), self.random
        if not names:
            return trial.recipe
        if random.random() < 0.1:
            # Features that do nothing pile up, and hide what a change to another would do.
            genes |= {name: trial.asked[name].simplest for name in names if name != STRETCH and random.random() < 0.5}
        # The claim's own parameters matter in every instance, unlike most of an instance's genes.
        weights = [
            3 if name == STRETCH or name.startswith(("real.", "count.", adversary.PREFIX)) else 1 for name in names
        ]
        reach = 10 ** random.uniform(-2.5, -0.3)
        for name in random.choices(names, weights, k=random.choice((1, 1, 2, 2, 3, 5))):
            gene, roll = trial.asked[name], random.random()
            if gene.kind == "choice":
                genes[name] = gene.simplest if roll < 0.3 else gene.at(random.random())
            elif roll < 0.1:
                genes[name] = gene.at(random.random())
            elif roll < 0.22:
                genes[name] = random.choice((gene.low, gene.high, gene.simplest))
            else:
                genes[name] = gene.at(gene.position(genes[name]) + random.gauss(0, reach))
        return Recipe(genes, trial.recipe.overrides)

    def _while_within(self, work: float) -> Iterator[int]:
        limit, step = self.prober.ledger.spent + work, 0
        while self.prober.ledger.spent < limit:
            yield step
            step += 1

    def _ranked_niches(self, band: int | None) -> list[tuple[Niche, Trial]]:
        pairs = [pair for pair in self.elites.items() if band is None or pair[0].band == band]
        return sorted(pairs, key=lambda pair: -pair[1].score)

    def _by_regime(self, band: int | None) -> list[Levels]:
        """Equal scores share one rank. Where doing nothing meets the bound, such trials would fill every top place."""
        ranked, regimes = self._ranked_niches(band), defaultdict(list)
        for niche, trial in [pair for pair in ranked if pair[1].score > USELESS + 1] or ranked:
            regimes[niche.regime].append(trial)
        return [
            [list(level) for _, level in groupby(trials, lambda trial: round(trial.score * 20))]
            for trials in regimes.values()
        ]

    def _favourite(self, regimes: list[Levels]) -> Trial:
        levels = regimes[int(len(regimes) * self.random.random() ** 1.3)]
        return self.random.choice(levels[int(len(levels) * self.random.random() ** 3)])

    def _horizon_in(self, band: int) -> dict[str, Number]:
        if not self.space.horizon:
            return {}
        low, high = self._stretches[band : band + 2]
        # The cheap end of the last band gets more trials, for the same work.
        position = min(max(self.random.uniform(-0.1, 1.1), 0), 1) ** (2.5 if band == self.bands[-1] else 1)
        return {STRETCH: low * (high / low) ** position}

    def _niche(self, trial: Trial) -> Niche:
        genes = trial.recipe.genes
        stretch = genes.get(STRETCH) or trial.horizon or 1
        band = min(bisect_left(_BAND_ENDS, stretch), self.bands[-1])
        instance = trial.case.instance
        kind = type(instance.noise).__name__, trial.paths > 1, instance.dimension > 1, trial.is_decidable
        return Niche(band, regime(trial), (*kind, *(genes.get(name) for name in _NICHE_GENES)))


def _one_climb(trial: Trial) -> float:
    return min(max(1.5 * generations.least_work(trial, runs_side_by_side(trial)), _USUAL_CLIMB), _LONGEST_CLIMB)


def regime(trial: Trial) -> tuple:
    """Each part of a bound is broken in its own way: without noise, by noise alone, in a long sum, by rare events."""
    if trial.is_rare:
        return ("rare",)
    # Loose constants shrink the steps until nothing moves, which scores well but leads nowhere.
    if any(name.startswith(SLACK) and value > 1 for name, value in trial.recipe.genes.items()):
        return ("loose",)
    is_random = trial.paths > 1
    is_at_optimum = is_random and trial.case.instance.start == trial.case.certificate.optimum.point
    has_many_terms = trial.case.instance.term_count >= _MANY_TERMS
    return is_random, is_at_optimum, has_many_terms, bisect_left(_RARITIES, trial.allowed) if is_random else 0


def _continued(parent: Trial, child: Trial) -> Recipe | None:
    genes = dict(child.recipe.genes)
    for name, gene in child.asked.items():
        if gene.kind != "choice" and genes[name] != (before := parent.recipe.genes.get(name, genes[name])):
            genes[name] = gene.at(2 * gene.position(genes[name]) - gene.position(before))
    return Recipe(genes, child.recipe.overrides) if genes != child.recipe.genes else None
