"""From a spec to a verified certificate, or to the reasons why there is none."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path

from boundcheck.errors import OutOfReach
from boundcheck.evidence.proofs import Proof
from boundcheck.program.horizon import horizon_name
from boundcheck.proof import stored
from boundcheck.proof.checker.certificate import FORMAT, Certificate, Part
from boundcheck.proof.checker.verify import Theorem, verify
from boundcheck.proof.checker.work import PER_MILLISECOND, OutOfWork, limited
from boundcheck.proof.writing import written
from boundcheck.spec.loader import from_table
from boundcheck.spec.model import Spec

_SECOND = 1000 * PER_MILLISECOND
WORK = {"quick": 15 * _SECOND, "standard": 30 * _SECOND, "thorough": 150 * _SECOND}
_WORK_OF_VERIFYING = 30 * _SECOND
_HORIZONS = (1, 2, 3)  # written out, where there is no proof for all
_WORK_OF_A_HORIZON = 3 * _SECOND


@dataclass(frozen=True)
class Outcome:
    """A certificate is here only if the checker has accepted it. `reasons` are clauses."""

    certificate: Certificate | None = None
    proof: Proof | None = None
    reasons: list[str] = field(default_factory=list)

    @property
    def is_complete(self) -> bool:
        return self.proof is not None and self.proof.scope == "all"

    @property
    def true_invariants(self) -> set[int]:
        """The numbers of those of the spec's invariants that it proves, from the first pass on."""
        parts = [part for part in self.certificate.parts if not part.fixed] if self.certificate else []
        whole = [part for part in parts if not any(notes.after_first_pass for notes in part.loops.values())]
        goals = {name.partition(",")[0] for part in whole for name in part.implications}
        return {k for part in whole for k in part.stated if f"invariant {k} at entry" in goals}


@dataclass(frozen=True)
class Replay:
    stands: bool
    message: str
    proof: Proof | None = None
    counterexample: None = None  # as for a witness
    check: None = None


def verified(spec: Spec, parts: list[Part]) -> Outcome:
    """The one way to a proof."""
    try:
        theorem = Theorem.of(spec)
        with limited(_WORK_OF_VERIFYING):
            implications = verify(theorem, parts)
    except OutOfReach as reason:
        return Outcome(reasons=[str(reason)])
    except (OutOfWork, RecursionError):
        return Outcome(reasons=["it takes more work to verify than is allowed"])
    certificate = Certificate(format=FORMAT, kind="proof", id=spec.id, spec=spec.statement, parts=parts)
    return Outcome(certificate, written(theorem.program, parts, implications))


def replay(path: Path) -> Replay:
    certificate = stored.load(path)
    outcome = verified(from_table(certificate.spec, id=certificate.id, file=str(path)), certificate.parts)
    if outcome.proof is None:
        return Replay(False, f"The certificate in {path} does not prove its claim: {outcome.reasons[0]}.")
    proof = outcome.proof.model_copy(update={"certificate": path.as_posix()})
    return Replay(True, f"The proof stands. It covers {proof.covers}.", proof)


def search(spec: Spec, effort: str, pins: Mapping[str, Fraction], *, settles_for_some: bool) -> Outcome:
    """Tries for all values; then, if less will do, for those that the user has set, and for a few horizons."""
    from boundcheck.proof.finder.parts import find_part

    try:
        theorem = Theorem.of(spec)
    except OutOfReach as reason:
        return Outcome(reasons=[str(reason)])
    program, work = theorem.program, WORK[effort]
    attempt = find_part(theorem, {}, work)
    parts = [attempt.part] if attempt.part else []
    if not parts and settles_for_some:
        names = {*program.symbols, *(parameter.name for parameter in program.parameters if parameter.kind != "point")}
        fixed, horizon = {name: str(value) for name, value in pins.items() if name in names}, horizon_name(program)
        parts = [part] if fixed and (part := find_part(theorem, fixed, work).part) else []
        for T in _HORIZONS if horizon and horizon not in fixed and not parts else ():
            short = find_part(theorem, {**fixed, str(horizon): str(T)}, _WORK_OF_A_HORIZON)
            parts += [short.part] if short.part else []
            if not (short.part or short.is_vacuous):
                break
    outcome = verified(spec, parts) if parts else Outcome()
    return Outcome(outcome.certificate, outcome.proof, [*attempt.reasons, *outcome.reasons])
