"""The formulas of a certificate. They are read by the parser of specs, and may use only a little of its language."""

from collections.abc import Mapping

from boundcheck.errors import OutOfReach, SpecError
from boundcheck.program import algebra, builtins, ir
from boundcheck.program.builder import Builder
from boundcheck.proof.checker.ratios import ZERO, Ratio
from boundcheck.spec import numbers, syntax
from boundcheck.spec.model import Origin
from boundcheck.spec.parser import parse_formula
from boundcheck.spec.source import Source

_FUNCTIONS = ("norm", "dot", "gap", "F", "grad", "zeros", "sqrt", "log", "exp", "floor", "ceil", "min", "max")


def parsed(text: str) -> syntax.Node:
    try:
        return parse_formula(Source(text, Origin("")))
    except SpecError as error:
        raise OutOfReach(f"`{text[:80]}` cannot be read: {error.cause}") from None


def ratio_of(text: str, names: list[str]) -> Ratio:
    """A rational function of the symbols, in lowest terms."""

    def value(node: syntax.Node) -> Ratio:
        match node:
            case syntax.Number(_, number):
                return Ratio.of(number)
            case syntax.Name(_, name) if name in names:
                return Ratio.symbol(names.index(name))
            case syntax.Unary(_, "-", operand):
                return ZERO - value(operand)
            case syntax.Binary(_, "^", base, syntax.Number(_, exponent)) if exponent.denominator == 1:
                return value(base) ** exponent.numerator
            case syntax.Binary(_, "+" | "-" as sign, left, right):
                return value(left) + value(right) * (1 if sign == "+" else -1)
            case syntax.Binary(_, "*" | "/" as sign, left, right):
                return value(left) * value(right) ** (1 if sign == "*" else -1)
        raise OutOfReach(f"`{text[:80]}` is not a ratio of polynomials in {', '.join(names) or 'numbers'}")

    return value(parsed(text))


def scalar_of(text: str, names: Mapping[str, ir.Expr]) -> ir.Expr:
    return _scalar(parsed(text), names)


def claim_of(text: str, names: Mapping[str, ir.Expr]) -> ir.Claim:
    """`a <= b` or `a >= b`, which is about the means of both sides if it has an E[…] anywhere."""
    node = parsed(text)
    if not (isinstance(node, syntax.Comparison) and node.signs in (("<=",), (">=",))):
        raise OutOfReach(f"the invariant `{text[:80]}` does not have the form a <= b or a >= b")
    in_mean = any(isinstance(part, syntax.Mean) for part in syntax.walk(node))
    measured, bound = (_scalar(side, names) for side in node.operands)
    return ir.Claim("expectation" if in_mean else "sure", (), measured, bound, lower=node.signs == (">=",))


def _scalar(formula: syntax.Node, names: Mapping[str, ir.Expr]) -> ir.Expr:
    def expr(node: syntax.Node) -> ir.Expr:
        match node:
            case syntax.Number(_, number):
                return ir.Const(number)
            case syntax.Name(_, name) if name in names:
                return names[name]
            case syntax.Mean(_, operand, False):
                return expr(operand)
            case syntax.Unary(_, "-", operand):
                return algebra.apply("neg", expr(operand))
            case syntax.Binary(_, "+" | "-" | "*" | "/" | "^" as sign, left, right):
                return builtins.arithmetic(sign, expr(left), expr(right), Builder())
            case syntax.Call(place, name, args, ()) if name in _FUNCTIONS:
                return builtins.call(name, [(expr(arg), place) for arg in args], place, Builder())
        raise node.place.error("a name or a function in it is not known at its loop")

    try:
        if (value := expr(formula)).type is ir.Type.SCALAR:
            return value
        raise formula.place.error("it is a vector")
    except (SpecError, numbers.TooLarge) as error:
        cause = error.cause if isinstance(error, SpecError) else error
        raise OutOfReach(f"`{formula.place.source.text[:80]}` cannot be used: {cause}") from None
