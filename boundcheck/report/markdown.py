"""A report in Markdown."""

import re
from collections.abc import Iterator

from boundcheck.evidence.results import Result, Run
from boundcheck.report import proofs, words


def render(run: Run) -> str:
    rows = [(r.id, _verdict(r), words.evidence(r), words.tightness(r), r.spec_hash[:12]) for r in run.results]
    blocks = [
        "# Compliance report",
        f"{words.tally(run)} Each is checked as worded in the copy checked, and an upheld claim is not thereby proved.",
        _text(words.provenance(run)),
        _table(words.Grid(("claim", "verdict", "evidence", "tightness", "spec hash"), rows)),
    ]
    return "\n\n".join([*blocks, *(block for result in run.results for block in _section(result) if block)]) + "\n"


def _verdict(result: Result) -> str:
    return words.verdict(result) + words.surprise(result)


def _section(result: Result) -> Iterator[str]:
    yield f"## {_text(result.id)}"
    yield _text(". ".join(filter(None, (words.prose(result, "title"), words.prose(result, "source")))))
    assumed = result.spec.get("assume")
    statement = [f"assume  {', '.join(map(str, assumed))}"] if isinstance(assumed, list) and assumed else []
    yield _code("\n".join([*statement, f"claim   {' '.join(str(result.spec.get('claim', '')).split())}"]))
    yield _text(words.penalty(words.assumed(result)))
    yield f"**{_verdict(result).capitalize()}.** {_text(result.message)} {_text(words.prose(result, 'note'))}".strip()
    yield from map(_text, (words.scope(result), *words.remarks(result)))
    if result.counterexample:
        lines = words.counterexample(result.counterexample)
        yield _code("\n".join(f"{label:<14}{text}".replace("\n", "\n" + " " * 14) for label, text in lines))
    elif result.checks:
        yield _table(words.checks(result))
    if result.proof:
        yield "### Proof"
        lines = proofs.invariants(result.proof)
        yield _code("\n".join(f"{name}: {formula}" for name, formula in lines)) if lines else ""
        for derivation in result.proof.derivations:
            yield from (
                _text(proofs.sentence(derivation)),
                _table(proofs.summands(derivation)) * bool(derivation.summands),
            )
    for title, grid in words.explored_grids(result):
        yield from (f"{title}:", _table(grid))
    if result.exploration:
        yield _text(" ".join(words.explored_sentences(result)))
    if result.not_covered:
        yield _text(f"Not covered: {' '.join(result.not_covered)}")
    yield _code(result.command) if result.command else ""


def _text(text: str) -> str:
    line = " ".join(words.printable(text).split()).replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    line = re.sub(r"([\\`*_\[\]|$~#])", r"\\\1", line)
    return re.sub(r"^(\d*)([-+.)])(?=\s|[-]|$)", r"\1\\\2", line)


def _code(text: str) -> str:
    fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", text))])
    return f"{fence}text\n{words.printable(text)}\n{fence}"


def _table(grid: words.Grid) -> str:
    header, *rows = (f"| {' | '.join(map(_text, cells))} |" for cells in (grid.header, *grid.rows))
    return "\n".join([header, "|" + "---|" * len(grid.header), *rows])
