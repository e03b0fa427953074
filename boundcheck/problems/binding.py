"""All that an engine sees of a case: the program with the instance linked in, and the value of each input."""

from collections.abc import Callable, Mapping
from dataclasses import fields, is_dataclass, replace
from fractions import Fraction
from functools import cache, lru_cache, partial
from pathlib import Path
from types import MappingProxyType
from typing import Any
from weakref import WeakKeyDictionary

from boundcheck.errors import RunError
from boundcheck.memo import by_identity
from boundcheck.problems.adversary.arrays import AdversaryPart
from boundcheck.problems.adversary.playing import Lineup, played
from boundcheck.problems.adversary.strategy import OWN_CODE
from boundcheck.problems.answers import require_answers
from boundcheck.problems.certificate import Case
from boundcheck.problems.dataset import Dataset
from boundcheck.problems.forms import form_of
from boundcheck.problems.instance import Objective
from boundcheck.problems.numbers import Number, Vector
from boundcheck.problems.parts.part import Part, Sizes, Terms
from boundcheck.problems.parts.setting import PARTS, Whole
from boundcheck.program import ir, linking, tilting
from boundcheck.program.queries import Definitions

__all__ = ["DIMENSION", "Binding", "Shape", "Sizes"]

_NOTHING: Mapping[str, Any] = MappingProxyType({})
_NO_ADVERSARY = Lineup(0, ())
_OWN = "@"  # begins the name of an instance's array, which no spec can spell
_SHARED = [Path(Whole.file).with_name(name) for name in ("lines.alg", "chords.alg", "proxes.alg", "cells.alg")]
DIMENSION = ir.Input(_OWN + "dimension", ir.Type.SCALAR)
_TRUTH = ir.Const(Fraction(0)), ir.Const(Fraction(1))


@cache
def _inputs_of(part: type[Part]) -> dict[str, ir.Input]:
    return {name: ir.Input(_OWN + name, kind) for name, kind in part.types.items()}


class Shape:
    """What the code depends on. Instances of one shape differ only in their arrays."""

    def __init__(
        self, parts: tuple[tuple[type[Part], tuple[tuple[str, bool], ...]], ...], is_tilted: bool, lineup: Lineup
    ) -> None:
        self._is_tilted, self._lineup = is_tilted, lineup
        names: dict[str, ir.Input | ir.Const] = {}
        self.owners: dict[str, tuple[int, str]] = {}
        for position, (part, flags) in enumerate(parts):
            if clash := sorted(part.types.keys() & {name for _, name in self.owners.values()}):
                raise ValueError(f"two parts of one instance have an array called {clash[0]}")
            names |= _inputs_of(part)  # type: ignore[arg-type]
            names |= {name: _TRUTH[bool(value)] for name, value in flags}
            self.owners |= {_OWN + name: (position, name) for name in part.types}
        self.arrays = {_OWN + name for part, _ in parts for name in part.types if part.types[name] is ir.Type.ARRAY}
        self.arrays |= {view + name for name in self.arrays for view in (tilting.PROPOSED, tilting.LIKELIHOOD)}
        self.definitions = Definitions([*_SHARED, *(part.file for part, _ in parts)], names)
        self._programs: WeakKeyDictionary[ir.Program, dict[tuple, ir.Program]] = WeakKeyDictionary()
        self.formula = by_identity(partial(linking.linked_formula, definitions=self.definitions))

    def link(self, program: ir.Program, **instead: str) -> ir.Program:
        """`instead` names the queries that are answered by the `def` of another."""
        if program.is_linked:
            return program
        known, key = self._programs.setdefault(program, {}), tuple(instead.items())
        if key not in known:
            known[key] = self._linked(program, instead)
        return known[key]

    def _linked(self, program: ir.Program, instead: Mapping[str, str]) -> ir.Program:
        """Shapes that give the same answers to the program's queries share the result, and so its compiled code."""
        shared = _links.setdefault(program, {})
        if self._lineup not in shared:
            with_choices = played(program, self._lineup, _OWN)
            shared[self._lineup] = None if with_choices is program else with_choices, linking.asked_by(with_choices)
        with_choices, queries = shared[self._lineup]
        answers = tuple(self.definitions.answer(instead.get(query, query)) for query in queries)
        if (plain := (self._lineup, answers, False)) not in shared:
            shared[plain] = replace(linking.linked(with_choices or program, self.definitions, instead), is_linked=True)
        if (key := (self._lineup, answers, self._is_tilted)) not in shared:
            shared[key] = tilting.tilted(shared[plain])
        return shared[key]


_links: WeakKeyDictionary[ir.Program, dict[tuple, Any]] = WeakKeyDictionary()
_shape_of: Callable[[tuple, bool, Lineup], Shape] = lru_cache(1024)(Shape)


class Binding:
    """`extra` gives values to further inputs, and `errors` says how far some of those may be off.

    With `exact`, no array is rounded on its way from the instance.
    """

    def __init__(
        self,
        case: Case,
        extra: Mapping[str, Any] = _NOTHING,
        errors: Mapping[str, float] = _NOTHING,
        *,
        exact: bool = False,
    ) -> None:
        self._errors, self._least_chance = errors, case.least_chance
        instance = _rational(case.instance) if exact else case.instance
        self._instance, self._optimum, self._is_exact = instance, case.certificate.optimum, exact
        self._values = {**case.values, **extra}
        self.terms = (_exact_terms if exact else _terms)(instance.objective)
        around = (instance.penalty, instance.domain, instance.noise)
        self._parts = [Whole(instance, self._optimum, self.terms), self.terms]
        self._parts += [PARTS[type(part)](part) for part in around if part]
        lineup = _NO_ADVERSARY
        if adversary := instance.adversary:
            self._parts.append(AdversaryPart(adversary, instance.dimension))
            lineup = Lineup(len(adversary.strategies), adversary.watched)
        self.shape = _shape_of(
            tuple([(type(part), tuple(part.flags.items())) for part in self._parts]), case.least_chance > 0, lineup
        )
        self.sizes, self.arrays = self.terms.sizes, self.shape.arrays

    def value(self, name: str) -> Any:
        if name in self._values:
            return self._values[name]
        if name in self.shape.owners:
            position, attribute = self.shape.owners[name]
            return getattr(self._parts[position], attribute)
        if name == ir.W0.name:
            return self._instance.start
        if name == ir.W_STAR.name:
            return self._optimum.point
        if name == ir.F_STAR.name:
            low, high = self._optimum.low, self._optimum.high
            return (Fraction(low) + Fraction(high)) / 2 if self._is_exact else (low + high) / 2
        if name.startswith((tilting.PROPOSED, tilting.LIKELIHOOD)):
            chances = self.value(name.partition(" ")[2])
            proposed = _proposed(chances, self._least_chance)
            return (
                proposed
                if name.startswith(tilting.PROPOSED)
                else [p / q for p, q in zip(chances, proposed, strict=True)]
            )
        raise RunError(f"{name} has no value")

    @property
    def is_operator(self) -> bool:
        return self._instance.is_operator

    def require_answer(self, query: str) -> None:
        """Raises Unmet unless the instance can answer it exactly."""
        require_answers(self._instance, [query])

    def rarest_chance(self) -> Number:
        """Of any outcome that the instance picks by a list of chances."""
        uniform = _OWN + "term_chances" if self._parts[0].flags["is_uniform"] else ""
        lists = (name for name in self.shape.owners if name.endswith("_chances") and name != uniform)
        return min((min(chances) for chances in map(self.value, lists) if chances is not None), default=1)

    def own_site(self, kind: str) -> int | None:
        """The strategy for the calls of this kind that a user's own code makes."""
        strategies = self._instance.adversary.strategies if self._instance.adversary else ()
        return next((k for k, each in enumerate(strategies) if (each.kind, each.name) == (kind, OWN_CODE)), None)

    def array(self, name: str) -> Any:
        """What the instance's `def`s know by this name, or None."""
        return self.value(_OWN + name) if _OWN + name in self.shape.owners else None

    def error(self, name: str) -> Number:
        """How far the true value of an input, or of any of its entries, may be from `value`."""
        optimum = self._optimum
        if name in self._values or (optimum.radius and not optimum.is_minimum):
            return self._errors.get(name, 0)
        if name == ir.W_STAR.name:
            return optimum.radius
        share = {ir.F_STAR.name: Fraction(1, 2), _OWN + "excess": Fraction(1)}.get(name)
        return share * (Fraction(optimum.high) - Fraction(optimum.low)) if share else 0


def _proposed(chances: Vector, least: float) -> list[Fraction]:
    """They are multiples of 2⁻⁴⁰ with sum 1, so the generator draws them exactly."""
    steps = [round(max(float(chance), least / len(chances)) * 2**40) for chance in chances]
    steps[steps.index(max(steps))] -= sum(steps) - 2**40
    return [Fraction(step, 2**40) for step in steps]


@by_identity
def _terms(objective: Objective) -> Terms:
    return form_of(objective).terms(objective, False)


@by_identity
def _exact_terms(objective: Objective) -> Terms:
    return form_of(objective).terms(objective, True)


def _as_fractions(value: Any) -> Any:
    """A float counts as the number that it is."""
    if isinstance(value, tuple):
        return tuple(map(_as_fractions, value))
    if is_dataclass(value) and not isinstance(value, type | Dataset):
        return replace(value, **{field.name: _as_fractions(getattr(value, field.name)) for field in fields(value)})
    return Fraction(value) if type(value) in (int, float) else value


_rational = by_identity(_as_fractions)
