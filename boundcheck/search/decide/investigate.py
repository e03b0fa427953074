"""Checks one spec: the stored witness, the search, the checks at each horizon, and the worst case."""

from boundcheck.errors import RunError, SpecError, Unmet
from boundcheck.search.decide import stages
from boundcheck.search.decide.conclusion import Finding, conclude, untested, without_checks
from boundcheck.search.decide.confirm import Confirmer
from boundcheck.search.decide.context import Context, Refutation
from boundcheck.search.decide.rates import check_rate
from boundcheck.search.decide.sdp_check import check_class
from boundcheck.search.options import ALONE, Host, Options
from boundcheck.search.witness import Witness
from boundcheck.search.witness.replay import replay_against
from boundcheck.spec.model import Spec

__all__ = ["Finding", "investigate"]


def investigate(
    spec: Spec,
    options: Options,
    *,
    stored: Witness | None = None,
    host: Host = ALONE,
) -> Finding:
    try:
        context = Context(spec, options, host)
        if context.program.claim.rate:
            return conclude_rate(context)
        if stored and try_stored(context, stored):
            return conclude(context)
        if not stages.find_admissible(context):
            return _without_instances(context)
        confirmer = Confirmer(context)
        stages.search_widely(context, confirmer)
        worst = [] if confirmer.refutes() else stages.worst_by_horizon(context, context.ladder, confirmer)
        if not confirmer.refutes():
            stages.check_all(context, worst, confirmer)
        if not context.refutation:
            check_class(context, worst, context.budget.sdp_horizons).add_to(context)
        return conclude(context)
    except (RunError, Unmet) as error:
        return failed(spec, error)


def _without_instances(context: Context) -> Finding:
    """No family meets the assumptions, as happens with an equality. An SDP may still find a function that does."""
    outcome = check_class(context, [], context.budget.sdp_horizons)
    if not outcome.refutation:
        return untested(context)  # an SDP that holds does not show that any function meets them
    outcome.add_to(context)
    return conclude(context)


def failed(spec: Spec, error: RunError | Unmet) -> Finding:
    if isinstance(error, Unmet):
        return without_checks(spec, "untested", f"The problem does not meet the assumptions: {error}.")
    return without_checks(spec, "error", f"The check could not run: {error}.")


def conclude_rate(context: Context) -> Finding:
    if not context.space.has_horizon:
        raise SpecError("a rate O(…) needs the parameter T, free to vary", context.spec.path or context.spec.id)
    rate = check_rate(context)
    if not context.checks:
        stages.find_admissible(context)  # for the reasons that `untested` gives
    return conclude(context, rate)


def try_stored(context: Context, witness: Witness) -> bool:
    """Whether the witness breaks the spec as it is now, with the values that the user has set."""
    if any(witness.values.get(name) != value for name, value in context.space.pins.items()):
        return False
    context.progress(0.0, "replaying the stored witness")
    spec = context.spec
    replayed = replay_against(witness, spec, context.program, context.space.stated, *context.next_test())
    if not (replayed.check and replayed.counterexample):
        context.covered.append(f"The stored witness no longer stands. {replayed.message}")
        return False
    examined = replayed.examined
    seeds = witness.seeds.model_copy(update={"key": examined.key}) if examined else witness.seeds
    current = witness.of(spec).model_copy(update={"seeds": seeds})
    context.checks.append((replayed.check, examined.case if examined else None))
    context.refutation = Refutation(current, replayed.counterexample)
    context.covered.append("The stored witness was replayed.")
    return True
