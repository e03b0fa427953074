"""Exact values for the unknowns of a system, as rational functions of the symbols.

Tight proofs leave no room for rounding, so no number is ever taken from the solver. Each step imposes one exact linear
equation, such as that a pivot vanishes or is largest. The solver only says whether the rest can then still be met.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction

from boundcheck.errors import OutOfReach
from boundcheck.proof.checker.forms import Form, Monomial
from boundcheck.proof.checker.ratios import ONE, SLOTS, ZERO, Ratio
from boundcheck.proof.checker.region import Region
from boundcheck.proof.checker.symbols import MAX_SYMBOLS
from boundcheck.proof.checker.verify import Case
from boundcheck.proof.finder.systems import SHARED, Block, Equation, Scene, System, Unknown, matrices

Matrix = dict[tuple[Monomial, Monomial], Ratio]

_MAX_ENTRY = 150  # terms; larger pivots give no simple equation
_MAX_DEAD_ENDS = 4


@dataclass(frozen=True)
class Family:
    """The solutions that are left. Each unknown that is still free is a symbol, in a slot above those of the spec."""

    slots: Mapping[int, Unknown]
    values: Mapping[Unknown, Ratio]
    rests: Sequence[Form]  # of each block: what must be a sum of squares
    regions: Sequence[Region]
    older: int  # shared unknowns may depend on the symbols below this slot alone
    equations: tuple[Equation, ...] = ()

    @staticmethod
    def of(blocks: Sequence[Block], unknowns: Sequence[Unknown], older: int = 0) -> Family | None:
        if len(unknowns) > SLOTS - MAX_SYMBOLS:
            return None
        slots = dict(enumerate(unknowns, MAX_SYMBOLS))
        values = {unknown: Ratio.symbol(slot) for slot, unknown in slots.items()}
        rests = [sum((b.columns[u] * y for u, y in values.items() if u in b.columns), b.goal) for b in blocks]
        return Family(slots, values, rests, [block.region for block in blocks], older)

    def imposing(self, block: int, ratio: Ratio) -> Family | None:
        """The solutions at which a ratio that is linear in the unknowns vanishes. None if there are none."""
        ratio = self.regions[block].reduced(ratio)
        polynomial, free = Ratio(ratio.top), free_slots(ratio)
        if not free:
            return None if ratio else self
        own = [slot for slot in free if self.slots[slot][0] != SHARED]
        if not own and (newer := [slot for slot in polynomial.slots if self.older <= slot < MAX_SYMBOLS]):
            return self.imposing_all(block, polynomial.coefficients(newer[0]))
        weights = {slot: polynomial.coefficients(slot)[1] for slot in free}
        slot = min(own or free, key=lambda slot: (weights[slot].size, slot))
        value = Ratio.symbol(slot) - polynomial / weights[slot]
        constant = polynomial - sum((weight * Ratio.symbol(slot) for slot, weight in weights.items()), ZERO)
        equation: dict[Unknown | None, Ratio] = {None: constant}
        equation.update((self.slots[slot], weight) for slot, weight in weights.items())
        values = {unknown: old.at(slot, value) for unknown, old in self.values.items()}
        rests = [
            Case(region, ((slot, value),)).form(rest) for rest, region in zip(self.rests, self.regions, strict=True)
        ]
        return replace(self, values=values, rests=rests, equations=(*self.equations, (block, equation)))

    def imposing_all(self, block: int, ratios: Iterable[Ratio]) -> Family | None:
        family: Family | None = self
        for ratio in ratios:
            if family is not None:
                for slot in free_slots(ratio):
                    ratio = ratio.at(slot, family.values[self.slots[slot]])
                family = family.imposing(block, ratio)
        return family

    def forced(self) -> Family | None:
        """With the equations that every solution meets: values cancel, and a row vanishes with its diagonal."""
        for block, rest in enumerate(self.rests):
            bases = matrices(rest.terms)
            squared = {atom for basis in bases for a in basis if a + a in rest.terms for atom in a}
            needs_one = () not in rest.terms
            loose = [w for m, w in rest.terms.items() if not set(m) <= squared or (len(m) == 1 and needs_one)]
            for basis in bases if not loose else ():
                loose += _beside_zero_pivots(gram(rest, basis), self.regions[block])
            if loose:
                family = self.imposing_all(block, loose)
                return family and family.forced()
        return self


def free_slots(ratio: Ratio) -> list[int]:
    return sorted(slot for slot in ratio.slots if slot >= MAX_SYMBOLS)


def gram(form: Form, basis: Sequence[Monomial]) -> Matrix:
    return {(a, b): form.terms.get(tuple(sorted(a + b)), ZERO) / (1 if a == b else 2) for a in basis for b in basis}


def complement(matrix: Matrix, pivot: Monomial, region: Region) -> Matrix:
    """Schur's: what is left once the square of the pivot's row is taken out."""
    scaled = {a: entry / matrix[pivot, pivot] for (a, b), entry in matrix.items() if b == pivot}
    left: Matrix = {}
    for (a, b), entry in matrix.items():
        if pivot not in (a, b):
            left[a, b] = left[b, a] if (b, a) in left else entry - scaled[a] * matrix[pivot, b] if scaled[a] else entry
    return {place: region.reduced(entry) for place, entry in left.items()}


def _complements(matrix: Matrix, region: Region, *, known_pivots_only: bool) -> Iterator[Matrix]:
    with suppress(OutOfReach):
        while matrix:
            yield matrix
            pivots = [(bool(free_slots(entry)), entry.size, a) for (a, b), entry in matrix.items() if a == b and entry]
            if not pivots or min(pivots)[1] > _MAX_ENTRY or (known_pivots_only and min(pivots)[0]):
                return
            matrix = complement(matrix, min(pivots)[2], region)


def _is_linear(polynomial: Ratio) -> bool:
    free = free_slots(polynomial)
    parts = [polynomial.coefficients(slot) for slot in free]
    return bool(free) and all(len(part) == 2 and not free_slots(part[1]) for part in parts)


def _beside_zero_pivots(matrix: Matrix, region: Region) -> list[Ratio]:
    for left in _complements(matrix, region, known_pivots_only=True):
        beside = [entry for (a, _), entry in left.items() if entry and not left[a, a]]
        if linear := [entry for entry in beside if not free_slots(entry) or _is_linear(Ratio(entry.top))]:
            return linear
    return []


def _guesses(family: Family) -> Iterator[tuple[int, Ratio]]:
    """Equations that a simple proof is likely to meet, the likeliest first."""
    diagonal: list[tuple[int, Ratio]] = []
    beside: list[tuple[int, Ratio]] = []
    # The steps of a loop come last among the blocks, and say the most about a potential.
    for block, rest in reversed(list(enumerate(family.rests))):
        for basis in reversed(matrices(rest.terms)):
            for left in _complements(gram(rest, basis), family.regions[block], known_pivots_only=False):
                for (a, b), entry in left.items():
                    if a <= b and free_slots(entry) and entry.size <= _MAX_ENTRY:
                        factors = [(block, factor) for factor, n in entry.factors()[1] if n > 0 and free_slots(factor)]
                        (diagonal if a == b else beside).extend(factors)
                        yield from factors if a == b else ()
    for block, factor in diagonal:
        for slot in free_slots(factor):
            yield block, Ratio(factor.top.derivative(slot))
    yield from beside
    for number in (ZERO, ONE, Ratio.of(2), Ratio.of(Fraction(1, 2))):
        for unknown, value in family.values.items():
            yield max(unknown[0], 0), Ratio((value - number).top)


def solutions(system: System, family: Family | None, scenes: Sequence[Scene]) -> Iterator[Family]:
    """Families whose shared unknowns, or all of whose unknowns if none is shared, are settled."""
    scenes, dead_ends = list(scenes), 0

    def is_feasible(family: Family) -> bool:
        for scene in scenes:
            if not system.is_feasible(list(family.values), scene, family.equations):
                scenes.remove(scene)
                scenes.insert(0, scene)
                return False
        return True

    def below(family: Family, refused: frozenset[tuple[int, Ratio]]) -> Iterator[Family]:
        nonlocal dead_ends
        wanted = [value for unknown, value in family.values.items() if unknown[0] == SHARED] or family.values.values()
        if not any(map(free_slots, wanted)):
            yield family
            return
        for block, guess in _guesses(family):
            if dead_ends >= _MAX_DEAD_ENDS:
                return
            if (block, guess) not in refused and _is_linear(guess):
                refused |= {(block, guess), (block, -guess)}
                with suppress(OutOfReach):
                    narrower = family.imposing(block, guess)
                    if narrower and is_feasible(narrower) and (settled := narrower.forced()):
                        yield from below(settled, refused)
        dead_ends += 1

    with suppress(OutOfReach):
        if start := family and family.forced():
            yield from below(start, frozenset())
