"""A table for a paper's appendix."""

from pylatexenc.latexencode import unicode_to_latex

from boundcheck.evidence.results import Run
from boundcheck.report import words

_OPENING = r"""% Needs \usepackage{amsmath,amssymb,booktabs,longtable}.
\begin{longtable}{@{}p{0.42\linewidth}llrl@{}}"""
_HEADER = r"""\toprule
Claim & Verdict & Evidence & Tightness & Spec hash \\
\midrule
\endhead"""


def render(run: Run) -> str:
    lines = [_OPENING, rf"\caption{{{_text(f'{words.tally(run)} {words.provenance(run)}')}}} \\", _HEADER]
    for result in run.results:
        title = words.prose(result, "title")
        name = rf"\texttt{{{_text(result.id)}}}" + (rf" \newline {{{_text(title)}}}" if title else "")
        cells = map(_text, (words.verdict(result), words.evidence(result), words.tightness(result)))
        lines.append(rf"{name} & {' & '.join(cells)} & \texttt{{{_text(result.spec_hash[:8])}}} \\")
    return "\n".join([*lines, r"\bottomrule", r"\end{longtable}"]) + "\n"


def _text(text: str) -> str:
    plain = " ".join(words.printable(text).split())
    return unicode_to_latex(plain, unknown_char_policy="unihex", unknown_char_warning=False)
