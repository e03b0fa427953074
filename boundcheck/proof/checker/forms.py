"""The values of a run: combinations of unknown vectors, or of unknown numbers and products of two unknowns."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction

from boundcheck.errors import OutOfReach
from boundcheck.proof.checker.ratios import ONE, ZERO, Ratio


@dataclass(frozen=True, order=True)
class Atom:
    """An unknown vector or number. Of the draws that have a name, it may depend on `draws` alone."""

    number: int
    name: str = field(compare=False)
    is_vector: bool = field(compare=False)
    draws: frozenset[str] = field(compare=False)


# No atom stands for 1, and two vectors for their inner product.
Monomial = tuple[Atom, ...]


class Form:
    def __init__(self, terms: Iterable[tuple[Monomial, Ratio]] = ()) -> None:
        total: dict[Monomial, Ratio] = {}
        for monomial, weight in terms:
            total[monomial] = total[monomial] + weight if monomial in total else weight
        self.terms: Mapping[Monomial, Ratio] = {monomial: weight for monomial, weight in total.items() if weight}

    @staticmethod
    def of(value: Form | Atom | Ratio | Fraction | int) -> Form:
        if isinstance(value, Form):
            return value
        return Form([((value,), ONE) if isinstance(value, Atom) else ((), Ratio.of(value))])

    def __add__(self, other: Form | Ratio) -> Form:
        return Form([*self.terms.items(), *Form.of(other).terms.items()])

    def __neg__(self) -> Form:
        return Form((monomial, -weight) for monomial, weight in self.terms.items())

    def __sub__(self, other: Form | Ratio) -> Form:
        return self + -other

    def __mul__(self, other: Form | Ratio | int) -> Form:
        """Of two vectors, their inner product."""
        terms = []
        for second, b in Form.of(other).terms.items():
            for first, a in self.terms.items():
                monomial = tuple(sorted(first + second))
                if len(monomial) > 2 or len({atom.is_vector for atom in monomial}) > 1:
                    raise OutOfReach("a formula is not linear in function values and inner products")
                terms.append((monomial, a * b))
        return Form(terms)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Form) and self.terms == other.terms

    def __hash__(self) -> int:
        return hash(frozenset(self.terms))

    def square(self) -> Form:
        return self * self

    def at(self, slot: int, value: Ratio) -> Form:
        return Form((monomial, weight.at(slot, value)) for monomial, weight in self.terms.items())

    @property
    def static(self) -> Ratio | None:
        """The value, if it depends on the symbols alone."""
        return None if any(self.terms) else self.terms.get((), ZERO)

    @property
    def atoms(self) -> set[Atom]:
        return {atom for monomial in self.terms for atom in monomial}

    @property
    def draws(self) -> frozenset[str]:
        return frozenset().union(*(atom.draws for atom in self.atoms))


@dataclass(frozen=True)
class Fact:
    """form ≥ 0, or form = 0. It holds on every run, unless it holds only in the mean."""

    source: str
    about: tuple[str, ...]  # the names of its points, and of its draw
    form: Form
    in_mean: bool = False
    is_equality: bool = False
    constants: tuple[Ratio, ...] = ()  # of its assumptions, for writing it out

    @property
    def name(self) -> str:
        return f"{self.source} at {', '.join(self.about)}" if self.about else self.source
