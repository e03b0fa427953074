"""One HTML file that needs no network, and the fragments that a notebook shows."""

from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from boundcheck.evidence.results import Result, Run
from boundcheck.report import plots, proofs, words
from boundcheck.report.statement import formula_markup, statement_of


def page(run: Run) -> str:
    return _environment().get_template("page.html").render(run=run)


def result_fragment(result: Result) -> str:
    return _environment().get_template("fragment.html").render(result=result, run=None)


def run_fragment(run: Run) -> str:
    return _environment().get_template("fragment.html").render(result=None, run=run)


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
    environment.globals.update(words=words, statement_of=statement_of, pictures=plots.pictures)
    environment.globals.update(proofs=proofs)
    environment.filters.update(math=formula_markup)
    return environment
