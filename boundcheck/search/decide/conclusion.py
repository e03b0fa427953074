"""From the record of a search to its result."""

from dataclasses import dataclass
from typing import Any

from boundcheck.evidence.checks import tightest, verdict_of
from boundcheck.evidence.results import Check, Described, Rate, Result
from boundcheck.evidence.trivial import BOTH_ZERO, COULD_NOT_FAIL
from boundcheck.proof.checker.certificate import Certificate
from boundcheck.search.decide import scope
from boundcheck.search.decide.context import Context
from boundcheck.search.decide.record import Record
from boundcheck.search.decide.tightness import graded
from boundcheck.search.lint import contradictions, remarks_on
from boundcheck.search.optimise.ledger import Ledger
from boundcheck.search.space.estimates import SAMPLED
from boundcheck.search.space.parameters import EMPTY
from boundcheck.search.space.proving import unproved
from boundcheck.search.witness import Witness, explain
from boundcheck.spec.model import Spec, Verdict

_ONLY_SAMPLED = "an assumption was tested at sample points of this instance, and not proved"


@dataclass(frozen=True)
class Finding:
    result: Result
    witness: Witness | None = None
    certificate: Certificate | None = None


def without_checks(spec: Spec, verdict: Verdict, message: str, **fields: Any) -> Finding:
    return Finding(_result(spec, verdict=verdict, evidence=None, tightness=None, message=message, **fields))


def conclude(context: Context, record: Record, ledger: Ledger) -> Finding:
    space, refutation = context.space, record.refutation
    linted = remarks_on(context.spec, context.program, is_stated=bool(space.stated))
    remarks = [*(remark.message for remark in linted), *record.remarks]
    if not record.checks:
        if empty := _always_empty(context, ledger):
            message = f"Nothing is claimed: the range of {empty} was empty in every trial."
            return without_checks(context.spec, "upheld", message, trivial=True, horizon=space.horizon_name)
        message = _why_untested(context, ledger)
        remarks = [remark for remark in remarks if remark.rstrip(".") not in message]
        return without_checks(context.spec, "untested", message, remarks=remarks, horizon=space.horizon_name)
    record += _formulas_proved(context, record)
    checks, instances = _in_order(context, graded(context, record))
    verdict, evidence = verdict_of(checks)
    assert (verdict == "refuted") == bool(refutation), "only the gate refutes"
    if refutation and (example := refutation.counterexample).raised:
        message = f"The code raised an exception on the instance below: {example.failure}."
        finding = without_checks(context.spec, "error", message, remarks=remarks, counterexample=example)
        return Finding(finding.result, refutation.witness)
    is_trivial = verdict == "upheld" and _is_trivial(context, checks, record.rate)
    if verdict == "upheld" and not is_trivial and scope.is_worst_case(context, record.sdp):
        evidence = "worst-case"
    worst = _headline(checks)
    quantiles = [check.quantile_ratio for check in _telling(checks) if check.quantile_ratio is not None]
    result = _result(
        context.spec,
        verdict=verdict,
        evidence=evidence,
        tightness=worst.ratio if worst else None,
        tightness_interval=worst.ratio_interval if worst else (None, None),
        quantile_tightness=None if refutation else max(quantiles, default=None),
        checks=checks,
        trivial=is_trivial,
        horizon=space.horizon_name,
        scope="" if refutation else scope.summary(context, ledger, record.sdp),
        covered=[*scope.searched(context, ledger), *record.covered, *record.sdp.sentences()],
        not_covered=[] if refutation else [*scope.limits(context, ledger), *record.not_covered, *record.sdp.gaps],
        remarks=remarks,
        instances=instances,
        counterexample=refutation.counterexample if refutation else None,
        rate=record.rate,
    )
    result = result.model_copy(update={"message": _message(context, result, worst)})
    return Finding(result, refutation.witness.model_copy(update={"part": context.spec.part}) if refutation else None)


def _result(spec: Spec, **fields: Any) -> Result:
    return Result(
        id=spec.id, expect=spec.expect, spec=dict(spec.table), spec_hash=spec.digest if spec.table else "", **fields
    )


def _formulas_proved(context: Context, record: Record) -> Record:
    cases = [case for _, case in record.checks if case]
    if not (context.program.universals and cases):
        return Record()
    doubts = [doubt for case in cases if (doubt := unproved(context.program, case))]
    sampled = "The search tested the assumptions that are formulas at sample points."
    proved = f"They were proved for the instance in {len(cases) - len(doubts)} of {len(cases)} checks."
    rest = [f"The other checks may lie outside the assumptions: {doubt}." for doubt in doubts[:1]]
    return Record(covered=(" ".join([sampled, proved, *rest]),))


def _always_empty(context: Context, ledger: Ledger) -> str | None:
    """The counter of the claim whose range is all that kept the trials from running."""
    reasons = {EMPTY.format(name): name for name in context.space.counters}
    is_only_cause = ledger.refusals and ledger.refusals.keys() <= reasons.keys() and not ledger.count
    return reasons[next(iter(ledger.refusals))] if is_only_cause else None


def _why_untested(context: Context, ledger: Ledger) -> str:
    is_stated = bool(context.space.stated)
    contradicted = [] if is_stated else contradictions(context.program)
    reasons = contradicted or [reason for reason, _ in ledger.refusals.most_common(2)]
    subject = "No instance meets" if contradicted else "No instance was shown to meet"
    if is_stated:
        is_certain = reasons and not any(reason.startswith(SAMPLED) for reason in reasons)
        subject = "The problem does not meet" if is_certain else "The problem was not shown to meet"
    listed = "; ".join(reason.rstrip(".") for reason in reasons) or "none could be certified"
    return f"{subject} the assumptions: {listed}."


def _in_order(context: Context, record: Record) -> tuple[list[Check], list[Described]]:
    instances: list[Described] = []
    checks: list[Check] = []
    for check, case in sorted(record.checks, key=lambda pair: context.space.horizon_in(pair[0].values) or 0):
        instance = explain.described(case) if case and not context.space.is_about_numbers else None
        if instance and instance not in instances:
            instances.append(instance)
        if case and not check.note and unproved(context.program, case):
            check = check.model_copy(update={"note": _ONLY_SAMPLED})
        checks.append(check.model_copy(update={"instance": instances.index(instance) if instance else None}))
    return checks, instances


def _is_trivial(context: Context, checks: list[Check], rate: Rate | None) -> bool:
    return rate is None if context.program.claim.rate else all(check.trivial for check in checks)


def _telling(checks: list[Check]) -> list[Check]:
    """Those that are not degenerate, unless that leaves nothing to go by."""
    moving = [check for check in checks if not check.degenerate]
    return moving if any(check.ratio is not None and check.status != "undecided" for check in moving) else checks


def _headline(checks: list[Check]) -> Check | None:
    return tightest(_telling([check for check in checks if check.method != "SDP relaxation"]))


def _at(result: Result, check: Check) -> str:
    horizon = check.values.get(result.horizon or "")
    return f" at {result.horizon} = {horizon:,}" if isinstance(horizon, int) else ""


def _message(context: Context, result: Result, worst: Check | None) -> str:
    if example := result.counterexample:
        names = [name for name in (*context.space.counters, result.horizon) if name and name in example.values]
        where = " at " * bool(names) + ", ".join(f"{name} = {example.values[name]}" for name in names)
        if example.failure:
            return f"On a certified instance with finite numbers{where}, {example.failure.rpartition(': ')[2]}."
        what = "a failure probability of " if context.program.claim.kind == "probability" else ""
        return f"A certified instance gives {what}{example.measured} {example.relation} {example.bound}{where}."
    undecided = [check for check in result.checks if check.status == "undecided"]
    if result.rate and not any(check.note for check in undecided if not check.trivial):
        return _fitted(result.rate, result.horizon)
    if undecided:
        check = next((check for check in undecided if check.note and not check.trivial), undecided[0])
        reason = check.note or "the budget ended while the interval lay across the bound"
        return f"Not decided{_at(result, check)}: {reason}."
    if context.program.claim.rate:
        return "No exponent could be fitted: on every instance the measured side was 0, or lost in rounding, too early."
    return _why_trivial(result.checks) if result.trivial else _upheld(result, worst)


def _fitted(rate: Rate, horizon: str | None) -> str:
    if rate.decay is not None and rate.bound_decay is not None:
        own = f"exp({-rate.decay:.3g}·{horizon})"
        return f"The slowest case falls as {own}, where the rate falls as exp({-rate.bound_decay:.3g}·{horizon})."
    low, high = rate.interval
    fitted = f"The slowest case falls as {horizon}^{rate.exponent:.2f}, in [{low:.2f}, {high:.2f}]"
    return f"{fitted}, where the rate falls as {horizon}^{rate.bound_exponent:.2f}."


def _why_trivial(checks: list[Check]) -> str:
    reasons = list(dict.fromkeys(check.note for check in checks))
    if set(reasons) <= COULD_NOT_FAIL:
        return f"No check could have failed: {', or '.join(reasons)}."
    if reasons == [BOTH_ZERO]:
        return "Both sides were 0 in every check, which says nothing about the size of the bound."
    return f"No check put the bound to the test: {', or '.join(reasons)}."


def _upheld(result: Result, worst: Check | None) -> str:
    is_over = any((check.ratio or 0) > 1 for check in result.checks)
    sentences = ["No check was shown to break the bound." if is_over else "Every check is within the bound."]
    if worst and worst.ratio:
        closest = "is too near it to tell" if worst.ratio > 1 else f"reached {worst.ratio:.4g} of it"
        sentences.append(f"The closest {closest}{_at(result, worst)}.")
        idle = max((check.ratio or 0 for check in result.checks if check.degenerate), default=0)
        if worst.degenerate:
            sentences.append("In no check did the iterates get far from the start.")
        elif idle > 1.01 * worst.ratio:
            sentences.append(f"That leaves out checks whose iterates stay near the start, which reach {idle:.4g}.")
    if result.quantile_tightness is not None:
        sentences.append(f"The quantile that the claim limits reached {result.quantile_tightness:.3g} of its limit.")
    return " ".join(sentences)
