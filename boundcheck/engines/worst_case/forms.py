"""Quantities of a run in terms of its unknowns. The coefficients are exact numbers or rigorous intervals."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from boundcheck.engines.exact.scalars import ZERO, Scalar
from boundcheck.errors import OutOfReach

NOT_LINEAR = "the claim is not linear in function values and inner products"


def _merged(a: Mapping[str, Scalar], b: Mapping[str, Scalar]) -> dict[str, Scalar]:
    sums = {**a, **{name: a[name] + weight if name in a else weight for name, weight in b.items()}}
    return {name: weight for name, weight in sums.items() if not _is_zero(weight)}


def _scaled(a: Mapping[str, Scalar], factor: Scalar) -> dict[str, Scalar]:
    return {} if _is_zero(factor) else {name: weight * factor for name, weight in a.items()}


def _is_zero(number: Scalar) -> bool:
    """An interval equals 0 only if it is that one point."""
    return bool(number == 0)


@dataclass(frozen=True, eq=False)
class Combination:
    """A linear combination of the unknown vectors, by name."""

    weights: Mapping[str, Scalar] = field(default_factory=dict)

    def __add__(self, other: Combination) -> Combination:
        return Combination(_merged(self.weights, other.weights))

    def __sub__(self, other: Combination) -> Combination:
        return self + other * -1

    def __mul__(self, factor: Scalar) -> Combination:
        return Combination(_scaled(self.weights, factor))

    def dot(self, other: Combination) -> Form:
        return Form(products=((1, self, other),))

    def square(self) -> Form:
        return self.dot(self)

    def is_surely(self, other: Combination) -> bool:
        """Whether the two are equal whatever the unknowns are. An interval is surely equal only to itself."""
        return self.weights.keys() == other.weights.keys() and all(
            weight is other.weights[name] or weight == other.weights[name] for name, weight in self.weights.items()
        )


@dataclass(frozen=True, eq=False)
class Form:
    """An affine function of the unknown values and of the inner products of the unknown vectors."""

    constant: Scalar = ZERO
    values: Mapping[str, Scalar] = field(default_factory=dict)
    products: tuple[tuple[Scalar, Combination, Combination], ...] = ()

    def __add__(self, other: Form) -> Form:
        return Form(self.constant + other.constant, _merged(self.values, other.values), self.products + other.products)

    def __sub__(self, other: Form) -> Form:
        return self + other * -1

    def __mul__(self, factor: Scalar) -> Form:
        products = tuple((weight * factor, u, v) for weight, u, v in self.products)
        return Form(self.constant * factor, _scaled(self.values, factor), products)

    def given(self, definitions: Mapping[str, Form]) -> Form:
        """With these values written out, in order."""
        form = self
        for name, definition in definitions.items():
            if name in form.values:
                rest = {other: weight for other, weight in form.values.items() if other != name}
                form = Form(form.constant, rest, form.products) + definition * form.values[name]
        return form

    @property
    def is_constant(self) -> bool:
        return not (self.values or self.products)


@dataclass(frozen=True, eq=False)
class Quantity:
    """The least or the greatest of some forms, or the square root of that."""

    forms: tuple[Form, ...]
    pick: Literal["min", "max"] = "max"  # immaterial for one form
    root: bool = False

    @property
    def form(self) -> Form:
        if self.root or len(self.forms) > 1:
            raise OutOfReach(NOT_LINEAR)
        return self.forms[0]

    def plus(self, other: Quantity) -> Quantity:
        many, one = (self, other) if len(self.forms) > 1 else (other, self)
        if many.root:
            raise OutOfReach(NOT_LINEAR)
        return Quantity(tuple(form + one.form for form in many.forms), many.pick)

    def times(self, factor: Scalar) -> Quantity:
        if factor >= 0:
            return Quantity(
                tuple(form * (factor * factor if self.root else factor) for form in self.forms), self.pick, self.root
            )
        if self.root or not factor < 0:
            raise OutOfReach(NOT_LINEAR)
        return Quantity(tuple(form * factor for form in self.forms), "min" if self.pick == "max" else "max")

    def extreme(self, other: Quantity, pick: Literal["min", "max"]) -> Quantity:
        a, b = without_roots(self, other)
        if any(len(side.forms) > 1 and side.pick != pick for side in (a, b)):
            raise OutOfReach(NOT_LINEAR)
        return Quantity(a.forms + b.forms, pick, self.root or other.root)

    def cases(self, pick: Literal["min", "max"]) -> list[tuple[Form, ...]]:
        """Groups whose `pick` is this quantity, each in its own case."""
        return [self.forms] if self.pick == pick else [(form,) for form in self.forms]


def without_roots(a: Quantity, b: Quantity) -> tuple[Quantity, Quantity]:
    """Two quantities that compare as these do: their squares, if either is a root."""
    return (_squared(a), _squared(b)) if a.root or b.root else (a, b)


def _squared(quantity: Quantity) -> Quantity:
    if quantity.root:
        return Quantity(quantity.forms, quantity.pick)
    form = quantity.form
    if not (form.is_constant and form.constant >= 0):
        raise OutOfReach(NOT_LINEAR)
    return Quantity((form * form.constant,))


@dataclass(frozen=True)
class Inequality:
    """`form <= 0`, or `form < 0`, or `form == 0`, and what that says in words."""

    form: Form
    meaning: str
    relation: Literal["<=", "<", "=="] = "<="
