"""The counterexamples that are known so far, to the claim and to every change of it that has failed."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

from boundcheck.problems.numbers import Number
from boundcheck.search.optimise.evolution import Evolution
from boundcheck.search.optimise.trials import Trial, merit
from boundcheck.search.space import Overrides, Recipe
from boundcheck.search.space.parameters import STRETCH
from boundcheck.search.witness import Witness

_FROM_ONE_SEARCH = 12


@dataclass(eq=False)
class Lead:
    """A trial as genes. On a changed spec they give new constants, and the same place in each new range."""

    family: str
    genes: Mapping[str, Number]
    overrides: Overrides
    horizon: int | None
    work: int
    choices: tuple[str, ...] = ()  # the genes that give it a feature, such as a domain or a penalty
    is_confirmed: bool = False  # by a check, on some spec

    @staticmethod
    def of(evolution: Evolution, trial: Trial) -> "Lead":
        genes = trial.recipe.genes
        choices = tuple(name for name, gene in trial.asked.items() if gene.kind == "choice" and genes[name])
        family = evolution.space.family_of(genes)
        return Lead(family, genes, trial.recipe.overrides, trial.horizon, trial.work, choices)

    def plainer(self) -> list["Lead"]:
        """Without each of its features in turn. One that a change rules out may have nothing to do with the fault."""
        return [replace(self, genes={**self.genes, name: 0}) for name in self.choices if name != "family"]

    def tried_in(self, evolution: Evolution) -> Trial | None:
        """None if the changed spec has no such case."""
        families, prober = [name for name, _ in evolution.space.families], evolution.prober
        genes = {**self.genes, "family": families.index(self.family) if self.family in families else 0}
        usual, prober.max_work = prober.max_work, max(prober.max_work, 3 * self.work)
        trial = evolution.consider(Recipe(genes, self.overrides), to_beat=0)
        if trial is None and self.overrides:
            trial = evolution.consider(Recipe({**genes, STRETCH: self.horizon or 1}), to_beat=0)
        prober.max_work = max(usual, 2 * trial.work) if trial else usual
        return trial


@dataclass
class Pool:
    leads: list[Lead] = field(default_factory=list)  # the one that was last of use comes first
    witnesses: list[Witness] = field(default_factory=list)  # also those of an SDP or of a file, which have no genes

    def learn(self, evolution: Evolution, witness: Witness | None = None) -> None:
        """Takes the strongest violations of a search, of as many kinds as it has."""
        champions = [trial for band in evolution.bands for trial in evolution.champions(band)]
        found = [*sorted(champions, key=merit, reverse=True), *evolution.ranked()]
        strongest = sorted(evolution.suspects, key=merit)[-1:]
        trials = list({id(trial): trial for trial in violations([*strongest, *found])}.values())[:_FROM_ONE_SEARCH]
        known = [(lead.genes, lead.overrides) for lead in self.leads]
        new = [trial for trial in trials if (trial.recipe.genes, trial.recipe.overrides) not in known]
        self.leads += [Lead.of(evolution, trial) for trial in sorted(new, key=lambda trial: trial.work)]
        self.witnesses += [witness] if witness else []

    def promote(self, lead: Lead) -> None:
        self.leads.insert(0, self.leads.pop(self.leads.index(lead)))


def violations(trials: Iterable[Trial | None]) -> list[Trial]:
    return [trial for trial in trials if trial and trial.is_lead]
