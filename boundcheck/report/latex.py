"""A table for a paper's appendix, and the proofs."""

from collections.abc import Iterator

from pylatexenc.latexencode import unicode_to_latex

from boundcheck.evidence.results import Result, Run
from boundcheck.report import proofs, words

_OPENING = r"""% Needs \usepackage{amsmath,amssymb,booktabs,longtable}.
\begin{longtable}{@{}p{0.42\linewidth}llrl@{}}"""
_HEADER = r"""\toprule
Claim & Verdict & Evidence & Tightness & Spec hash \\
\midrule
\endhead"""
_SUMMANDS = r"\begin{longtable}{@{}p{0.2\linewidth}p{0.18\linewidth}p{0.55\linewidth}@{}}"


def render(run: Run) -> str:
    lines = [_OPENING, rf"\caption{{{_text(f'{words.tally(run)} {words.provenance(run)}')}}} \\", _HEADER]
    for result in run.results:
        title = words.prose(result, "title")
        name = rf"\texttt{{{_text(result.id)}}}" + (rf" \newline {{{_text(title)}}}" if title else "")
        cells = map(_text, (words.verdict(result), words.evidence(result), words.tightness(result)))
        lines.append(rf"{name} & {' & '.join(cells)} & \texttt{{{_text(result.spec_hash[:8])}}} \\")
    return (
        "\n".join([*lines, r"\bottomrule", r"\end{longtable}", *(line for r in run.results for line in _proof(r))])
        + "\n"
    )


def _proof(result: Result) -> Iterator[str]:
    if result.proof is None:
        return
    yield rf"\paragraph{{Proof of \texttt{{{_text(result.id)}}}.}} {_text(f'It covers {result.proof.covers}.')}"
    for statement in result.proof.invariants:
        yield rf"\par {_text(statement.name.capitalize())}: {_math(statement.formula)}."
    for derivation in result.proof.derivations:
        conditions = f", if {' and '.join(map(_math, derivation.conditions))}" * bool(derivation.conditions)
        definitions = f" Here {', and '.join(map(_math, derivation.definitions))}." * bool(derivation.definitions)
        yield rf"\par {_text(proofs.heading(derivation))}{conditions}.{definitions} {proofs.introduction(derivation)}"
        if derivation.summands:
            yield rf"{_SUMMANDS} {' & '.join(proofs.HEADER)} \\ \midrule"
            yield from (
                rf"{_math(s.multiplier)} & {_text(s.name)} & {_math(s.formula)} \\" for s in derivation.summands
            )
            yield r"\end{longtable}"


def _math(formula: str) -> str:
    latex = proofs.latex(formula)
    if latex is None or not latex.isascii():
        return rf"\texttt{{{_text(formula)}}}"
    return f"${latex}$" if latex else "{}"


def _text(text: str) -> str:
    plain = " ".join(words.printable(text).split())
    return unicode_to_latex(plain, unknown_char_policy="unihex", unknown_char_warning=False)
