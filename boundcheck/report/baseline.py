"""What has changed since a stored run."""

from typing import Literal, NamedTuple

from boundcheck.evidence.results import Result, Run
from boundcheck.report.words import number

# An exact ratio has no interval, yet the search that found it ends a little short of the worst case.
_SEARCH_SLACK = 0.02


class Change(NamedTuple):
    kind: Literal["changed", "missing", "new", "moved"]
    id: str
    text: str


def compare(run: Run, baseline: Run) -> list[Change]:
    before = {result.id: result for result in baseline.results}
    is_same_search = (run.seed, run.effort) == (baseline.seed, baseline.effort)
    changes = []
    for result in run.results:
        old = before.pop(result.id, None)
        if old is None:
            changes.append(Change("new", result.id, result.verdict))
            continue
        edited = "; the spec was edited" if old.spec_hash not in ("", result.spec_hash) else ""
        if old.verdict != result.verdict:
            changes.append(Change("changed", result.id, f"was {old.verdict}, is {result.verdict}{edited}"))
        elif old.is_proved and not result.is_proved:
            changes.append(Change("moved", result.id, f"was proved, is {result.verdict}{edited}"))
        elif result.verdict != "refuted" and _has_moved(old, result):
            luck = "" if is_same_search or edited else "; the seed or the effort differs, so this may be the search"
            text = f"tightness was {number(old.tightness)}, is {number(result.tightness)}{edited}{luck}"
            changes.append(Change("moved", result.id, text))
    return changes + [Change("missing", id, f"was {result.verdict}") for id, result in before.items()]


def _has_moved(old: Result, new: Result) -> bool:
    if old.tightness is None or new.tightness is None:
        return False
    lower, higher = sorted((old, new), key=lambda result: result.tightness or 0)
    top = max(lower.tightness_interval[1] or 0, lower.tightness or 0)
    bottom = higher.tightness if higher.tightness_interval[0] is None else higher.tightness_interval[0]
    return (bottom or 0) > top * (1 + _SEARCH_SLACK)
