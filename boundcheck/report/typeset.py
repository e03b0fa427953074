"""A spec's syntax as LaTeX, in the order and the shape in which it was written."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from boundcheck.spec import syntax
from boundcheck.spec.source import greek_name
from boundcheck.spec.theorem import Inequality, Interval

_OR, _AND, _COMPARISON, _SUM, _PRODUCT, _POWER, _ATOM = range(7)
_SMALL_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau phi chi psi omega"
)
_GREEK = {*_SMALL_GREEK.split(), "Gamma", "Delta", "Theta", "Lambda", "Xi", "Pi", "Sigma", "Phi", "Psi", "Omega"}
_RELATIONS = {"<": "<", "<=": r"\le", ">": ">", ">=": r"\ge", "==": "=", "!=": r"\ne"}
_FENCES = {
    "norm": (r"\|", r"\|"),
    "abs": ("|", "|"),
    "floor": (r"\lfloor", r"\rfloor"),
    "ceil": (r"\lceil", r"\rceil"),
    "dot": (r"\langle", r"\rangle"),
}


class Line(NamedTuple):
    depth: int
    keyword: str
    latex: str


def name(text: str) -> str:
    if text.endswith("_star") and len(text) > len("_star"):
        return f"{{{name(text.removesuffix('_star'))}}}^{{*}}"
    indexed = re.fullmatch(r"([^\W\d_]+?)(?:_?(\d+)|_([^\W_]+))", text)
    if indexed and (len(indexed[1]) == 1 or indexed[1] in _GREEK):
        return f"{name(indexed[1])}_{{{indexed[2] or name(indexed[3])}}}"
    spelled = (greek_name(text) or text) if len(text) == 1 else text
    if spelled in _GREEK:
        return f"{{\\{spelled}}}"
    return text if len(text) == 1 and text != "_" else r"\text{" + text.replace("_", "-") + "}"


def formula(node: syntax.Node, above: int = _OR) -> str:
    latex, level = _formula(node)
    return latex if level >= above else _fenced("(", latex, ")")


def claim(inequality: Inequality) -> str:
    left, right = formula(inequality.left), formula(inequality.right)
    if inequality.is_rate:
        return f"{left} = O{_fenced('(', right, ')')}"
    return f"{left} {_RELATIONS['>=' if inequality.is_lower else '<=']} {right}"


def parameter(text: str, interval: Interval) -> str:
    if interval.kind == "point":
        return rf"{name(text)} \in \mathcal{{W}}"
    low, high = (
        formula(interval.low.node) if interval.low else r"-\infty",
        formula(interval.high.node) if interval.high else r"\infty",
    )
    left, right = (
        "(" if interval.low_open or not interval.low else "[",
        ")" if interval.high_open or not interval.high else "]",
    )
    return rf"{name(text)} \in {_fenced(left, f'{low}, {high}', right)}" + r" \cap \mathbb{Z}" * (
        interval.kind == "integer"
    )


def algorithm(block: syntax.Block, depth: int = 0) -> Iterator[Line]:
    for node in block:
        match node:
            case syntax.Assign(_, targets, value):
                yield Line(depth, "", r" \leftarrow ".join(map(formula, (*targets, value))))
            case syntax.Update(place, target, sign, value):
                yield Line(
                    depth, "", rf"{formula(target)} \leftarrow {formula(syntax.Binary(place, sign, target, value))}"
                )
            case syntax.For(_, counter, span, _):
                yield Line(
                    depth, "for", rf"{name(counter)} = {formula(span.start)}, \ldots, {_last(span)}{_stride(span)}"
                )
            case syntax.While(_, condition) | syntax.If(_, condition):
                yield Line(depth, type(node).__name__.lower(), formula(condition))
            case syntax.Def(_, function, parameters):
                yield Line(depth, "def", name(function) + _fenced("(", ", ".join(map(name, parameters)), ")"))
            case syntax.Invariant(_, inequality):
                yield Line(depth, "invariant", formula(inequality))
            case syntax.Return(_, value):
                yield Line(depth, "return", formula(value))
        yield from algorithm(getattr(node, "body", ()) or getattr(node, "then", ()), depth + 1)
        if isinstance(node, syntax.If) and node.otherwise:
            yield Line(depth, "else", "")
            yield from algorithm(node.otherwise, depth + 1)


def _fenced(left: str, inside: str, right: str) -> str:
    return rf"\left{left} {inside} \right{right}"


def _formula(node: syntax.Node) -> tuple[str, int]:
    match node:
        case syntax.Number(_, _, text):
            return (text.replace("_", "") if re.fullmatch(r"[\d._]+", text) else rf"\text{{{text}}}"), _ATOM
        case syntax.Name(_, text):
            return name(text), _POWER if text.endswith("_star") else _ATOM
        case syntax.Unary(_, sign, operand):
            return ("-" if sign == "-" else r"\neg ") + formula(operand, _PRODUCT), _SUM
        case syntax.Binary(_, sign, left, right):
            return _binary(sign, left, right)
        case syntax.Comparison(_, signs, (first, *rest)):
            links = (f" {_RELATIONS[sign]} {formula(side, _SUM)}" for sign, side in zip(signs, rest, strict=True))
            return formula(first, _SUM) + "".join(links), _COMPARISON
        case syntax.Choice(_, condition, then, otherwise):
            parts = formula(then, _AND), formula(condition, _AND), formula(otherwise)
            return r"{}\;\text{{if}}\;{}\;\text{{else}}\;{}".format(*parts), _OR
        case syntax.Mean(_, operand, is_probability):
            return rf"\mathbb{{{'P' if is_probability else 'E'}}}" + _fenced("[", formula(operand), "]"), _ATOM
        case syntax.Index(_, base, index):
            return formula(base, _ATOM) + _fenced("[", formula(index), "]"), _ATOM
        case syntax.Fold(_, function, counter, span, body):
            sign = {"sum": r"\sum", "prod": r"\prod"}.get(function) or name(function)
            limits = f"_{{{name(counter)} = {formula(span.start)}{_stride(span)}}}^{{{_last(span)}}}"
            return f"{sign}{limits} {formula(body, _PRODUCT)}", _SUM
        case syntax.Call():
            return _call(node), _ATOM
        case syntax.Keyword(_, text, value):
            return f"{name(text)} = {formula(value)}", _OR
    return ", ".join(map(formula, syntax.parts(node))), _OR


def _binary(sign: str, left: syntax.Node, right: syntax.Node) -> tuple[str, int]:
    match sign:
        case "+" | "-":
            is_fold = isinstance(right, syntax.Fold)
            return f"{formula(left, _SUM)} {sign} {formula(right, _SUM if is_fold else _PRODUCT)}", _SUM
        case "*":
            factor = formula(right, _SUM if isinstance(right, syntax.Fold) else _PRODUCT)
            joint = r" \cdot " if factor[0].isdigit() or factor.startswith((r"\text", r"\frac")) else r" \, "
            return formula(left, _PRODUCT) + joint + factor, _SUM if isinstance(right, syntax.Fold) else _PRODUCT
        case "/" | "//":
            fraction = rf"\frac{{{formula(left)}}}{{{formula(right)}}}"
            return (fraction, _POWER) if sign == "/" else (_fenced(r"\lfloor", fraction, r"\rfloor"), _ATOM)
        case "^":
            return f"{{{formula(left, _ATOM)}}}^{{{formula(right)}}}", _POWER
    level = {"or": _OR, "and": _AND}.get(sign, _SUM)
    return rf"{formula(left, level + 1)}\;\text{{{'mod' if sign == '%' else sign}}}\;{formula(right, level + 1)}", level


def _call(node: syntax.Call) -> str:
    inside = ", ".join(map(formula, (*node.args, *node.keywords)))
    match node.name, node.args:
        case "sqrt", _:
            return rf"\sqrt{{{inside}}}"
        case "zeros", ():
            return "0"
        case "grad", (point, term):
            return rf"\nabla f_{{{formula(term)}}}{_fenced('(', formula(point), ')')}"
        case function, _ if function in _FENCES:
            return _fenced(_FENCES[function][0], inside, _FENCES[function][1])
    return ({"grad": r"\nabla F", "project": r"\Pi"}.get(node.name) or name(node.name)) + _fenced("(", inside, ")")


def _last(span: syntax.Range) -> str:
    match span.stop:
        case _ if _stride(span):
            return rf"\text{{before}}\;{formula(span.stop)}"
        case syntax.Binary(_, "+", last, syntax.Number(_, 1)):
            return formula(last)
    return f"{formula(span.stop, _SUM)} - 1"


def _stride(span: syntax.Range) -> str:
    is_one = isinstance(span.step, syntax.Number) and span.step.value == 1
    return "" if is_one else rf"\;\text{{by}}\;{formula(span.step)}"
