"""The words and numbers that every format shares."""

import re
import shlex
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple, get_args

from boundcheck.evidence.results import PART_OF_CLASS, Check, Counterexample, Described, Interval, Rate, Result, Run
from boundcheck.spec.assumptions import KINDS, leaves_out_penalty
from boundcheck.spec.model import Verdict

VERDICTS: tuple[Verdict, ...] = get_args(Verdict)
MEANINGS = {
    "refuted": "So the claim is false as worded in the copy checked.",
    "upheld": "That is evidence, not a proof.",
    "inconclusive": "The checks decided neither way.",
    "untested": "No instance was shown to meet the assumptions, so nothing was checked.",
    "error": "The check could not run.",
}
EVIDENCE = {
    "exact": "It rests on exact arithmetic.",
    "worst-case": "It rests on a semidefinite program over the whole class.",
    "statistical": "It rests on floating-point runs, with tests that are valid at any sample size.",
    "floating point": "It rests on runs in floating point, none of which was left to chance.",
    "asymptotic": "It rests on intervals or fits that are valid only for large samples.",
}
# Control characters could move a terminal's cursor or break XML, and the marks of direction could reorder a line.
_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")
_LONG_FRACTION = re.compile(r"(?<![\w./^])(?=[\d/]{10})(\d{1,40})/([1-9]\d{0,40})(?![\w/^]|\.\d)")


class Grid(NamedTuple):
    header: Sequence[str]
    rows: Sequence[Sequence[str]]


def printable(text: object) -> str:
    return _UNPRINTABLE.sub("\ufffd", str(text))


def prose(result: Result, key: str) -> str:
    """The spec's `title`, `source` or `note`, on one line."""
    return " ".join(printable(result.spec.get(key, "")).split())


def document_of(result: Result) -> str:
    return result.id.rpartition("/")[0] or "."


def documents(run: Run) -> list[str]:
    return list(dict.fromkeys(map(document_of, run.results)))


def number(value: float | None, digits: int = 4) -> str:
    if value is None:
        return "–"
    return f"{value:,}" if isinstance(value, int) else f"{value:.{digits}g}"


def ratio(value: float | None, *, is_violation: bool) -> str:
    """A violation never reads as 1, and what is not known to be one never reads as more."""
    if value is None or value <= 1:
        return number(value)
    if not is_violation:
        return "≈ 1" if value < 1.05 else f"≈ {number(value, 2)}"
    return next(text for digits in range(4, 18) if (text := number(float(value), digits)) != "1")


def readable(text: str) -> str:
    """With 7e-10 for 7/10000000000, which older results hold. No number changes its value."""

    def shortest(match: re.Match[str]) -> str:
        decimal = f"{int(match[1]) / int(match[2]):.6g}"
        return decimal if Fraction(decimal) == Fraction(match[0]) else match[0]

    return _LONG_FRACTION.sub(shortest, text)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def in_brackets(text: str) -> str:
    return f" ({text})" * bool(text)


def message(result: Result) -> str:
    return readable(result.message)


def claim(result: Result) -> str:
    """As the spec has it, with a line for each inequality."""
    written = result.spec.get("claim", "")
    return "\n".join(" ".join(str(each).split()) for each in (written if isinstance(written, list) else [written]))


def searchable(result: Result) -> str:
    """The spec as it was typed, which the page shows only typeset."""
    parts = (
        value.values() if isinstance(value, dict) else value if isinstance(value, list) else [value]
        for key, value in result.spec.items()
        if key not in ("problem", "expect")
    )
    return " ".join(" ".join(str(text) for part in parts for text in part).split())


def interval(ends: Interval) -> str:
    low, high = ends
    return f"[{'−∞' if low is None else number(low)}, {'∞' if high is None else number(high)}]"


def verdict(result: Result) -> str:
    return "proved" if result.is_proved else result.verdict + " (trivially)" * result.trivial


def surprise(result: Result) -> str:
    """What follows a verdict that was not the expected one."""
    return "" if result.as_expected else f", expected {result.expect}"


def evidence(result: Result) -> str:
    """As stored, except that a run in floats counts as `statistical` there even if nothing was sampled."""
    if result.is_proved:
        return "certificate"
    behind = [check for check in result.checks if check.evidence == "statistical"]
    behind = [check for check in behind if not check.trivial] or behind
    is_certain = behind and all(check.method.endswith("in floating point") for check in behind)
    return "floating point" if result.evidence == "statistical" and is_certain else result.evidence or ""


def tightness(result: Result) -> str:
    quantile = "" if result.quantile_tightness is None else f" (quantile {number(result.quantile_tightness, 3)})"
    return ratio(result.tightness, is_violation=result.verdict == "refuted") + quantile


def scope(result: Result) -> str:
    proved = f"It is proved for {result.proof.covers}." if result.proof else ""
    searched = f"Scope: {result.scope}." if result.scope and not result.is_proved else ""
    return " ".join(filter(None, (searched, proved, result.unproved)))


def remarks(result: Result) -> list[str]:
    return [f"Remark: {remark}" for remark in result.remarks]


def assumed(result: Result) -> list[str]:
    """The names of its assumptions."""
    texts = result.spec.get("assume")
    names = [str(text).partition("(")[0].strip() for text in texts] if isinstance(texts, list) else []
    return [name for name in names if name in KINDS]


def penalty(assumptions: Sequence[str]) -> str:
    """Which of the assumptions with these names leave out the penalty. Nothing if there is none."""
    if {"composite", "ridge"}.isdisjoint(assumptions):
        return ""
    names = ", ".join(f"{name}()" for name in dict.fromkeys(assumptions) if leaves_out_penalty(name))
    others = f", and in what is assumed by {names}" if names else ""
    left_out = "It is left out in the gradient, the oracle and the terms"
    return f"The penalty is part of F, F*, w* and the gap. {left_out}{others}."


def meaning(result: Result) -> str:
    if result.is_proved:
        return "A certificate has been verified in exact arithmetic."
    if result.trivial:
        return "So this is no evidence for the claim."
    return f"{MEANINGS[result.verdict]} {EVIDENCE.get(evidence(result), '')}".strip()


def provenance(run: Run) -> str:
    versions = ", ".join(f"{name} {version}" for name, version in run.versions.items())
    return printable(f"Seed {run.seed}, {run.effort} effort. {versions}".strip())


def horizon_of(result: Result, check: Check) -> float | None:
    horizon = check.values.get(result.horizon or "")
    return None if isinstance(horizon, list) else horizon


def other_values(result: Result, check: Check) -> str:
    def shown(value: float | list[float]) -> str:
        if not isinstance(value, list):
            return number(value)
        return f"({', '.join(map(number, value[:4]))}{', …' * (len(value) > 4)})"

    return ", ".join(f"{name} = {shown(value)}" for name, value in check.values.items() if name != result.horizon)


def method(check: Check) -> str:
    runs = f" ({check.replicates:,})" if check.replicates > 1 else ""
    status = "" if check.status == "holds" else f", {check.status}"
    return check.method + runs + status + (", trivial" if check.trivial else ", degenerate" * check.degenerate)


def checks(result: Result, *, with_values: bool = False) -> Grid:
    """A column that says nothing in any row is left out, and so is the name of the only instance."""

    def row(check: Check) -> dict[str, str]:
        return {
            result.horizon or "T": number(horizon_of(result, check)),
            "instance": instance_of(check),
            "measured": number(check.measured),
            "interval": interval(check.interval),
            "bound": number(check.bound),
            "ratio": ratio(check.ratio, is_violation=check.status == "violated"),
            "quantile": number(check.quantile_ratio),
            "method": method(check),
            **({"values": other_values(result, check), "note": check.note} if with_values else {}),
        }

    rows = list(map(row, result.checks))
    header = [name for name in (rows[0] if rows else ()) if any(each[name] not in ("", "–") for each in rows)]
    if len(result.instances) == 1 and {check.instance for check in result.checks} == {0}:
        header.remove("instance")
    return Grid(header, [[each[name] for name in header] for each in rows])


def instance_of(check: Check) -> str:
    if check.instance is not None:
        return f"#{check.instance + 1}"
    if check.evidence != "worst-case":
        return "–"
    return "a subclass" if PART_OF_CLASS in check.note else "whole class"


def instances(result: Result, most: int = 400) -> list[tuple[str, str]]:
    """Each in one line of about this length, under the name that its checks give it."""

    def line(described: Described) -> str:
        function = " ".join(described.function.replace(", where\n", " where ").replace("\n", "; ").split())
        parts = [function, f"domain {described.domain}", f"start {described.start}"]
        parts += [f"noise: {described.noise}"] * (described.noise != "none")
        return "; ".join(part if len(part) <= most else f"{part[:most].rpartition(' ')[0]} …" for part in parts)

    return [(f"#{k}", line(each)) for k, each in enumerate(result.instances, 1) if each.function]


def instance(described: Described) -> list[tuple[str, str]]:
    low, high = described.F_star
    minimum = (
        "" if low is None or high is None else f", F* = {low:.12g}" + (f" to {high - low:.1g}" if high > low else "")
    )
    constants = ", ".join(f"{name} {number(value, 6)}" for name, value in described.constants.items())
    is_operator = described.family == "operator"
    lines = [
        ("operator" if is_operator else "function", described.function),
        ("domain", described.domain),
        ("noise", described.noise),
        ("start", described.start),
        ("adversary", described.adversary),
        ("solution" if is_operator else "minimiser", described.minimiser + minimum),
        ("certified", constants),
    ]
    return [(label, text) for label, text in lines if text]


def counterexample(example: Counterexample) -> list[tuple[str, str]]:
    sides = f"{example.measured} {example.relation} {example.bound}"
    lines = [
        *instance(example.instance),
        ("values", ", ".join(f"{name} = {value}" for name, value in example.values.items())),
        ("run", example.run),
        ("draws", ", ".join(example.draws)),
        (f"iterates {example.iterate_name}", ", ".join(example.iterates)),
        ("last iterate", example.last_iterate),
        ("result", example.failure or readable(f"measured {sides}, the bound")),
        ("how", example.method),
    ]
    return [(label, text) for label, text in lines if text]


def replay_command(result: Result) -> str:
    return shlex.join(
        ["boundcheck", "replay", str(result.witness), *["--allow-python"] * ("implementation" in result.spec)]
    )


def verify_command(result: Result) -> str:
    return shlex.join(["boundcheck", "replay", str(result.proof and result.proof.certificate)])


def commands(result: Result) -> list[str]:
    """Those that give this result again, and that check its witness or its certificate."""
    replays = [replay_command(result)] * bool(result.witness)
    replays += [verify_command(result)] * bool(result.proof and result.proof.certificate)
    return [result.command, *replays] if result.command else []


def rate(fitted: Rate, horizon: str) -> str:
    if fitted.decay is not None and fitted.bound_decay is not None:
        own = f"exp({-fitted.bound_decay:.3g}·{horizon})"
        return f"The worst case goes as exp({-fitted.decay:.3g}·{horizon}), and the bound as {own}."
    own = "" if fitted.bound_exponent is None else f", and the bound as {horizon}^{fitted.bound_exponent:.2f}"
    within = f"with the exponent in {interval(fitted.interval)}"
    return f"The worst case goes as {horizon}^{fitted.exponent:.2f}, {within}{own}."


def explored_sentences(result: Result) -> list[str]:
    exploration = result.exploration
    if exploration is None:
        return []
    sentences = [rate(exploration.rate, result.horizon or "T")] if exploration.rate else []
    if exploration.smallest_factor is not None:
        sentences.append(
            f"The bound survives every check down to {number(exploration.smallest_factor)} times its size."
        )
    if exploration.smallest_constant is not None:
        written, least = number(exploration.leading_constant), number(exploration.smallest_constant)
        sentences.append(f"Its leading constant is {written}; the smallest that survives is {least}.")
    return sentences


def explored_grids(result: Result) -> list[tuple[str, Grid]]:
    exploration = result.exploration
    if exploration is None:
        return []
    rows = []
    for row in exploration.horizons:
        position = result.checks[row.check].instance if row.check in range(len(result.checks)) else None  # type: ignore[index]
        attained = result.instances[position].function if position in range(len(result.instances)) else ""  # type: ignore[index]
        rows.append((number(row.T), number(row.ratio), number(row.ceiling), attained))
    header = (result.horizon or "T", "found", "SDP ceiling", "attained by")
    grids = [("The worst ratio at each horizon", Grid(header, rows))]
    if sweep := exploration.sweep:
        columns = [f"{sweep.names[1]} = {number(x)}" for x in sweep.axes[1]] if len(sweep.axes) > 1 else ["ratio"]
        cells = [[number(x), *map(number, row)] for x, row in zip(sweep.axes[0], sweep.ratios, strict=False)]
        grids.append(("The search's estimate of the worst ratio", Grid([sweep.names[0], *columns], cells)))
        if sweep.confirmed:
            points = [list(map(number, point)) for point in sweep.confirmed]
            grids.append(("The confirmed checks", Grid([*sweep.names, "ratio"], points)))
    if exploration.ablations:
        needed = {"refuted": "needed", "upheld": "no need was found"}
        cells = [[a.assumption, needed.get(a.verdict, a.verdict), a.message] for a in exploration.ablations]
        grids.append(("Without each assumption", Grid(("assumption", "finding", "why"), cells)))
    return grids
