"""The result of a search."""

from dataclasses import dataclass
from typing import Any

from boundcheck.evidence.checks import tightest, verdict_of
from boundcheck.evidence.results import Check, Described, Rate, Result
from boundcheck.program import ir
from boundcheck.search.decide.context import Context
from boundcheck.search.lint import contradictions
from boundcheck.search.space.parameters import HORIZON
from boundcheck.search.witness import Witness, explain
from boundcheck.spec.model import Spec, Verdict


@dataclass(frozen=True)
class Finding:
    result: Result
    witness: Witness | None = None


def without_checks(spec: Spec, verdict: Verdict, message: str) -> Finding:
    return Finding(_result(spec, verdict=verdict, evidence=None, tightness=None, message=message))


def untested(context: Context) -> Finding:
    reasons = contradictions(context.program) if not context.space.stated else []
    reasons = reasons or [reason for reason, _ in context.prober.ledger.refusals.most_common(2)]
    subject = "The problem does not meet" if context.space.stated else "No instance meets"
    listed = "; ".join(reason.rstrip(".") for reason in reasons) or "none could be certified"
    return without_checks(context.spec, "untested", f"{subject} the assumptions: {listed}.")


def conclude(context: Context, rate: Rate | None = None) -> Finding:
    if not context.checks:
        return untested(context)
    instances: list[Described] = []
    checks: list[Check] = []
    for check, case in sorted(context.checks, key=lambda pair: _horizon(pair[0])):
        instance = explain.described(case) if case and not context.space.is_about_numbers else None
        if instance and instance not in instances:
            instances.append(instance)
        checks.append(check.model_copy(update={"instance": instances.index(instance) if instance else None}))
    verdict, evidence = verdict_of(checks)
    if verdict == "upheld" and context.sdp.horizons():
        evidence = "worst-case"
    worst = tightest([check for check in checks if check.method != "SDP relaxation"])
    is_trivial = verdict == "upheld" and all(check.trivial for check in checks) and not context.program.claim.rate
    refutation = context.refutation
    result = _result(
        context.spec,
        verdict=verdict,
        evidence=evidence,
        tightness=worst.ratio if worst else None,
        tightness_interval=worst.ratio_interval if worst else (None, None),
        checks=checks,
        trivial=is_trivial,
        message=_message(context, verdict, checks, worst, rate),
        covered=[*_searched(context), *context.covered],
        not_covered=[] if refutation else [*_left_out(context, checks), *context.not_covered],
        instances=instances,
        counterexample=refutation.counterexample if refutation else None,
        rate=rate,
    )
    return Finding(result, refutation.witness if refutation else None)


def _result(spec: Spec, **fields: Any) -> Result:
    return Result(
        id=spec.id, expect=spec.expect, spec=dict(spec.table), spec_hash=spec.digest if spec.table else "", **fields
    )


def _horizon(check: Check) -> float:
    horizon = check.values.get(HORIZON, 0)
    return 0 if isinstance(horizon, list) else horizon


def _at(check: Check) -> str:
    return f" at T = {check.values[HORIZON]:,}" if _horizon(check) else ""


def _message(context: Context, verdict: Verdict, checks: list[Check], worst: Check | None, rate: Rate | None) -> str:
    if context.refutation:
        example = context.refutation.counterexample
        where = f" at T = {example.values[HORIZON]}" if HORIZON in example.values else ""
        what = "a failure probability of " if context.program.claim.kind == "probability" else ""
        return f"A certified instance gives {what}{example.measured} {example.relation} {example.bound}{where}."
    if rate:
        fitted = f"The slowest case falls as T^{rate.exponent:.2f}, in [{rate.interval[0]:.2f}, {rate.interval[1]:.2f}]"
        return f"{fitted}, where the rate falls as T^{rate.bound_exponent:.2f}."
    if verdict == "inconclusive":
        check = next(check for check in checks if check.status == "undecided")
        return f"Not decided{_at(check)}: {check.note or 'the budget ended while the interval lay across the bound'}."
    if context.program.claim.rate:
        return "Every instance converged as far as floating point can show, before an exponent could be fitted."
    if all(check.trivial for check in checks):
        return f"No affordable check could have failed: {checks[-1].note}."
    closest = f" The closest reached {worst.ratio:.4g} of it{_at(worst)}." if worst and worst.ratio else ""
    return f"Every check is within the bound.{closest}"


def _searched(context: Context) -> list[str]:
    space, ledger = context.space, context.prober.ledger
    if not ledger.count or context.program.claim.rate:
        return []
    over = "on the given problem" if space.stated else f"over the families {', '.join(n for n, _ in space.families)}"
    over = "of the parameters" if space.is_about_numbers else over
    horizons = f", with horizons up to {ledger.farthest:,}" if ledger.farthest else ""
    return [f"The search ran {ledger.count:,} trials {over}{horizons}."]


def _left_out(context: Context, checks: list[Check]) -> list[str]:
    ledger, lines = context.prober.ledger, []
    if context.space.has_horizon:
        farthest = max(ledger.farthest, *(int(_horizon(check)) for check in checks))
        (last,) = (parameter.high for parameter in context.program.parameters if parameter.name == HORIZON)
        if not (last and isinstance(last.value, ir.Const) and last.value.value <= farthest):
            lines.append(f"Horizons beyond {farthest:,}.")
    if not context.space.stated and not context.space.is_about_numbers:
        lines.append("Functions outside the families searched, which have at most six dimensions unless the spec asks.")
    if ledger.too_long:
        lines.append(f"{len(ledger.too_long):,} trials whose runs were too long for this effort.")
    if ledger.undefined:
        lines.append(f"{ledger.undefined:,} trials on which a side was undefined (0/0 or overflow).")
    return lines
