"""A proof of one implication: an identity, or cases that each have one."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

from boundcheck.errors import OutOfReach
from boundcheck.proof.checker.certificate import Identity, Split, Square
from boundcheck.proof.checker.forms import Fact, Form
from boundcheck.proof.checker.implications import Implication
from boundcheck.proof.checker.ratios import ONE, ZERO, Ratio
from boundcheck.proof.checker.region import ANY, NEGATIVE, NONNEGATIVE, NONZERO, POSITIVE, Signs
from boundcheck.proof.checker.verify import Case
from boundcheck.proof.finder.elimination import Family, complement, gram, solutions
from boundcheck.proof.finder.samples import Point, sample, value_at
from boundcheck.proof.finder.systems import Block, System, Unknown, matrices

_SAMPLES, _WIDE_SAMPLES = 6, 150
_MAX_DEPTH = 4  # of cases within cases
_TRIES = 3
# These imply the plainer inequalities, or are harder to read, so a proof does without them where it can.
_STRONG = ("interpolation", "co-coercivity", "Lipschitz gradient", "angle", "from below", "penalty's convexity")


class Unproved(Exception):
    """The message says why, as the end of a sentence that starts with the implication's name."""

    def __init__(self, reason: str, point: Point | None = None) -> None:
        super().__init__(reason)
        self.point = point  # where the inequalities do not give the goal


def ordered_facts(implication: Implication, goal: Form) -> list[str]:
    """From the least wanted to the most. Facts about points that the goal has nothing to do with come first."""

    def rank(name: str) -> tuple[bool, bool, bool, bool, int]:
        fact = implication.facts[name]
        points = [implication.problem.points[point] for point in fact.about if point in implication.problem.points]
        is_near = all(point.atoms <= near for point in points)
        is_plain = not any(word in fact.source for word in _STRONG)
        return (
            is_near,
            is_plain,
            fact.source.endswith(_STRONG[:2]),
            not fact.about or fact.is_equality,
            -len(fact.form.terms),
        )

    near = goal.atoms | {implication.problem.atoms["w_star"]} if "w_star" in implication.problem.atoms else goal.atoms
    for name, point in implication.problem.points.items():
        if any(f"({name})" in atom.name or f"({name}," in atom.name for atom in near):
            near |= point.atoms | implication.problem.sources.get(name, Form()).atoms
    return sorted(implication.facts, key=rank)


def block_of(index: int, goal: Form, facts: dict[str, Fact], case: Case, shared: dict[Unknown, Form]) -> Block:
    columns = shared | {(index, name): -fact.form for name, fact in facts.items()}
    signed = {(index, name) for name, fact in facts.items() if not fact.is_equality}
    return Block(case.form(goal), {unknown: case.form(form) for unknown, form in columns.items()}, signed, case.region)


def proof_of(implication: Implication) -> Identity | Split:
    return _Search(implication, Case(implication.region), 0).proof()


@dataclass(frozen=True)
class _Draft:
    identity: Identity
    doubts: list[tuple[Ratio, Signs]]  # the numbers in it that are not shown to be defined, or of the right sign


class _Search:
    def __init__(self, implication: Implication, case: Case, depth: int) -> None:
        self._implication, self._case, self._depth = implication, case, depth
        self._names = implication.symbols.names
        self._order = [(0, name) for name in ordered_facts(implication, implication.goal)]

    def proof(self) -> Identity | Split:
        implication, case = self._implication, self._case
        try:
            if not (implication.strict or case.form(implication.goal).terms):
                return Identity()
            self._system = System([block_of(0, implication.goal, dict(implication.facts), case, {})])
        except OutOfReach as reason:
            raise Unproved(f"has a case in which {reason}") from None
        points = [point for k in range(_SAMPLES) if (point := sample(case.region, len(self._names), k)) is not None]
        if not points:
            raise Unproved("has ranges in which no values were found")
        points = list(dict.fromkeys(points))
        points = [point for point in points if self._is_clear(point)]
        # Coefficients span many orders there, so the solver's "no" is not believed.
        far = sample(case.region, len(self._names), _SAMPLES)
        points += [far] if far and far not in points and self._system.is_feasible(self._order, [[far]]) else []
        drafts: list[_Draft] = []
        for _ in range(_TRIES):
            found = []
            for draft in self._drafts(points):
                if not draft.doubts:
                    return draft.identity
                found.append(draft)
            drafts += found
            if not found or (point := self._violation(found[0])) is None or not self._is_clear(point):
                break
            points.insert(0, point)
        if self._depth < _MAX_DEPTH:
            # No one identity serves the whole region. One that serves a single point shows where to split.
            drafts = drafts or list(islice(self._drafts(points[:1]), 1))
            for slot, value in islice(self._splits(drafts), 2):
                if split := self._split(slot, value):
                    return split
        raise Unproved("seems to follow at the values that were tried, but no exact multipliers were found")

    def _is_clear(self, point: Point) -> bool:
        """Whether the goal follows at this point. Raises Unproved if it does not, beyond the solver's error."""
        follows = self._system.judge(self._order, [[point]])
        if follows is False:
            values = zip(self._implication.symbols.meanings, point, strict=True)
            where = ", ".join(f"{name} = {value:.3g}" for name, value in values)
            raise Unproved(
                "does not follow from the inequalities that the prover knows" + f", at {where}" * bool(where), point
            )
        return bool(follows)

    def _drafts(self, points: Sequence[Point]) -> Iterator[_Draft]:
        system, scenes = self._system, [[[point]] for point in points]
        is_strong = {unknown: any(word in unknown[1] for word in _STRONG) for unknown in self._order}
        # The region holds these already, but a sign may be easier to show once they are subtracted.
        static = {unknown for unknown in self._order if self._implication.facts[unknown[1]].form.static is not None}
        tried = []
        for order in (self._order, sorted(self._order, key=is_strong.__getitem__)) if points else ():
            needed = set(system.pruned(order, scenes))
            for kept in (needed, needed | static):
                if kept not in tried:
                    tried.append(kept)
                    family = Family.of(system.blocks, [unknown for unknown in self._order if unknown in kept])
                    yield from filter(None, map(self._draft, islice(solutions(system, family, scenes), _TRIES)))

    def _draft(self, solution: Family) -> _Draft | None:
        region, names, rest = self._case.region, self._names, solution.rests[0]
        multipliers = {name: value for (_, name), value in reversed(list(solution.values.items())) if value}
        needs = [
            (value, ANY if self._implication.facts[name].is_equality else NONNEGATIVE)
            for name, value in multipliers.items()
        ]
        squares, constant = [], ZERO
        for basis in matrices(rest.terms):
            matrix = gram(rest, basis)
            while pivots := [a for (a, b), entry in matrix.items() if a == b and a and entry]:
                # A pivot that cannot vanish leaves no denominator that can.
                pivot = min(
                    pivots,
                    key=lambda a: (not region.shows(matrix[a, a], NONZERO), a[0].name == "w_star", matrix[a, a].size),
                )
                weight = matrix[pivot, pivot]
                row = {b: entry / weight for (a, b), entry in matrix.items() if a == pivot and entry}
                while doubtful := [entry for entry in row.values() if not region.is_defined(entry)]:
                    scale = Ratio(doubtful[0].bottom)
                    weight, row = weight / scale**2, {b: entry * scale for b, entry in row.items()}
                row = {pivot: row[pivot]} | row
                of = {b[0].name if b else "1": entry.text(names) for b, entry in row.items()}
                squares.append(Square(weight=weight.text(names), of=of))
                needs.append((weight, NONNEGATIVE))
                matrix = complement(matrix, pivot, region)
            constant = matrix.pop(((), ()), constant)
            if any(matrix.values()):
                return None
        needs.append((constant, POSITIVE if self._implication.strict else NONNEGATIVE))
        texts = {name: value.text(names) for name, value in multipliers.items()}
        identity = Identity(multipliers=texts, squares=squares, constant=constant.text(names))
        return _Draft(identity, [need for need in needs if not region.shows(*need)])

    def _violation(self, draft: _Draft) -> Point | None:
        """A point at which a number of the draft is negative, and the least extreme of those that are found."""
        signed = [ratio for ratio, signs in draft.doubts if signs != ANY]
        points = (sample(self._case.region, len(self._names), k, wide=k % 3 > 0) for k in range(_WIDE_SAMPLES))
        found = [point for point in points if point and any(value_at(ratio, point) < -1e-9 for ratio in signed)]
        return min(found, key=lambda point: sum(abs(x) + 1 / (abs(x) or 1) for x in point), default=None)

    def _splits(self, drafts: Sequence[_Draft]) -> Iterator[tuple[int, Ratio]]:
        """Where a doubtful factor vanishes; then the least value of an integer."""
        region, seen = self._case.region, set(self._case.values)
        doubts = [factor for draft in drafts[:2] for ratio, _ in draft.doubts for factor in ratio.factors()[1]]
        candidates = []
        for factor, power in doubts:
            signs, slot = region.signs(factor), max(factor.slots)
            constant, *higher = factor.coefficients(slot)
            is_culprit = 0 in signs if power < 0 else power % 2 and signs >= NONZERO
            if is_culprit and len(higher) == 1 and region.signs(higher[0]) in (POSITIVE, NEGATIVE):
                candidates.append((slot, -constant / higher[0]))
        block = self._system.blocks[0]
        used = {slot for form in (block.goal, *block.columns.values()) for w in form.terms.values() for slot in w.slots}
        for slot in sorted(used & region.integers, reverse=True):
            lows = [bound.value.number for bound in region.ends(slot, 1) if bound.value.number is not None]
            candidates += [(slot, ONE * max(lows))] if lows else []
        for candidate in candidates:
            if candidate not in seen:
                seen.add(candidate)
                yield candidate

    def _split(self, slot: int, value: Ratio) -> Split | None:
        try:
            proofs = {
                side: _Search(self._implication, case, self._depth + 1).proof()
                for side, case in self._case.split(slot, value, closed=False).items()
            }
        except Unproved as reason:
            if reason.point is not None:
                raise
            return None
        return Split(symbol=self._names[slot], value=value.text(self._names), **{"equal": Identity(), **proofs})
