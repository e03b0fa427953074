"""The statement of a stored result, as MathML."""

import re
from dataclasses import dataclass
from functools import lru_cache

from latex2mathml.converter import convert
from markupsafe import Markup, escape

from boundcheck.errors import SpecError
from boundcheck.evidence.results import Result
from boundcheck.program.library import sources_used
from boundcheck.report import proofs, typeset, words
from boundcheck.spec.assumptions import KINDS
from boundcheck.spec.loader import from_table
from boundcheck.spec.theorem import Assumption, parse_spec


@dataclass(frozen=True)
class Statement:
    assumptions: list[Markup]
    parameters: list[Markup]
    constants: list[Markup]
    algorithm: list[tuple[int, str, Markup]]
    library: list[str]
    claim: Markup
    penalty: str  # a sentence on which assumptions leave it out, if there is one


def statement_of(result: Result) -> Statement | None:
    """None if the result carries no spec that can be read."""
    try:
        spec = from_table(result.spec, id=result.id, file=result.id)
        theorem = parse_spec(spec)
    except SpecError:
        return None
    conditions = [_math(typeset.formula(condition.node)) for condition in theorem.conditions]
    return Statement(
        assumptions=[*map(_assumption, theorem.assumptions), *conditions],
        parameters=[_math(typeset.parameter(name, interval)) for name, interval in theorem.parameters.items()],
        constants=[
            _math(f"{typeset.name(name)} = {typeset.formula(node)}") for name, node in theorem.constants.items()
        ],
        algorithm=[(line.depth, line.keyword, _math(line.latex)) for line in typeset.algorithm(theorem.algorithm)],
        library=list(sources_used(spec).values()),
        claim=_math(typeset.claim(theorem.claim), "block"),
        penalty=words.penalty([assumption.name for assumption in theorem.assumptions]),
    )


def formula_markup(formula: str) -> Markup:
    latex = proofs.latex(formula)
    return escape(words.printable(formula)) if latex is None else _math(latex)


def _assumption(assumption: Assumption) -> Markup:
    arguments = [_math(typeset.formula(argument.node)) for argument in assumption.args]
    return escape(KINDS[assumption.name].meaning + ", on the whole space" * assumption.everywhere).format(*arguments)


@lru_cache(maxsize=4096)
def _math(latex: str, display: str = "inline") -> Markup:
    """Safe as markup: the LaTeX holds nothing of the spec but names and numbers."""
    return Markup(re.sub(r' xmlns="[^"]*"', "", convert(latex, display=display)) if latex else "")
