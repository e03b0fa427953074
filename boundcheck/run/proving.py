"""Adds to a spec's finding its proof, and what is wrong with its invariants."""

from dataclasses import replace

from boundcheck.program.compiler import compile_spec
from boundcheck.proof.checker.formulas import ratio_of
from boundcheck.proof.prove import Outcome, search, verified
from boundcheck.proof.stored import Proving
from boundcheck.search.decide.conclusion import Finding
from boundcheck.search.decide.invariants import remarks_on_invariants
from boundcheck.search.lint import contradictions
from boundcheck.search.options import Host, Options
from boundcheck.spec.model import Spec

_FAULT = (
    "The claim was both proved and refuted, which is a fault in boundcheck. "
    "Trust neither, and please report it with the spec, the witness and the certificate."
)


def with_proof(finding: Finding, spec: Spec, options: Options, proving: Proving, host: Host) -> Finding:
    result = finding.result
    if result.verdict == "error":
        return finding
    remarks, outcome = list(result.remarks), Outcome()
    if proving.stored:
        outcome = verified(spec, proving.stored.parts)
        remarks += [f"The stored certificate does not prove this spec: {reason}." for reason in outcome.reasons]
        outcome = replace(outcome, reasons=[])
    if proving.searches and not outcome.is_complete:
        host.progress(1.0, "looking for a proof")
        found = _searched(spec, options, is_refuted=result.verdict == "refuted")
        outcome = found if found.proof or not outcome.proof else replace(outcome, reasons=found.reasons)
    if result.verdict != "untested":
        remarks += remarks_on_invariants(spec, options, host, outcome.true_invariants)
    fields: dict[str, object] = {"remarks": remarks, "proof": outcome.proof}
    if result.verdict == "refuted":
        if not _covers_witness(outcome, finding):
            return replace(finding, result=result.model_copy(update={"remarks": remarks}))
        fields |= {"verdict": "error", "evidence": None, "message": _FAULT, "proof": None}
    elif outcome.is_complete:
        remarks += [f"The invariants as stated do not give the proof: {reason}." for reason in outcome.reasons]
        fields["not_covered"] = []
    elif outcome.reasons:
        fields["unproved"] = f"No proof{' for all values' * bool(outcome.proof)}: {'; '.join(outcome.reasons)}."
    return replace(finding, result=result.model_copy(update=fields), certificate=outcome.certificate)


def _searched(spec: Spec, options: Options, *, is_refuted: bool) -> Outcome:
    """A refuted claim is tried too, since each of the two checks the other."""
    if contradictions(compile_spec(spec)):
        return Outcome(reasons=["nothing meets the assumptions, so a proof would say nothing"])
    return search(spec, "quick" if is_refuted else options.effort, options.pins, settles_for_some=not is_refuted)


def _covers_witness(outcome: Outcome, finding: Finding) -> bool:
    values: dict[str, object] = dict(finding.witness.values) if finding.witness else {}
    parts = outcome.certificate.parts if outcome.certificate else []
    return any(all(values.get(name) == ratio_of(text, []).number for name, text in p.fixed.items()) for p in parts)
