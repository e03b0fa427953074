"""The quantities from which an invariant is built, such as gap(w) and norm(w - w_star)^2.

The checker rebuilds the implications with each feature as an invariant of its own. They are linear in the invariants,
so those of any combination of features follow.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import combinations_with_replacement

from boundcheck.errors import OutOfReach
from boundcheck.program import ir
from boundcheck.proof.checker.certificate import Annotations, Part
from boundcheck.proof.checker.forms import Form
from boundcheck.proof.checker.implications import Implication, Loop
from boundcheck.proof.checker.ratios import Ratio
from boundcheck.proof.checker.verify import Theorem

Term = tuple[str, Ratio, str]  # a feature, its coefficient, and a power that multiplies both or ""

_MAX_VECTORS = 3


def probes(theorem: Theorem, part: Part) -> Iterator[Probe]:
    """One for each point from which distances and values may be measured. There are none unless there is one loop."""
    implications, loops = theorem.implications(part)
    claim = next((each for each in implications if each.name.startswith("the claim")), None)
    if claim is None or len({loop.number for loop in loops}) != 1:
        return
    program = theorem.program
    centres = [parameter.name for parameter in program.parameters if parameter.kind == "point"]
    centres.append(
        "w_star" if program.needs_minimiser else "zeros()" if Form() in claim.problem.points.values() else "w0"
    )
    for centre in centres:
        with suppress(OutOfReach, LookupError):
            yield Probe(theorem, part, loops[0], claim, centre)


class Probe:
    def __init__(self, theorem: Theorem, part: Part, loop: Loop, claim: Implication, centre: str) -> None:
        self._part, self.loop, self._in_mean = part, loop, theorem.program.claim.kind != "sure"
        self.counter = theorem.program.variables[loop.counter.name].label
        self.moving, fixed = _features(loop, part.loops.get(loop.number, Annotations()), centre, claim.goal)
        self._changing = {name for label in loop.carried for name in (label, f"{label}_mean")}
        self.features = [*self.moving, *fixed]
        self.rate = _rate(claim, loop, self.counter)
        # The counter and the rate's power follow the features, so that their values can be read too.
        texts = [self.inequality("0", text) for text in (*self.features, self.counter)]
        texts += [f"0 <= {self.rate[1]}"] if self.rate else []
        self.names = [f"found invariant {loop.number}.{k + 1}" for k in range(len(texts))]
        self._implications: dict[str, Implication] = {}
        implications, (self.loop, *_) = theorem.implications(self.part_with(*texts))
        for implication in implications:
            self._implications.setdefault(implication.name, implication)
        # Where the spec splits into cases before the loop, the first one stands for all.
        self.entry = self._named(f"{self.names[-1]} at entry", "")[0]
        case = _case_of(self.entry)
        self.steps, self.claims = self._named(f"{self.names[-1]} after a step", case), self._named("the claim", case)
        self.meanings = _at_counter(self.claims[0], loop, self.counter)

    def is_basic(self, index: int) -> bool:
        feature, form = self.features[index], self.supposed(self.claims[0])[index]
        is_distance = feature.startswith("norm(") and not re.search(r"_mean|grad\(", feature)
        return feature not in self.moving or is_distance or form.terms.keys() <= self.claims[0].goal.terms.keys()

    def _named(self, start: str, case: str) -> list[Implication]:
        found = [each for name, each in self._implications.items() if name.startswith(start)]
        if not (found := [each for each in found if _case_of(each).startswith(case)]):
            raise LookupError
        return found

    def supposed(self, implication: Implication) -> list[Form]:
        facts = implication.facts
        return [facts[name].form if name in facts else Form() for name in self.names]

    def established(self, implication: Implication) -> list[Form]:
        return [self._implications[implication.name.replace(self.names[-1], name)].goal for name in self.names]

    def part_with(self, *invariants: str) -> Part:
        part, number = self._part, self.loop.number
        notes = part.loops.get(number, Annotations()).model_copy(update={"invariants": list(invariants)})
        return part.model_copy(update={"loops": part.loops | {number: notes}, "implications": {}})

    def written(self, terms: Sequence[Term], meanings: Sequence[str]) -> str:
        """The inequality that the terms sum to at least 0, with what moves on the left."""
        sides: tuple[list[str], list[str]] = ([], [])
        for feature, weight, power in terms:
            if weight:
                is_left = not set(re.findall(r"\w+", feature)).isdisjoint(self._changing)
                factors = [(-weight if is_left else weight).text(meanings), power, feature]
                text = "*".join(factor for factor in factors if factor not in ("", "1")) or "1"
                sides[not is_left].append(re.sub(r"^-1\*", "-", text))
        return self.inequality(*(" + ".join(side).replace("+ -", "- ") or "0" for side in sides))

    def inequality(self, left: str, right: str) -> str:
        return f"E[{left}] <= {right}" if self._in_mean else f"{left} <= {right}"


def _at_counter(claim: Implication, loop: Loop, counter: str) -> list[str]:
    """What the claim's symbols mean, if the loop had stopped at the counter."""
    stop = loop.limits[1]
    slot = max(stop.slots, default=0)
    for power, form in ((1, "{}"), (2, "sqrt({})")):
        if stop.slots and (offset := (stop - Ratio.symbol(slot) ** power).number) is not None:
            new = form.format((Ratio.symbol(0) - offset).text([counter]))
            old = rf"(?<!\w){re.escape(claim.symbols.meanings[slot])}(?!\w)"
            return [re.sub(r"(\w)\((\([^()]*\))\)", r"\1\2", re.sub(old, new, text)) for text in claim.symbols.meanings]
    return list(claim.symbols.meanings)


def _case_of(implication: Implication) -> str:
    return implication.name.partition(", case ")[2]


def power_text(base: str, exponent: str) -> str:
    return f"{bracketed(base)}^{bracketed(exponent)}"


def bracketed(text: str) -> str:
    return text if re.fullmatch(r"\w+|\([^()]*\)", text) else f"({text})"


def _rate(claim: Implication, loop: Loop, counter: str) -> tuple[Ratio, str] | None:
    """The factor by which the claim's bound shrinks in a pass, and its power at the counter."""
    for (base, count), power in claim.symbols.powers.items():
        times = max((len(weight.coefficients(max(power.slots))) - 1 for weight in claim.goal.terms.values()), default=0)
        if times and count.slots <= loop.limits[1].slots and max(base.slots, default=-1) < loop.symbols:
            passes = (Ratio.symbol(loop.symbols) - loop.limits[0]) * times
            meanings = [*claim.symbols.meanings[: loop.symbols], counter]
            return base**times, power_text(base.text(meanings), passes.text(meanings))
    return None


def _features(loop: Loop, notes: Annotations, centre: str, goal: Form) -> tuple[list[str], list[str]]:
    """Those that change from pass to pass, and those that do not. The most wanted is first."""

    def offset(point: str) -> str:
        return point if centre == "zeros()" else f"{point} - {centre}"

    def value(point: str) -> str:
        return f"gap({point})" if centre == "w_star" else f"(F({point}) - F({centre}))"

    unknowns, weights = [atom.name for atom in goal.atoms], notes.weights
    vectors = [label for label, variable in loop.carried.items() if variable.type is ir.Type.VECTOR]
    from_start = [label for label in vectors if any(atom.name == "w0" for atom in loop.entry[label].atoms)]
    names = {label: label if weights.get(label, "1") == "1" else f"{label}_mean" for label in vectors[:_MAX_VECTORS]}
    points = [name for label, name in names.items() if label in weights or label in from_start]
    arrows = [offset(name) if name in points else name for name in names.values()]
    moving = [label for label, head in loop.head.items() if label not in vectors and head.static is None]
    moving += map(value, sorted(points, key=lambda point: f"gap({point})" not in unknowns))
    pairs = sorted(combinations_with_replacement(arrows, 2), key=lambda pair: pair[0] != pair[1])
    moving += [f"norm({a})^2" if a == b else f"dot({a}, {b})" for a, b in pairs]
    starts = [start for start in ["w0" if from_start else "zeros()"] if start != centre and points]
    fixed = ["1", *(f"norm({offset(start)})^2" for start in starts), *map(value, starts)]
    if any(name.startswith("grad(") for name in unknowns):
        moving += [f"norm(grad({point}))^2" for point in points]
        fixed += [f"norm(grad({start}))^2" for start in starts]
    return moving, fixed + [f"F({centre})"] * ("F_star" in unknowns)
