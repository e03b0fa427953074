"""From trials that look like violations to a confirmed, shrunken counterexample, or to their dismissal."""

from boundcheck.evidence.examine import Examined
from boundcheck.search.decide.context import Context, Refutation, merit
from boundcheck.search.optimise.shrink import complexity, shrink
from boundcheck.search.optimise.trials import Trial
from boundcheck.search.witness import Seeds, Witness, explain

# Among thousands of noisy scores of a claim that is met with equality, some are a little above 0.
_CONVINCING_SAMPLED_SCORE = 0.15
_MOST_DISMISSALS = 4


class Confirmer:
    def __init__(self, context: Context) -> None:
        self.context, self.evolution = context, context.evolution
        self._dismissals = 0

    def refutes(self) -> bool:
        """Follows up the evolution's suspects."""
        if self.context.refutation:
            return True
        if self._dismissals >= _MOST_DISMISSALS or not self._leads():
            return False
        self._look_for_better_leads()
        while self._dismissals < _MOST_DISMISSALS and (leads := self._leads()):
            plainest = min(leads, key=complexity)
            if self.refutes_with(plainest):
                self._record_worst(leads)
                return True
            self._dismiss(plainest)
        return False

    def refutes_with(self, trial: Trial, examined: Examined | None = None) -> bool:
        """Tries the shrunken trial, then the trial itself. `examined` is a violation already confirmed on it."""
        context = self.context
        context.progress(0.9, "shrinking a counterexample")
        if trial.score > 0:
            plain = context.confirm(shrink(context.prober, trial, context.share(0.3) + 4e8))
            if plain and plain.check.status == "violated":
                examined = plain
        examined = examined or context.confirm(trial)
        if examined and examined.check.status == "violated":
            self._accept(examined)
            return True
        if examined and examined.leans_against:
            context.record(examined)
        return False

    def _leads(self) -> list[Trial]:
        return [t for t in self.evolution.suspects if not self._is_noisy(t) or t.score > _CONVINCING_SAMPLED_SCORE]

    def _is_noisy(self, trial: Trial) -> bool:
        return trial.is_sampled and trial.replicate is None

    def _look_for_better_leads(self) -> None:
        """The first violation found is rarely the plainest or the largest."""
        context = self.context
        if not context.space.stated:
            self.evolution.evolve(context.share(0.08), fresh=0.6, bands=self.evolution.bands[:2])
        for lead in (min(self._leads(), key=complexity), max(self._leads(), key=merit)):
            if lead.score < 1:
                self.evolution.climb_from(lead, context.share(0.03), merit)

    def _dismiss(self, lead: Trial) -> None:
        """It was rounding or luck, and so are its close relatives."""
        self._dismissals += 1
        self.context.prober.follows_tiny_values = False

        def kind(trial: Trial) -> tuple:
            return trial.recipe.genes.get("family"), trial.paths > 1, trial.is_sampled

        self.evolution.forget(lambda trial: trial.score > 0 and kind(trial) == kind(lead))

    def _record_worst(self, leads: list[Trial]) -> None:
        cheap = [t for t in leads if not t.is_sampled and t.work * t.paths < 20_000]
        worst = self.context.confirm(max(cheap or leads, key=merit), briefly=True)
        if worst and worst.check.status == "violated":
            self.context.record(worst)

    def _accept(self, examined: Examined) -> None:
        context, spec = self.context, self.context.spec
        witness = Witness(
            id=spec.id,
            spec=dict(spec.table),
            values=dict(examined.case.values),
            instance=examined.case.instance,
            seeds=Seeds(key=examined.key, replicate=examined.replicate, replicates=examined.check.replicates),
        ).of(spec)
        context.record(examined)
        context.refutation = Refutation(witness, explain.counterexample(context.program, examined))
