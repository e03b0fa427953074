"""From trials that look like violations to a confirmed, shrunken counterexample, or to their dismissal."""

from dataclasses import replace
from functools import partial

from boundcheck.evidence.examine import UNRESOLVED, Examined
from boundcheck.search.decide import shares
from boundcheck.search.decide.context import Context
from boundcheck.search.decide.examiner import Examiner
from boundcheck.search.decide.on_a_line import leads_on_a_line
from boundcheck.search.decide.record import Record, Refutation
from boundcheck.search.optimise.evolution import Evolution
from boundcheck.search.optimise.shrink import complexity, shrink
from boundcheck.search.optimise.trials import Trial, merit
from boundcheck.search.space.proving import unproved
from boundcheck.search.witness import Seeds, Witness
from boundcheck.search.witness.replay import through_gate

_MOST_DISMISSALS = 4
# With formulas, a lead may also be outside the assumptions, or beyond the prover, where the next one is not.
_MOST_DISMISSALS_WITH_FORMULAS = 10
_STAND_INS = 12
_MOST_SCREENINGS, _SHORT_RUN, _SAME_SCORE = 16, 5_000, 1e-6


class Confirmer:
    """`record` holds the checks that it has made, after those that it was given."""

    def __init__(self, context: Context, evolution: Evolution, examiner: Examiner, record: Record) -> None:
        self._context, self._evolution, self._examiner = context, evolution, examiner
        self._dismissals_left = _MOST_DISMISSALS_WITH_FORMULAS if context.program.universals else _MOST_DISMISSALS
        self._screenings_left = _MOST_SCREENINGS
        self._may_try_a_line = not context.space.stated
        self._unconfirmed: Trial | None = None  # it looks false on fresh runs, in several dimensions
        self.record = record

    def refutes(self) -> bool:
        """Follows up the evolution's suspects."""
        if self.record.refutation:
            return True
        self._try_a_line()
        self._drop_rounding()
        if not self._dismissals_left or not self._leads():
            return False
        self._look_for_better_leads()
        while self._dismissals_left and (leads := self._leads()):
            plainest = min(leads, key=complexity)
            if self._refutes_with(plainest):
                self._record_worst(leads)
                return True
            self._dismiss(plainest)
            self._try_a_line()
        return False

    def check_all(self, trials: list[Trial]) -> None:
        context, horizon = self._context, self._context.space.horizon
        set_aside: list[Examined] = []
        for done, trial in enumerate(trials):
            where = f" {horizon} = {trial.horizon:,}" if horizon and trial.horizon else ""
            context.host.progress(0.75 + 0.2 * done / len(trials), f"checking{where}")
            examined = self._examiner.examine(trial)
            if examined is None:
                continue
            if (
                examined.check.status == "violated"
                and self.record.refutation
                and unproved(context.program, examined.case)
            ):
                continue
            is_first = examined.check.status == "violated" and not self.record.refutation
            if is_first and not self._refutes_with(trial, examined):
                continue
            is_too_close = examined.check.status == "undecided" and not examined.leans_against
            if (is_too_close and not context.options.replicates) or examined.check.note == UNRESOLVED:
                set_aside.append(examined)
            else:
                self._keep(trial, examined)
        has_evidence = any(not check.trivial for check, _ in self.record.checks)
        for examined in set_aside:
            if has_evidence and horizon:
                self.record += Record(not_covered=(_too_close(examined, horizon),))
            else:
                self.record += Record.of(examined)
        if context.program.universals and not self.record.checks:
            self._check_another()

    def _check_another(self) -> None:
        """Every trial that was to be reported broke a formula between its sample points."""
        others = sorted((trial for trial in self._evolution.ranked() if trial.score <= 0), key=complexity)
        for examined in filter(None, map(self._examiner.examine, others[:_STAND_INS])):
            if examined.check.status != "violated":
                self.record += Record.of(examined)
                return

    def _refutes_with(self, trial: Trial, examined: Examined | None = None) -> bool:
        """Tries the shrunken trial, then the trial itself. `examined` is a violation already confirmed on it."""
        context = self._context
        context.host.progress(0.9, "shrinking a counterexample")
        if trial.score > 0:
            work = context.work(shares.SHRINK) + shares.LEAST_SHRINK_WORK
            plain = self._examiner.examine(shrink(self._evolution.prober, trial, work))
            if plain and plain.check.status == "violated":
                if unproved(context.program, plain.case):
                    examined = examined or self._examiner.examine(trial)
                    is_proved = examined and not unproved(context.program, examined.case)
                    plain = examined if examined and is_proved and examined.check.status == "violated" else plain
                examined = plain
        examined = examined or self._examiner.examine(trial)
        if examined and examined.check.status == "violated":
            return self._accept(examined)
        if examined and examined.leans_against:
            self._keep(trial, examined)
        return False

    def _keep(self, trial: Trial, examined: Examined) -> None:
        self.record += Record.of(examined)
        if examined.check.status == "undecided" and examined.leans_against and examined.case.instance.dimension > 1:
            self._unconfirmed = trial

    def _try_a_line(self) -> None:
        if self._unconfirmed and self._may_try_a_line:
            self._may_try_a_line = False
            self._context.host.progress(0.9, "looking for a counterexample that can be confirmed")
            self._evolution.suspects += leads_on_a_line(self._context, self._evolution, self._unconfirmed)

    def _leads(self) -> list[Trial]:
        return [trial for trial in self._evolution.suspects if trial.is_lead]

    def _drop_rounding(self) -> None:
        """To strengthen and shrink a lead takes seconds. Where one exact check shows that it holds, that is spared."""
        evolution = self._evolution
        while self._screenings_left and (leads := self._leads()) and not any(lead.is_sampled for lead in leads):
            cheapest = min(leads, key=lambda lead: (lead.work * lead.paths // _SHORT_RUN, -lead.score))
            examined = self._examiner.examine(cheapest, briefly=True)
            if examined is None or examined.check.status != "holds":
                return
            self._screenings_left -= 1
            evolution.prober.follows_tiny_values = False
            evolution.forget(partial(_is_like, cheapest))

    def _look_for_better_leads(self) -> None:
        """The first violation found is rarely the plainest or the largest."""
        context, evolution = self._context, self._evolution
        if not context.space.stated:
            evolution.evolve(context.work(shares.PLAINER_LEADS), fresh=0.6, bands=evolution.bands[:2])
        for lead in (min(self._leads(), key=complexity), max(self._leads(), key=merit)):
            if lead.score < 1:
                evolution.climb_from(lead, context.work(shares.STRONGER_LEAD), merit)

    def _dismiss(self, lead: Trial) -> None:
        """It was rounding or luck, and so are its close relatives."""
        self._dismissals_left -= 1
        self._evolution.prober.follows_tiny_values = False

        def kind(trial: Trial) -> tuple:
            return trial.recipe.genes.get("family"), trial.paths > 1, trial.is_sampled

        self._evolution.forget(lambda trial: trial.score > 0 and kind(trial) == kind(lead))

    def _record_worst(self, leads: list[Trial]) -> None:
        cheap = [t for t in leads if not t.is_sampled and t.work * t.paths < 20_000]
        worst = self._examiner.examine(max(cheap or leads, key=merit), briefly=True)
        is_admitted = worst and not unproved(self._context.program, worst.case)
        if worst and is_admitted and worst.check.status == "violated" and not worst.failure:
            self.record += Record.of(worst)

    def _accept(self, examined: Examined) -> bool:
        context, spec = self._context, self._context.spec
        witness = Witness(
            id=spec.id,
            spec=dict(spec.table),
            values=dict(examined.case.values),
            instance=examined.case.instance,
            seeds=Seeds(key=examined.key, replicate=examined.replicate, replicates=examined.check.replicates),
        ).of(spec)
        passed = through_gate(witness, context.program, context.space.stated, lambda _: examined)
        if passed.counterexample:
            self.record += Record.of(examined, Refutation(witness, passed.counterexample))
        else:
            self.record += Record.of(_turned_away(examined, passed.message))
        return passed.stands


def _turned_away(examined: Examined, reason: str) -> Examined:
    note = f"the claim looks false, but the last check of its witness says: {reason.rstrip('.')}"
    return replace(examined, check=examined.check.model_copy(update={"status": "undecided", "note": note}))


def _is_like(lead: Trial, trial: Trial) -> bool:
    """Whether it has the lead's structure, and passes the bound by no more."""
    choices = [name for name, gene in lead.asked.items() if gene.kind == "choice"]
    is_alike = all(trial.recipe.genes.get(name) == lead.recipe.genes[name] for name in choices)
    return trial is lead or (is_alike and 0 < trial.score <= lead.score + _SAME_SCORE)


def _too_close(examined: Examined, horizon: str) -> str:
    check = examined.check
    low, high = ("?" if end is None else f"{end:.3g}" for end in check.ratio_interval)
    reason = check.note or f"the ratio lies in [{low}, {high}] after {check.replicates:,} runs"
    return f"{horizon} = {check.values[horizon]:,} was tried but not decided: {reason}."
