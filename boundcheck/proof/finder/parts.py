"""The search for one part of a certificate: first with the invariants that the spec states, then with found ones."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import product

from boundcheck.errors import OutOfReach
from boundcheck.proof.checker.certificate import Annotations, Identity, Part, Split
from boundcheck.proof.checker.implications import Implication
from boundcheck.proof.checker.verify import Theorem, verify
from boundcheck.proof.checker.work import OutOfWork, limited
from boundcheck.proof.finder import features
from boundcheck.proof.finder.identities import Unproved, proof_of
from boundcheck.proof.finder.potentials import Potential
from boundcheck.proof.finder.restatement import restatements
from boundcheck.proof.finder.samples import Point
from boundcheck.proof.finder.shapes import shapes_of

# The degree in the counter, and whether it is lean. A small template is quick, and cannot fit the samples by chance.
_TEMPLATES = ((1, True), (2, True), (2, False))
FAULT = "the search for a proof met a fault in boundcheck"
_NO_VALUES = "no values meet the ranges and the side conditions"


@dataclass
class Attempt:
    """`reasons` are clauses that say why there is no proof, or why an invariant of the spec was not used."""

    part: Part | None = None
    reasons: list[str] = field(default_factory=list)

    @property
    def is_vacuous(self) -> bool:
        return _NO_VALUES in self.reasons


def find_part(theorem: Theorem, fixed: dict[str, str], work: int) -> Attempt:
    attempt = Attempt()
    try:
        with limited(work):
            attempt.part = _Search(theorem, attempt.reasons).part(fixed)
            attempt.part = attempt.part and _trimmed(theorem, attempt.part)
    except OutOfReach as reason:
        attempt.reasons.append(str(reason))
    except OutOfWork:
        attempt.reasons.append("the search for a proof used up its budget")
    except BaseException as error:
        # A fault in the search must not cost the claim its verdict. Clarabel's panics are no `Exception`.
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        attempt.reasons.append(f"{FAULT} ({type(error).__name__}: {error})")
    attempt.reasons = list(dict.fromkeys(attempt.reasons))
    return attempt


def _trimmed(theorem: Theorem, part: Part) -> Part:
    """Without the weights and closed forms that the proof does not need."""
    for number, notes in part.loops.items():
        for label in (*notes.weights, *notes.values):
            tables = part.loops[number].model_dump(include={"weights", "values"})
            fewer = {kind: {k: text for k, text in table.items() if k != label} for kind, table in tables.items()}
            loops = part.loops | {number: notes.model_copy(update=fewer)}
            with suppress(OutOfReach):
                verify(theorem, [shorter := part.model_copy(update={"loops": loops})])
                part = shorter
    return part.model_copy(update={"loops": {k: notes for k, notes in part.loops.items() if notes != Annotations()}})


class _Search:
    def __init__(self, theorem: Theorem, reasons: list[str]) -> None:
        self._theorem, self._reasons = theorem, reasons
        self._loops: set[str] = set()

    def part(self, fixed: dict[str, str]) -> Part | None:
        failures: list[Point] = []
        tried = []
        for candidate in self._candidates(fixed, failures):
            if candidate in tried:
                continue
            tried.append(candidate)
            try:
                with suppress(OutOfReach):
                    return self._proved(candidate)
            except Unproved as reason:
                failures += [] if reason.point is None else [reason.point]
                if not (self._loops or self._reasons) or (candidate.stated and len(failures) == 1):
                    self._reasons.append(str(reason))
        if len(self._loops) > 1:
            self._reasons.append("the invariants do not give the claim, and none is looked for in more than one loop")
        elif self._loops:
            self._reasons.append("no invariant was found that gives the claim")
        return None

    def _candidates(self, fixed: dict[str, str], failures: list[Point]) -> Iterator[Part]:
        """The cheapest first. The first pass often needs an argument of its own, as where a bound has 1/t."""
        probes, obstacles = [], []
        for after_first_pass in (False, True):
            try:
                bare = Part(fixed=fixed, loops=shapes_of(self._theorem, fixed, after_first_pass=after_first_pass))
                implications, loops = self._theorem.implications(bare)
            except OutOfReach as reason:
                obstacles.append(reason)
                continue
            if not implications:
                raise OutOfReach(_NO_VALUES)
            self._loops |= {loop.number for loop in loops}
            yield (stated := self._inductive(bare, [] if after_first_pass else self._reasons) if loops else bare)
            if not loops:
                return
            for probe in features.probes(self._theorem, stated):
                probes.append(probe)
                with suppress(OutOfReach):
                    yield from map(probe.part_with, restatements(probe, self._theorem.spec))
        if len(obstacles) == 2:
            raise obstacles[-1]
        for (degree, is_lean), probe in product(_TEMPLATES, probes):
            with suppress(OutOfReach):
                if degree == 1 or not (is_lean and probe.rate):
                    yield from map(probe.part_with, Potential(probe, degree, is_lean=is_lean).invariants(failures))

    def _inductive(self, bare: Part, reasons: list[str]) -> Part:
        """With the most of the spec's invariants that can be proved together."""
        numbers = list(range(1, len(self._theorem.program.invariants) + 1))
        for k in list(numbers):
            try:
                self._theorem.implications(bare.model_copy(update={"stated": [k]}))
            except OutOfReach as reason:
                reasons.append(f"invariant {k} cannot be used, since {reason}")
                numbers.remove(k)
        while numbers:
            part, proofs = bare.model_copy(update={"stated": list(numbers)}), {}
            for implication in self._theorem.implications(part)[0]:
                if implication.name.startswith("invariant"):
                    try:
                        proofs[implication.name] = self._proof(implication)
                    except Unproved as reason:
                        reasons.append(str(reason))
                        numbers.remove(int(implication.name.split()[1]))
                        break
            else:
                return part.model_copy(update={"implications": proofs})
        return bare

    def _proved(self, part: Part) -> Part:
        proofs, implications = dict(part.implications), self._theorem.implications(part)[0]
        for implication in sorted(implications, key=lambda implication: "after a step" in implication.name):
            if implication.name not in proofs:
                proofs[implication.name] = self._proof(implication)
        return part.model_copy(update={"implications": {i.name: proofs[i.name] for i in implications}})

    def _proof(self, implication: Implication) -> Identity | Split:
        try:
            return proof_of(implication)
        except Unproved as reason:
            raise Unproved(f"{implication.name} {reason}", reason.point) from None
