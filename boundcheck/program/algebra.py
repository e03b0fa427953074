"""Building expressions. Constants fold exactly, and multiples of F_star are kept apart so that they can cancel.

F(x) is gap(x) + F_star, and every sum is kept as `rest + k*F_star`. No rule here drops, repeats or reorders a draw.
"""

import math
import operator
from collections import Counter
from collections.abc import Callable, Iterator
from fractions import Fraction
from itertools import islice
from typing import Any

from boundcheck.program import ir
from boundcheck.program.ir import F_STAR, Const, Expr, Op, Type
from boundcheck.spec import numbers

ZERO, ONE = Const(Fraction(0)), Const(Fraction(1))

_MAX_COEFFICIENT = 200  # nodes; a coefficient of F_star is written twice
_MAX_MONOMIALS = 64
_FOLDS: dict[str, Callable[..., Any]] = {
    **{name: getattr(operator, name) for name in ("add", "sub", "mul", "neg", "abs", "lt", "le", "eq", "ne")},
    "div": lambda a, b: a / b if b else None,
    "pow": numbers.power,
    "sqrt": lambda a: numbers.power(a, Fraction(1, 2)),
    "log": lambda a: 0 if a == 1 else None,
    "exp": lambda a: 1 if a == 0 else None,
    "min": min,
    "max": max,
    "floor": math.floor,
    "ceil": math.ceil,
    "and": lambda a, b: bool(a and b),
    "or": lambda a, b: bool(a or b),
    "not": operator.not_,
}


def apply(name: str, *args: Expr) -> Expr:
    """An operation of ir.ELEMENTWISE or ir.LOGIC."""
    if name in ("add", "sub", "neg"):
        rests, multiples = zip(*map(split, args), strict=True)
        if any(k != ZERO for k in multiples) and all(arg.type is Type.SCALAR for arg in args):
            return joined(_plain(name, *rests), _plain(name, *multiples))
    elif name in ("mul", "div"):
        return _scaled(name, *args)
    elif name in ("lt", "le", "eq", "ne", "min", "max", "select"):
        *condition, a, b = args
        (rest_a, k_a), (rest_b, k_b) = split(a), split(b)
        if k_a != ZERO and _is_zero(_plain("sub", k_a, k_b)):
            result = _plain(name, *condition, rest_a, rest_b)
            return joined(result, k_a) if name in ("min", "max", "select") else result
    return _plain(name, *args)


def split(expr: Expr) -> tuple[Expr, Expr]:
    """`rest` and `k` such that the expression is rest + k*F_star."""
    match expr:
        case ir.Input() if expr == F_STAR:
            return ZERO, ONE
        case Op("mul", (k, ir.Input() as factor)) if factor == F_STAR and _is_coefficient(k):
            return ZERO, k
        case Op("add", (rest, last), Type.SCALAR):
            nothing, k = split(last)
            if nothing == ZERO:
                return rest, k
    return expr, ZERO


def joined(rest: Expr, k: Expr) -> Expr:
    return rest if _is_zero(k) else _plain("add", rest, _plain("mul", k, F_STAR))


def widest(*args: Expr) -> Type:
    """The type of an operation that works entry by entry."""
    return next((arg.type for arg in args if arg.type is not Type.SCALAR), Type.SCALAR)


def undefined(kind: Type) -> Expr:
    nan = Op("div", (ZERO, ZERO), Type.SCALAR)
    return nan if kind is Type.SCALAR else fill(nan)


def fill(entry: Expr) -> Expr:
    return Op("fill", (entry,), Type.VECTOR)


def truth(expr: Expr) -> Expr:
    """0 or 1."""
    is_truth = isinstance(expr, Op) and expr.name in (ir.LOGIC - {"select"}) | {"bernoulli"}
    return expr if is_truth else _plain("ne", expr, ZERO)


def terms(expr: Expr, *, positive: bool = True) -> Iterator[tuple[bool, Expr]]:
    """The terms of a sum, each with whether it is added."""
    match expr:
        case Op("add" | "sub" as name, (a, b)):
            yield from terms(a, positive=positive)
            yield from terms(b, positive=positive == (name == "add"))
        case Op("neg", (a,)):
            yield from terms(a, positive=not positive)
        case Const(value) if value < 0:
            yield not positive, Const(-value)
        case _:
            yield positive, expr


def _scaled(name: str, a: Expr, b: Expr) -> Expr:
    (rest_a, k_a), (rest_b, k_b) = split(a), split(b)
    if k_a != ZERO and k_b == ZERO and _is_coefficient(b):
        return joined(ZERO if rest_a == ZERO else _plain(name, rest_a, b), _plain(name, k_a, b))
    if k_a == ZERO and k_b != ZERO and name == "mul" and _is_coefficient(a):
        return joined(ZERO if rest_b == ZERO else _plain(name, a, rest_b), _plain(name, a, k_b))
    return _plain(name, a, b)


def _is_coefficient(expr: Expr) -> bool:
    is_small = next(islice(ir.walk(expr), _MAX_COEFFICIENT, None), None) is None
    return expr.type is Type.SCALAR and is_small and not ir.draws(expr)


def _plain(name: str, *args: Expr) -> Expr:
    if name in _FOLDS and all(isinstance(arg, Const) for arg in args):
        value = _FOLDS[name](*(arg.value for arg in args if isinstance(arg, Const)))
        if value is not None and numbers.is_short(Fraction(value)):
            return Const(Fraction(value))
    pattern: tuple[Any, ...] = (name, *args)
    match pattern:
        case ("add" | "sub", x, Const(0)) | ("add", Const(0), x) | ("neg", Op("neg", (x,))):
            return x
        case ("mul" | "div" | "pow", x, Const(1)) | ("mul", Const(1), x):
            return x
        case "sub", Const(0), x:
            return _plain("neg", x)
        case "add", x, Op("neg", (y,)):
            return _plain("sub", x, y)
        case "not", Op("not", (x,)):
            return truth(x)
        case "pow", Op("sqrt", (Op("norm2") as square,)), Const(power) if power % 2 == 0:
            return _plain("pow", square, Const(power / 2))
    return Op(name, args, widest(*args))


# A polynomial maps each monomial, a set of (factor, power), to its coefficient.
_Polynomial = dict[frozenset[tuple[Expr, int]], Fraction]


def _is_zero(k: Expr) -> bool:
    """Whether a coefficient such as a + (1 − a) − 1 vanishes identically."""
    return not _expanded(k)


def _expanded(expr: Expr) -> _Polynomial:
    total: _Polynomial = {}
    for positive, term in terms(expr):
        for monomial, coefficient in _expanded_term(term).items():
            total[monomial] = total.get(monomial, 0) + (coefficient if positive else -coefficient)
    return {monomial: coefficient for monomial, coefficient in total.items() if coefficient}


def _expanded_term(term: Expr) -> _Polynomial:
    match term:
        case Const(value):
            return {frozenset(): value}
        case Op("mul" | "div" as name, (a, b)):
            left, right = _expanded(a), _expanded(b) if name == "mul" else _reciprocal(b)
            if len(left) * len(right) <= _MAX_MONOMIALS:
                return _product(left, right)
    return {frozenset({(term, 1)}): Fraction(1)}


def _reciprocal(expr: Expr) -> _Polynomial:
    match list(_expanded(expr).items()):
        case [(monomial, coefficient)]:
            return {frozenset((factor, -power) for factor, power in monomial): 1 / coefficient}
    return {frozenset({(expr, -1)}): Fraction(1)}


def _product(left: _Polynomial, right: _Polynomial) -> _Polynomial:
    product: _Polynomial = {}
    for first, a in left.items():
        for second, b in right.items():
            powers = Counter(dict(first))
            powers.update(dict(second))
            monomial = frozenset(pair for pair in powers.items() if pair[1])
            product[monomial] = product.get(monomial, 0) + a * b
    return product
