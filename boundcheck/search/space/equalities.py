"""Side conditions that are equalities. Hardly a drawn value meets one, so it is solved for a real parameter."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from boundcheck.errors import Unmet
from boundcheck.problems.numbers import Number, magnitude
from boundcheck.program import ir
from boundcheck.search.space.formulas import Scope, names_in

_SECANTS = 3  # enough to cross a kink
_SOLVED = 1e-12  # of the first miss
_CURVED = ("pow", "sqrt", "exp", "log")


class Equation(NamedTuple):
    condition: ir.Formula
    difference: ir.Formula  # of its sides
    unknown: str


def equations(program: ir.Program, pinned: Sequence[str]) -> Iterator[Equation]:
    """Each has an unknown of its own, on which no earlier equation, no range and no assumption depends."""
    ends = (end for parameter in program.parameters for end in (parameter.low, parameter.high))
    taken = {*pinned, *names_in(*ends, *(arg for assumed in program.assumptions for arg in assumed.args))}
    for condition in program.conditions:
        if isinstance(condition.value, ir.Op) and condition.value.name == "eq":
            names = names_in(condition)
            free = [each.name for each in program.parameters if each.kind == "real" and each.name in names - taken]
            if free and all(side.type is ir.Type.SCALAR for side in condition.value.args):
                unknown = min(reversed(free), key=partial(_degree, condition))
                yield Equation(condition, replace(condition, value=replace(condition.value, name="sub")), unknown)
                taken |= names


def _degree(condition: ir.Formula, name: str) -> int:
    """A guess. A witness is rational, so only an equation that is linear around its root is of use."""
    nodes, unknown = list(ir.walk(*condition.steps, condition.value)), ir.Input(name, ir.Type.SCALAR)
    curved = (node for node in nodes if isinstance(node, ir.Op) and node.name in _CURVED)
    return nodes.count(unknown) + sum(unknown in ir.walk(node) for node in curved)


def solve(equation: Equation, scope: Scope) -> None:
    """By secants from the drawn value. The result is admitted or refused afterwards, as any other value is."""
    name, drawn = equation.unknown, scope.values[equation.unknown]

    def miss(value: Number) -> Number:
        scope.values[name] = value
        return scope.limits(equation.difference)[0]

    with suppress(Unmet, ArithmeticError):
        x: Any = drawn
        next_x, y = x * 9 / 10 + (not x), (first := miss(x))
        next_y = miss(next_x) if first else first
        for _ in range(_SECANTS if first else 0):
            x, y, next_x = next_x, next_y, next_x - next_y * (next_x - x) / (next_y - y)
            if magnitude(next_y := miss(next_x)) <= (0 if scope.is_exact else _SOLVED * magnitude(first)):
                scope.nearly_met.append(equation.condition)
                return
    scope.values[name] = drawn
