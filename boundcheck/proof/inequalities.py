"""How the checker's facts and forms are written for a person, in the language of specs."""

import re
from collections.abc import Callable

from boundcheck.proof.checker.forms import Fact, Form, Monomial
from boundcheck.proof.checker.ratios import Ratio

_BEND = "{Fb} - {Fa} - dot({ga}, {b} - {a})"
# By the fact's source. The slack of each is the fact's form exactly, so that the multipliers can be followed by hand.
_TEXTS = {
    "convexity": "{Fb} >= {Fa} + dot({ga}, {b} - {a})",
    "strong convexity": "{Fb} >= {Fa} + dot({ga}, {b} - {a}) + {0}/2*norm({b} - {a})^2",
    "smoothness": "{Fb} <= {Fa} + dot({ga}, {b} - {a}) + {0}/2*norm({b} - {a})^2",
    "smoothness from below": "{Fb} >= {Fa} + dot({ga}, {b} - {a}) - {0}/2*norm({b} - {a})^2",
    "Lipschitz gradient": "norm({gb} - {ga})^2 <= {0}^2*norm({b} - {a})^2",
    "co-coercivity": f"norm({{gb}} - {{ga}})^2 <= 2*{{0}}*({_BEND})",
    "interpolation": f"norm({{gb}} - {{ga}} - {{1}}*({{b}} - {{a}}))^2"
    f" <= 2*({{0}} - {{1}})*({_BEND} - {{1}}/2*norm({{b}} - {{a}})^2)",
    "non-negativity": "{Fa} >= 0",
    "self-bounding": "norm({ga})^2 <= 2*{0}*{Fa}",
    "bounded gradient": "norm({ga})^2 <= {0}",
    "the start's distance": "norm(w0 - {best})^2 <= {0}",
    "minimality": "gap({a}) >= 0",
    "quadratic growth": "gap({a}) >= {0}/2*norm({a} - {best})^2",
    "optimality": "dot(grad({best}), {a} - {best}){rise} >= 0",
    "smoothness at the optimum": "gap({a}) <= {0}/2*norm({a} - {best})^2",
    "Polyak–Łojasiewicz": "norm({ga})^2 >= 2*{0}*gap({a})",
    "descent": "norm({ga})^2 <= 2*{0}*gap({a})",
    "the diameter": "norm({a} - {b})^2 <= {0}",
    "the projection": "norm({a} - {b})^2 <= norm({source} - {b})^2",
    "the projection's angle": "dot({source} - {a}, {a} - {b}) >= 0",
    "the prox": "dot({source} - {a}, {a} - {b}) >= {0}*(penalty({a}) - penalty({b}))",
    "the penalty's convexity": "penalty({b}) >= penalty({a}) + dot(penalty_slope({a}), {b} - {a})",
    "unbiased value": "{Fa} == {mean}",
    "bounded oracle": "norm({ga})^2 <= {0}",
    "second moment": "E[norm({ga})^2] <= {0}",
    "variance": "E[norm({ga} - grad({a}))^2] <= {0}",
}


def bare(text: str) -> str:
    """Without brackets around the whole."""
    depth = 0
    for place, character in enumerate(text):
        depth += (character == "(") - (character == ")")
        if not depth:
            return bare(text[1:-1]) if place and place == len(text) - 1 else text
    return text


def form_text(form: Form, number: Callable[[Ratio], str]) -> str:
    return combination([(number(weight), monomial_text(monomial)) for monomial, weight in form.terms.items()])


def combination(terms: list[tuple[str, str]]) -> str:
    """Of coefficients and names, with a positive term first."""
    products = [c if name == "1" else f"{c[:-1]}{name}" if c in ("1", "-1") else f"{c}*{name}" for c, name in terms]
    return " + ".join(sorted(products, key=lambda text: text[0] == "-")).replace("+ -", "- ") or "0"


def monomial_text(monomial: Monomial) -> str:
    match monomial:
        case (a, b) if a.is_vector:
            return f"norm({a.name})^2" if a == b else f"dot({a.name}, {b.name})"
        case (a, b) if a == b:
            return f"{a.name}^2"
    return "*".join(atom.name for atom in monomial) or "1"


def fact_text(
    fact: Fact, points: dict[str, str], number: Callable[[Ratio], str], *, best: str, has_penalty: bool
) -> str:
    """`points` has the name of each point, with what it is the projection of or ""."""
    template = _TEXTS.get(fact.source.removeprefix("the term's "))
    if template is None:
        text = form_text(fact.form, number)
        return f"{f'E[{text}]' if fact.in_mean else text} {'==' if fact.is_equality else '>='} 0"
    names, draw = [name for name in fact.about if name in points], "".join(n for n in fact.about if n not in points)
    a, b = (*names, "", "")[:2]

    def mean(point: str) -> str:
        return f"(F({point}) - penalty({point}))" if has_penalty else f"F({point})"

    fields = {"a": a, "b": b, "best": best, "source": points.get(a), "mean": mean(a)}
    fields["rise"] = f" + penalty({a}) - penalty({best})" * has_penalty
    for key, point in (("a", a), ("b", b)):
        fields[f"F{key}"] = f"f({point}, {draw})" if draw else mean(point)
        fields[f"g{key}"] = f"grad({point}, {draw})" if draw else f"grad({point})"
    if fact.is_equality:
        fields["Fa"] = f"E[{fields['Fa']}]"
    constants = [bare(number(constant)) for constant in fact.constants]
    is_last = template.endswith("<= {0}")
    return template.format(*(c if is_last or re.fullmatch(r"\w+", c) else f"({c})" for c in constants), **fields)
