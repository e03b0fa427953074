"""A claim's inequality as two numbers of one run."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from fractions import Fraction
from functools import reduce
from typing import Any

from boundcheck.errors import SpecError
from boundcheck.program import algebra, ir
from boundcheck.program.algebra import ONE, ZERO, apply
from boundcheck.program.builder import Builder
from boundcheck.program.expressions import Certain, Expressions
from boundcheck.program.ir import Expr, Type
from boundcheck.program.values import Scope, as_expr
from boundcheck.spec import syntax
from boundcheck.spec.syntax import Node
from boundcheck.spec.theorem import Inequality

_NONLINEAR = "in an invariant, E[…] may only be added, subtracted, and multiplied or divided by what is not random"


@dataclass(frozen=True)
class Marked(Node):
    """What stands inside an E[…] of a claim that is not affine in its means. See `means`."""

    operand: Node


def is_affine(claim: Inequality) -> bool:
    try:
        for side in (claim.left, claim.right):
            _without_means(_with_variances_expanded(side))
    except SpecError:
        return False
    return True


def averaged(claim: Inequality) -> Inequality | None:
    """For `min(E[…] for t in range(…)) <= b`, the stronger claim about the average of those means."""
    least = claim.right if claim.is_lower else claim.left
    match least:
        case syntax.Fold(place, "min", _, syntax.Range(_, start, stop, syntax.Number(_, 1))) if _has_mean(least):
            # Over an empty range it must be undefined, as the minimum is, and not 0 over a negative count.
            none = syntax.Number(place, Fraction(0), "0")
            count = syntax.Call(place, "max", (syntax.Binary(place, "-", stop, start), none))
            mean = syntax.Binary(place, "/", replace(least, name="sum"), count)
            stronger = replace(claim, right=mean) if claim.is_lower else replace(claim, left=mean)
            return stronger if is_affine(stronger) else None
    return None


def lower_claim(claim: Inequality, lowering: Expressions, scope: Scope, *, marks: bool = False) -> ir.Claim:
    """The steps go to the builder's current block. With `marks`, the lowering must know `Marked`."""
    sides = [claim.left, claim.right]
    has_mean = [_has_mean(side) for side in sides]
    if claim.is_rate and has_mean[1]:
        raise claim.right.place.error("O(…) holds a rate, such as 1/T, and no E[…] or P[…]")
    is_flipped = has_mean == [False, True]
    is_lower = claim.is_lower != is_flipped
    if sum(has_mean) == 1 and not claim.is_rate and (chance := _chance(sides[is_flipped])):
        event, is_complement = chance
        return _probability(event, is_complement == is_lower, is_lower, sides[not is_flipped], lowering, scope)

    if any(has_mean):
        sides = [_marked(_with_variances_expanded(side)) if marks else _without_means(side) for side in sides]
    values = lowering.values(sides, scope)
    exprs = [as_expr(value, side.place, Type.SCALAR) for value, side in zip(values, sides, strict=True)]
    measured, bound = [_with_draws_made(expr, lowering.builder) for expr in exprs][:: -1 if is_flipped else 1]
    if not claim.is_rate:
        measured, bound = _balanced(*_cancelled(measured, bound))
    return ir.Claim("expectation" if any(has_mean) else "sure", (), measured, bound, is_lower, claim.is_rate)


def _has_mean(node: Node) -> bool:
    return any(isinstance(part, syntax.Mean) for part in syntax.walk(node))


def _inside(mean: syntax.Mean) -> Node:
    place = mean.place
    if mean.term:
        raise place.error("`for i in terms` belongs in an assumption; in a claim, draw the term with `sample()`")
    return syntax.Unary(place, "not", syntax.Unary(place, "not", mean.operand)) if mean.is_probability else mean.operand


def with_parts(node: Node, change: Callable[[Node], Node]) -> Node:
    def changed(part: Any) -> Any:
        if isinstance(part, tuple):
            return tuple(map(changed, part))
        return change(part) if isinstance(part, Node) else part

    return replace(node, **{each.name: changed(getattr(node, each.name)) for each in fields(node)})


def _at_means(node: Node, change: Callable[[syntax.Mean], Node]) -> Node:
    """With each outermost E[…] changed."""
    return change(node) if isinstance(node, syntax.Mean) else with_parts(node, lambda part: _at_means(part, change))


def _marked(node: Node) -> Node:
    return _at_means(node, lambda mean: Marked(mean.place, _inside(mean)))


def _with_variances_expanded(node: Node) -> Node:
    """E‖x − E x‖² is E‖x‖² − ‖E x‖², which has no mean inside another."""

    def expanded(mean: syntax.Mean) -> Node:
        match mean:
            case syntax.Mean(place, syntax.Binary(_, "^", base, syntax.Number(_, 2) as two), False):
                norm = base if isinstance(base, syntax.Call) and base.name == "norm" and len(base.args) == 1 else None

                def square(x: Node) -> Node:
                    return syntax.Binary(place, "^", replace(norm, args=(x,)) if norm else x, two)

                match norm.args[0] if norm else base:
                    case syntax.Binary(_, "-", x, syntax.Mean(_, y, False) as centre) if x == y:
                        return syntax.Binary(place, "-", replace(mean, operand=square(x)), square(centre))
        return mean

    return _at_means(node, expanded)


def _without_means(node: Node) -> Node:
    """What has the same mean, given that the parts marked `Certain` are not random."""
    if not _has_mean(node):
        return Certain(node.place, node)
    match node:
        case syntax.Mean():
            return _inside(node)
        case syntax.Unary(_, "-", operand):
            return replace(node, operand=_without_means(operand))
        case syntax.Binary(_, sign, left, right) if (
            sign in ("+", "-") or (sign in ("*", "/") and not _has_mean(right)) or (sign == "*" and not _has_mean(left))
        ):
            return replace(node, left=_without_means(left), right=_without_means(right))
        case syntax.Fold(_, "sum", _, span, body) if not _has_mean(span):
            limits = syntax.Range(span.place, *map(_without_means, (span.start, span.stop, span.step)))
            return replace(node, range=limits, body=_without_means(body))
        case syntax.Choice(place, condition, then, otherwise) if not _has_mean(condition):
            return syntax.Choice(place, *map(_without_means, (condition, then, otherwise)))
    raise node.place.error(_NONLINEAR)


def _with_draws_made(expr: Expr, builder: Builder) -> Expr:
    """With a variable for each term that draws, so that terms can change sides."""
    if not ir.draws(expr):
        return expr
    if isinstance(expr, ir.Op) and expr.name in ("add", "sub", "neg"):
        return replace(expr, args=tuple(_with_draws_made(arg, builder) for arg in expr.args))
    return builder.stored(expr)


def _cancelled(measured: Expr, bound: Expr) -> tuple[Expr, Expr]:
    """Moves the measured side's F_star across, unless F itself is what is bounded, or that would leave no ratio."""
    rest, k = algebra.split(measured)
    if k == ZERO or ((k == ONE or rest == ZERO) and algebra.split(bound)[1] == ZERO):
        return measured, bound
    return rest, apply("sub", bound, algebra.joined(ZERO, k))


def _balanced(measured: Expr, bound: Expr) -> tuple[Expr, Expr]:
    """Turns a − b <= 0 into a <= b, since a ratio to 0 says nothing."""
    if ZERO not in (measured, bound):
        return measured, bound
    terms = list(algebra.terms(measured if bound == ZERO else bound))
    added, subtracted = ([term for positive, term in terms if positive == sign] for sign in (True, False))
    if not (added and subtracted):
        return measured, bound
    return (_total(added), _total(subtracted)) if bound == ZERO else (_total(subtracted), _total(added))


def _total(terms: list[Expr]) -> Expr:
    return reduce(lambda a, b: apply("add", a, b), [ZERO, *terms])


def _chance(node: Node) -> tuple[Node, bool] | None:
    """The event of `P[event]` or `1 - P[event]`, and whether it is the latter."""
    match node:
        case syntax.Mean(_, event, True):
            return event, False
        case syntax.Binary(_, "-", syntax.Number(_, 1), syntax.Mean(_, event, True)):
            return event, True
    return None


def _probability(
    event: Node, is_failure: bool, is_lower: bool, limit: Node, lowering: Expressions, scope: Scope
) -> ir.Claim:
    lowering.is_event = True
    happens = lowering.expr(event, scope, Type.SCALAR)
    lowering.is_event = False
    if isinstance(happens, ir.Op) and happens.name in ir.ELEMENTWISE | ir.GEOMETRY | ir.QUERIES:
        raise event.place.error("P[…] holds an event, such as `gap(w) <= b`, and this is a number")
    happens, margin = _with_margin(happens, lowering.builder)
    if is_failure:
        margin = margin and apply("neg", margin)
    bound = lowering.expr(Certain(limit.place, limit), scope, Type.SCALAR)
    failed = happens if is_failure else apply("not", happens)
    return ir.Claim("probability", (), failed, _complement(bound) if is_lower else bound, margin=margin)


def _with_margin(event: Expr, builder: Builder) -> tuple[Expr, Expr | None]:
    """The event, and a number in [−1, 1] that is positive when it does not happen."""
    match event:
        case ir.Op("lt" | "le" as name, sides):
            a, b = map(builder.once, sides)
            share = apply("div", apply("sub", a, b), apply("add", apply("abs", a), apply("abs", b)))
            return apply(name, a, b), apply("select", apply("eq", a, b), ZERO, share)
        case ir.Op("not", (inner,)):
            inner, margin = _with_margin(inner, builder)
            return apply("not", inner), margin and apply("neg", margin)
        case ir.Op("and" | "or" as name, parts):
            (a, first), (b, second) = (_with_margin(part, builder) for part in parts)
            return apply(name, a, b), first and second and apply("max" if name == "and" else "min", first, second)
    return algebra.truth(builder.once(event) if ir.draws(event) else event), None


def _complement(chance: Expr) -> Expr:
    """1 − chance, with the numbers gathered first, so that 1 − (1 − δ) is δ however small δ is."""
    terms = list(algebra.terms(chance))
    result: Expr = ONE
    for positive, term in sorted(terms, key=lambda signed: not isinstance(signed[1], ir.Const)):
        result = apply("sub" if positive else "add", result, term)
    return result
