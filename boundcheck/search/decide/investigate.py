"""Checks one spec: the stored witness, the search, the checks at each horizon, and the worst case."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from boundcheck.errors import RunError, SpecError, Unmet
from boundcheck.search.decide import ahead, settled, stages
from boundcheck.search.decide.conclusion import Finding, conclude, without_checks
from boundcheck.search.decide.confirm import Confirmer
from boundcheck.search.decide.context import Context
from boundcheck.search.decide.domain_check import DomainCheck
from boundcheck.search.decide.examiner import Examiner
from boundcheck.search.decide.parts import of_all_parts
from boundcheck.search.decide.rates import check_rate
from boundcheck.search.decide.record import Record, Refutation
from boundcheck.search.decide.tightness import worst_that_could_fail, worst_that_moves
from boundcheck.search.decide.whole_class import check_class
from boundcheck.search.optimise.evolution import Evolution
from boundcheck.search.optimise.trials import Trial
from boundcheck.search.options import ALONE, Host, Options
from boundcheck.search.witness import Witness
from boundcheck.search.witness.replay import replay_against
from boundcheck.spec.model import Spec

__all__ = ["Finding", "decide", "investigate"]

IsProved = Callable[[], bool]


def investigate(
    spec: Spec,
    options: Options,
    *,
    stored: Witness | None = None,
    host: Host = ALONE,
    is_proved: IsProved = lambda: False,
) -> Finding:
    """`is_proved` is asked once the first round has found no counterexample, since a proof may take a while."""
    try:
        context = Context.of(spec, options, host)
    except (RunError, Unmet) as error:
        return failed(spec, error)
    return decide(context, context.new_evolution(), stored, is_proved)


def decide(
    context: Context, evolution: Evolution, stored: Witness | None = None, is_proved: IsProved = lambda: False
) -> Finding:
    """The evolution may already hold trials, and keeps those that are found. Each part of a list has its own."""
    if len(context.spec.parts) > 1:
        one_part = partial(investigate, options=context.options, stored=stored, host=context.host, is_proved=is_proved)
        return of_all_parts(context.spec, one_part, first=stored.part if stored else None)
    examiner, domain = Examiner(context), DomainCheck(context, evolution)
    try:
        if context.program.claim.rate:
            record = rate_record(context, evolution, examiner)
        else:
            record = _bound_record(context, evolution, examiner, domain, stored, is_proved)
        return finish(context, evolution, record, domain)
    except (RunError, Unmet) as error:
        return failed(context.spec, error)


def _bound_record(
    context: Context,
    evolution: Evolution,
    examiner: Examiner,
    domain: DomainCheck,
    stored: Witness | None,
    is_proved: IsProved,
) -> Record:
    record = try_stored(context, examiner, stored)
    if record.refutation:
        return record
    _loading = ahead.load_solver(context)
    if not stages.find_admissible(context, evolution):
        # An SDP may find a function where no family has one, as with an equality. One that holds does not show any.
        solved = check_class(context, examiner, [], context.budget.sdp_horizons)
        return record + solved if solved.refutation else record
    domain.begin()
    confirmer = Confirmer(context, evolution, examiner, record)
    finish_tour: Callable[[], list[Trial]] | None = stages.begin_tour(context, evolution)
    stages.search_widely(context, evolution, confirmer.refutes, rounds=slice(1))
    if not confirmer.refutes() and (is_proved() or settled.by_sdp(context)):
        context = replace(context, is_proved=True)
        # The long runs and the tour look only for violations.
        evolution.awaited, finish_tour = [], None

    def has_seen_enough() -> bool:
        return confirmer.refutes() or (context.is_proved and settled.is_attained(context, evolution))

    stages.search_widely(context, evolution, has_seen_enough, rounds=slice(1, None))
    whole_class = ahead.ClassCheck(context, examiner)
    worst = stages.worst_trials(context, evolution, context.ladder, confirmer.refutes, whole_class.begin)
    if confirmer.refutes():
        return confirmer.record
    ahead.start_checks(context, examiner, worst)
    whole_class.begin(worst)
    telling = worst_that_could_fail(context, evolution, worst)
    telling += worst_that_moves(context, evolution, worst + telling)
    confirmer.check_all(worst + telling)
    toured = finish_tour() if finish_tour and not confirmer.record.refutation else []
    if not confirmer.refutes():
        confirmer.check_all(stages.overtaking(context, evolution, toured, worst))
    return confirmer.record if confirmer.record.refutation else confirmer.record + whole_class.finish()


def finish(context: Context, evolution: Evolution, record: Record, domain: DomainCheck) -> Finding:
    evolution.awaited.clear()
    return conclude(context, record + domain.after(record), evolution.prober.ledger)


def failed(spec: Spec, error: RunError | Unmet) -> Finding:
    if isinstance(error, Unmet):
        return without_checks(spec, "untested", f"The problem is not certified to meet the assumptions: {error}.")
    return without_checks(spec, "error", f"The check could not run: {error}.")


def rate_record(context: Context, evolution: Evolution, examiner: Examiner) -> Record:
    if not context.space.horizon:
        cause = "a rate O(…) needs a horizon, such as the parameter T, that is free to vary"
        raise SpecError(cause, context.spec.path or context.spec.id)
    record = check_rate(context, evolution, examiner)
    if not record.checks:
        stages.find_admissible(context, evolution)  # for the reasons that the verdict `untested` gives
    return record


def try_stored(context: Context, examiner: Examiner, witness: Witness | None) -> Record:
    """A refutation, if the witness breaks the spec as it is now, with the values that the user has set."""
    if not witness or any(witness.values.get(name) != value for name, value in context.space.pins.items()):
        return Record()
    witness = witness.model_copy(update={"part": context.spec.part})
    context.host.progress(0.0, "replaying the stored witness")
    spec = context.spec
    replayed = replay_against(witness, spec, context.program, context.space.stated, *examiner.next_test())
    if not (replayed.check and replayed.counterexample):
        return Record(covered=(f"The stored witness no longer stands. {replayed.message}",))
    examined = replayed.examined
    seeds = witness.seeds.model_copy(update={"key": examined.key}) if examined else witness.seeds
    current = witness.of(spec).model_copy(update={"seeds": seeds})
    return Record(
        ((replayed.check, examined.case if examined else None),),
        Refutation(current, replayed.counterexample),
        covered=("The stored witness was replayed.",),
    )
