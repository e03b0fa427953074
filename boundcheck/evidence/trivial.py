"""Checks that are no evidence for a claim."""

import math
from dataclasses import replace

from boundcheck.engines.outcomes import Ranges
from boundcheck.engines.ranges import ranges
from boundcheck.memo import by_identity
from boundcheck.problems.certificate import Case
from boundcheck.program import ir
from boundcheck.program.instrument import sources
from boundcheck.program.rewrite import rewritten
from boundcheck.program.tidy import enough_for, written_by

# A wrong algorithm could have failed these two. They only show nothing of the bound.
BOTH_ZERO, NO_STEP = "both sides are 0", "no step of the algorithm ran"

_CERTAIN = "the failure probability allowed is 1 or more"
_INFINITE = "the bound is infinite"
_NO_RUN_FAILS = "no point of the domain fails"
_NOT_POSITIVE = "the lower bound is not positive"
_BEYOND_THE_DOMAIN = "the bound exceeds all that the domain allows"
COULD_NOT_FAIL = frozenset({_CERTAIN, _INFINITE, _NO_RUN_FAILS, _NOT_POSITIVE, _BEYOND_THE_DOMAIN})

_INTO_DOMAIN = "project", "prox", "prox_objective", "term_prox", "lmo"
_ANY_VECTOR = ir.Input("any vector", ir.Type.VECTOR)
_ANY_POINT = ir.Op("project", (_ANY_VECTOR,), ir.Type.VECTOR)


def why_trivial(program: ir.Program, case: Case, bound: float) -> str:
    """Why no algorithm could fail the check, or nothing if one could."""
    claim = program.claim
    if claim.kind == "probability":
        if bound >= 1:
            return _CERTAIN
        return _NO_RUN_FAILS if case.instance.domain and _of_any_algorithm(program, case).measured[1] <= 0 else ""
    if bound == (-math.inf if claim.lower else math.inf):
        return _INFINITE
    if program.level(claim.bound) is ir.Level.RANDOM:
        return ""
    if claim.lower:
        return _NOT_POSITIVE if bound <= 0 <= _of_any_algorithm(program, case).measured[0] else ""
    return _BEYOND_THE_DOMAIN if case.instance.domain and _of_any_algorithm(program, case).measured[1] <= bound else ""


def _of_any_algorithm(program: ir.Program, case: Case) -> Ranges:
    """The limits if each vector of the algorithm could be anything. The real algorithm's own limits would not do:
    where they are within the bound, they prove the claim."""
    anything = _with_any_vectors(program)
    return (
        ranges(anything, case, stays_inside=True) if anything else Ranges((-math.inf, math.inf), (-math.inf, math.inf))
    )


@by_identity
def _with_any_vectors(program: ir.Program) -> ir.Program | None:
    """None if the measured side reads none of them."""
    written = filter(None, map(written_by, ir.walk(*program.body)))
    vectors = {name for name in written if program.variables[name].type is ir.Type.VECTOR}
    if vectors.isdisjoint(sources(program, ir.variables_in(program.claim.measured))):
        return None
    projects = any(isinstance(node, ir.Op) and node.name in _INTO_DOMAIN for node in ir.walk(*program.body))

    def forget(expr: ir.Expr) -> ir.Expr:
        match expr:
            # To read F anywhere else makes a verdict inconclusive.
            case ir.Op("gap", (point,)) if _ANY_VECTOR in ir.walk(point):
                return replace(expr, args=(_ANY_POINT,))
            case ir.Op("sub", (point, ir.W_STAR)) if projects and _ANY_VECTOR in ir.walk(point):
                return replace(expr, args=(_ANY_POINT, ir.W_STAR))
        return _ANY_VECTOR if ir.variable_of(expr) in vectors else expr

    body, claim = rewritten(program.body, forget), rewritten(program.claim, forget)
    if not any(isinstance(node, ir.Op) and node.name in ir.CHOICES for node in program.nodes()):
        body = enough_for(body, *claim.steps, *claim.results)
    return replace(program, body=body, claim=claim, returned=(*program.returned, _ANY_VECTOR))
