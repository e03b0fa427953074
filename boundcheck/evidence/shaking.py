"""A program and a case that are each off by as much as rounding could make them. What then moves is rounding."""

import math
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from boundcheck.problems.certificate import Case
from boundcheck.problems.forms import form_of
from boundcheck.problems.numbers import Vector, floating, greatest, magnitude
from boundcheck.program import algebra, ir
from boundcheck.program.instrument import Around, expanded, sources
from boundcheck.program.rewrite import rewritten
from boundcheck.program.tidy import written_by

_ROUNDING = 2.0**-50  # eight units in the last place
_NUDGE = 2.0**-38  # of the way to w*: changes every later rounding, and a sound result hardly at all
SAFETY = 8
RELATIVE_ERROR = 1e-10

_POINT_ERROR, _OPTIMUM_ERROR = ir.Input("±point", ir.Type.VECTOR), ir.Input("±w_star", ir.Type.VECTOR)
_GAP_ERROR, _VALUE_ERROR = ir.Input("±gap", ir.Type.SCALAR), ir.Input("±F_star", ir.Type.SCALAR)
FACTOR, _SHARE = ir.Input("±factor", ir.Type.SCALAR), ir.Input("±share", ir.Type.SCALAR)
_WEIGHTS = [ir.Const(Fraction(weight)) for weight in (1, -1, 3, -2)]


def shaken(program: ir.Program) -> ir.Program:
    """It reads the further `inputs`."""

    def shake_returned(expr: ir.Expr) -> ir.Expr:
        is_point = (expr in program.returned or ir.is_of_trajectory(expr)) and expr.type is ir.Type.VECTOR
        return ir.Op("add", (expr, _POINT_ERROR), expr.type) if is_point else expr

    def if_measured(statement: ir.Statement, around: Around) -> ir.Block:
        name = written_by(statement)
        is_measured = name in in_claim and program.variables[name].type is ir.Type.SCALAR
        return (rewritten(statement, _shake_distance) if is_measured else statement,)

    claim = program.claim
    in_claim = sources(program, ir.variables_in(*claim.steps, *claim.results), through=[ir.Type.SCALAR])
    body = rewritten(expanded(program.body, if_measured), _shake("add", "sub"))
    for rule in (_shake_distance, _shake("sub", "add", is_claim=True), shake_returned):
        claim = rewritten(claim, rule)
    return replace(program, body=body, claim=replace(claim, margin=rewritten(claim.margin, _without_normaliser)))


def inputs(case: Case, steps: int, *, relative: bool, rounding: float = 0.0) -> tuple[Case, dict[str, Any]]:
    """The nudged case, and the further inputs of the shaken program."""
    optimum = case.certificate.optimum
    size = greatest(map(magnitude, optimum.point if relative else (*optimum.point, *case.instance.start)))
    pull = form_of(case.instance.objective).pull_length(case.instance)
    point_error = greatest(floating(size), pull) * (_ROUNDING * (1 + steps)) + rounding
    radius = floating(optimum.radius) if optimum.radius < math.inf else 0.0
    gap_error, dimension = floating(optimum.high - optimum.low), case.instance.dimension
    return _nudged(case), {
        _POINT_ERROR.name: ((point_error, -point_error) * dimension)[:dimension],
        _OPTIMUM_ERROR.name: ((-(point_error + radius), point_error + radius) * dimension)[:dimension],
        _GAP_ERROR.name: gap_error,
        _VALUE_ERROR.name: gap_error + abs(floating(optimum.high)) * _ROUNDING * (1 + steps),
        FACTOR.name: 1 + _NUDGE / 2**6,
        _SHARE.name: _ROUNDING * (1 + steps) / 3,  # the whole of it could cancel the error of a point at w*
    }


def at_rest(case: Case) -> dict[str, Any]:
    """The further inputs with which the shaken program changes nothing."""
    zeros = (0.0,) * case.instance.dimension
    errors = {_POINT_ERROR.name: zeros, _OPTIMUM_ERROR.name: zeros, _GAP_ERROR.name: 0.0, _VALUE_ERROR.name: 0.0}
    return {**errors, FACTOR.name: 1.0, _SHARE.name: 0.0}


@np.errstate(all="ignore")
def rounding_error(measured: np.ndarray, bound: np.ndarray, shaken: np.ndarray, shaken_bound: np.ndarray) -> np.ndarray:
    moved = abs(shaken - measured) + abs(shaken_bound - bound)
    return SAFETY * moved + RELATIVE_ERROR * (abs(measured) + abs(bound))


def _shake(value_shift: str, point_shift: str, *, is_claim: bool = False) -> Callable[[ir.Expr], ir.Expr]:
    """F* and w* move one way in the algorithm and the other way in the claim, so that the two cannot cancel.

    Nor can the errors of two values of F in the claim, since each has a weight of its own.
    """
    gaps: dict[ir.Expr, ir.Const] = {}

    def weighted(gap: ir.Op) -> ir.Expr:
        weight = gaps.setdefault(gap, _WEIGHTS[len(gaps) % len(_WEIGHTS)])
        factor = algebra.apply("add", algebra.ONE, algebra.apply("mul", _SHARE, weight))
        point = algebra.apply(
            "add", algebra.apply("mul", gap.args[0], factor), algebra.apply("mul", _POINT_ERROR, weight)
        )
        return algebra.apply("mul", replace(gap, args=(point,)), factor)

    def rule(expr: ir.Expr) -> ir.Expr:
        if expr == ir.W_STAR:
            return ir.Op(point_shift, (expr, _OPTIMUM_ERROR), expr.type)
        if expr == ir.F_STAR:
            return ir.Op(value_shift, (expr, _VALUE_ERROR), expr.type)
        if isinstance(expr, ir.Op) and expr.name in ("oracle", "term_grad"):
            # A program that never reads the start has its roundings changed in this way alone.
            return ir.Op("mul", (expr, FACTOR), expr.type)
        if isinstance(expr, ir.Op) and expr.name == "gap" and is_claim:
            return ir.Op("add", (weighted(expr), _GAP_ERROR), expr.type)
        if isinstance(expr, ir.Op) and expr.name == ("grad" if is_claim else "gap"):
            moved = replace(expr, args=(ir.Op("add", (expr.args[0], _POINT_ERROR), ir.Type.VECTOR),))
            return moved if is_claim else ir.Op("add", (moved, _GAP_ERROR), expr.type)
        return expr

    return rule


def _shake_distance(expr: ir.Expr) -> ir.Expr:
    """Between two vectors that agree but for their last digits. A nudge of the start would round both as before."""
    match expr:
        case ir.Op("norm2", (ir.Op("sub", (a, b)),)) if ir.W_STAR not in (a, b):
            moved = ir.Op("mul", (a, algebra.apply("add", algebra.ONE, _SHARE)), a.type)
            return replace(expr, args=(ir.Op("sub", (moved, b), ir.Type.VECTOR),))
    return expr


def _without_normaliser(expr: ir.Expr) -> ir.Expr:
    """A margin is (a − b)/(|a| + |b|), which stays at 1 however much a moves once b is tiny."""
    return expr.args[0] if isinstance(expr, ir.Op) and expr.name == "div" else expr


def _nudged(case: Case) -> Case:
    def inward(point: Vector) -> Vector:
        return tuple(x + _NUDGE * (c - x) for x, c in zip(point, case.certificate.optimum.point, strict=True))

    values = {name: inward(value) if isinstance(value, tuple) else value for name, value in case.values.items()}
    return replace(case, instance=replace(case.instance, start=inward(case.instance.start)), values=values)
