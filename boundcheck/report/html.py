"""One HTML file that needs no network, and the fragments that a notebook shows."""

import re
from functools import cache, lru_cache, partial

from jinja2 import Environment, PackageLoader, StrictUndefined
from latex2mathml.converter import convert
from markupsafe import Markup, escape

from boundcheck.evidence.results import Result, Run
from boundcheck.memo import by_identity
from boundcheck.report import findings, proofs, typeset, words
from boundcheck.report.statement import MOST_PREPARED, Code, Line, Math, Statement, statement_of, understood
from boundcheck.spec.model import Spec

# latex2mathml leaves these commands as they are, in text and after \bigl, and spaces ∞ as an operator.
_MENDED = {
    **{r"\_": "_", r"\|": "‖", r"\langle": "⟨", r"\rangle": "⟩"},
    **{r"\lfloor": "⌊", r"\rfloor": "⌋", r"\lceil": "⌈", r"\rceil": "⌉"},
    "<mo>&#x0221E;</mo>": "<mi>&#x0221E;</mi>",
}


def page(run: Run) -> str:
    return _environment().get_template("page.html").render(run=run, entries=findings.entries(run))


def result_fragment(result: Result) -> str:
    return _fragment(entry=findings.Entry(0, result, findings.own_repairs(result), None, ""))


def run_fragment(run: Run) -> str:
    return _fragment(run=run, entries=findings.entries(run))


def spec_fragment(spec: Spec) -> str:
    return _fragment(spec=spec, statement=understood(spec, typeset.PHONE))


def _fragment(**shown: object) -> str:
    return _environment().get_template("fragment.html").render(shown)


def prepare(result: Result) -> None:
    """Does the slow part of its share of a page now, while other results are awaited."""
    _pictures(result)
    _statement(result)


@partial(by_identity, remembered=MOST_PREPARED)
def _statement(result: Result) -> Statement | None:
    return statement_of(result, typeset.PHONE)


@partial(by_identity, remembered=MOST_PREPARED)
def _pictures(result: Result) -> list[tuple[Markup, str]]:
    from boundcheck.report import plots

    return plots.pictures(result)


def _line(line: Line) -> Markup:
    def piece(each: str | Math | Code) -> Markup:
        if isinstance(each, Math):
            return _math(each.latex)
        if isinstance(each, Code):
            return Markup("<code>{}</code>").format(words.printable(each.text))
        return escape(words.printable(each))

    return Markup().join(map(piece, line.pieces))


def _formula(formula: str) -> Markup:
    latex = proofs.latex(formula, typeset.PHONE)
    return escape(words.printable(formula)) if latex is None else _math(latex)


@lru_cache(maxsize=4096)
def _math(latex: str) -> Markup:
    """A browser breaks no line inside <math>, so each part is its own. It is safe as markup, as `Math` says."""
    parts = []
    for part in filter(None, latex.split(typeset.BREAK)):
        mathml = re.sub(r' xmlns="[^"]*" display="inline"', ' displaystyle="true"', convert(part))
        for written, mended in _MENDED.items():
            mathml = mathml.replace(written, mended)
        mathml = re.sub(r"(?<=</mo>)<mo>(?=&#x02212;)", _as_sign, mathml)
        # Without something after it, a closing + or ≤ would lose its spaces.
        parts.append(re.sub(r"(?<=</mo>)(?=</mrow></math>)", "<mi></mi>", mathml))
    return Markup("<wbr>".join(parts))


def _as_sign(minus: re.Match[str]) -> str:
    """A minus after another operator is a sign, unless that one closes a bracket."""
    is_after_bracket = minus.string.endswith(("&#x00029;</mo>", "]</mo>"), 0, minus.start())
    return "<mo>" if is_after_bracket else '<mo form="prefix">'


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("boundcheck.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: value if isinstance(value, Markup) else words.printable(value),
    )
    environment.globals.update(words=words, findings=findings, proofs=proofs, pictures=_pictures)
    environment.globals.update(statement_of=_statement)
    environment.filters.update(math=_formula, typeset=_line)
    return environment
