"""Checks that no algorithm could fail."""

import math
from dataclasses import replace

from boundcheck.engines.outcomes import Ranges
from boundcheck.engines.ranges import ranges
from boundcheck.problems.certificate import Case
from boundcheck.program import ir
from boundcheck.program.rewrite import rewritten

_ANY_VECTOR, _ANY_NUMBER = ir.Input("any vector", ir.Type.VECTOR), ir.Input("any number", ir.Type.SCALAR)
_ANY_POINT = ir.Op("project", (_ANY_VECTOR,), ir.Type.VECTOR)


def why_trivial(program: ir.Program, case: Case, bound: float, limits: Ranges) -> str:
    """The reason, or nothing if the check could have failed. `limits` hold on every run of the real algorithm."""
    claim = program.claim
    if claim.kind == "probability":
        if bound >= 1:
            return "the failure probability allowed is 1 or more"
        return "no run can fail on this domain" if limits.measured[1] <= 0 else ""
    if bound == (-math.inf if claim.lower else math.inf):
        return "the bound is infinite"
    if program.level(claim.bound) is ir.Level.RANDOM:
        return ""
    if claim.lower:
        return "the lower bound is not positive" if bound <= 0 <= limits.measured[0] and program.body else ""
    if case.instance.domain and program.body and _largest_on_domain(program, case) <= bound:
        return "the bound exceeds all that the domain allows"
    return ""


def _largest_on_domain(program: ir.Program, case: Case) -> float:
    """Of the measured side, if the algorithm could return any point."""

    def forget(expr: ir.Expr) -> ir.Expr:
        match expr:
            case ir.Op("gap"):
                return replace(expr, args=(_ANY_POINT,))
            case ir.Op("sub", (_, ir.W_STAR)):
                return replace(expr, args=(_ANY_POINT, ir.W_STAR))
            case ir.Var() | ir.Load():
                return _ANY_VECTOR if expr.type is ir.Type.VECTOR else _ANY_NUMBER
        return expr

    measured = rewritten(program.claim.measured, forget)
    claim = ir.Claim("sure", (), measured, _ANY_NUMBER)
    anything = replace(program, body=(), claim=claim, returned=(*program.returned, _ANY_VECTOR, _ANY_NUMBER))
    return ranges(anything, case, stays_inside=True).measured[1]
