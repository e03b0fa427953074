"""Builds a `Check` from what was measured, and a verdict from the checks."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from boundcheck.engines.outcomes import Enclosure
from boundcheck.evidence.results import Check, Evidence, Interval, Values
from boundcheck.problems.numbers import Number, Vector, magnitude
from boundcheck.program import ir
from boundcheck.spec.model import Verdict

# A check whose interval ends within this share above the bound holds, unless there is evidence against it.
CLOSE_ENOUGH = 0.02
_ROUNDED_OUTWARD = 1e-100
_TOO_WIDE = "the bound is below what the enclosure of the minimiser resolves"
_STRONGEST_FIRST: tuple[Evidence, ...] = ("worst-case", "exact", "statistical", "asymptotic")


def stored(number: float | None) -> float | None:
    return float(number) if number is not None and math.isfinite(number) else None


def stored_values(program: ir.Program, values: Mapping[str, Number | Vector]) -> Values:
    integers = {parameter.name for parameter in program.parameters if parameter.kind == "integer"}
    names = [name for name in (*(p.name for p in program.parameters), *program.symbols) if name in values]
    result: Values = {}
    for name in names:
        value = values[name]
        if isinstance(value, tuple):
            result[name] = [float(x) for x in value]
        else:
            result[name] = (
                int(value) if name in integers or (value == int(value) and magnitude(value) < 1e9) else float(value)
            )
    return result


def make_check(
    program: ir.Program,
    values: Mapping[str, Number | Vector],
    measured: float,
    interval: tuple[float, float],
    bound: float,
    **fields: Any,
) -> Check:
    low, ratio, high = (_ratio(x, bound, program.claim.lower) for x in (interval[0], measured, interval[1]))
    ratios: Interval = (high, low) if program.claim.lower else (low, high)
    return Check(
        values=stored_values(program, values),
        measured=stored(measured),
        interval=(stored(interval[0]), stored(interval[1])),
        bound=stored(bound),
        **{"ratio": ratio, "ratio_interval": ratios, **fields},
    )


def exact_check(program: ir.Program, values: Mapping[str, Number | Vector], enclosure: Enclosure) -> Check:
    # The engine's own ratio survives where both sides are too small for a float.
    ratio = enclosure.ratio
    if ratio is None or ratio <= 0:
        ratio = _ratio(_middle(enclosure.measured), _middle(enclosure.bound), program.claim.lower)
    elif program.claim.lower:
        ratio = 1 / ratio
    if enclosure.status == "tie" and ratio is not None:
        ratio = min(ratio, 1.0)
    is_partial = enclosure.method == "likeliest paths"
    known: dict[str, Any] = {} if is_partial else {"ratio": stored(ratio), "ratio_interval": (stored(ratio),) * 2}
    is_tie = enclosure.status == "tie"
    width = sum(high - low for low, high in (enclosure.measured, enclosure.bound))
    if is_tie and width > CLOSE_ENOUGH * abs(_middle(enclosure.bound)) and width > _ROUNDED_OUTWARD:
        known = {"ratio": None, "ratio_interval": (None, None), "trivial": True, "note": _TOO_WIDE}
    return make_check(
        program,
        values,
        enclosure.measured[program.claim.lower] if is_partial else _middle(enclosure.measured),
        enclosure.measured,
        _middle(enclosure.bound),
        replicates=enclosure.runs,
        status={"violated": "violated", "unknown": "undecided"}.get(enclosure.status, "holds"),
        evidence="exact",
        method=enclosure.method,
        **{"note": "equality" if is_tie else "", **known},
    )


def verdict_of(checks: Sequence[Check]) -> tuple[Verdict, Evidence]:
    """A refutation rests on its strongest evidence. Any other verdict rests on its weakest."""
    for verdict, status in (("refuted", "violated"), ("inconclusive", "undecided"), ("upheld", "holds")):
        behind = [check for check in checks if check.status == status]
        if behind:
            kinds = {check.evidence for check in [c for c in behind if not c.trivial] or behind}
            if verdict == "refuted" and "exact" in kinds:
                return "refuted", "exact"
            ranked = [kind for kind in _STRONGEST_FIRST if kind in kinds]
            return verdict, ranked[0 if verdict == "refuted" else -1]  # type: ignore[return-value]
    raise ValueError("a verdict needs a check")


def tightest(checks: Sequence[Check]) -> Check | None:
    """The decided check with the largest ratio."""
    decided = [check for check in checks if check.status != "undecided" and check.ratio is not None]
    return max(decided, key=lambda check: check.ratio or 0.0, default=None)


def _middle(interval: tuple[float, float]) -> float:
    return interval[0] if interval[0] == interval[1] else interval[0] / 2 + interval[1] / 2


def _ratio(measured: float, bound: float, lower: bool) -> float | None:
    """Above 1 exactly where the claim fails, also when both sides are negative."""
    small, large = (bound, measured) if lower else (measured, bound)
    if large > 0:
        return stored(max(small, 0) / large)
    return stored(large / small) if small < 0 else None
