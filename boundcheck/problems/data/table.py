"""What a reader returns, and how its labels become numbers."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from boundcheck.errors import DataError
from boundcheck.problems.instance import Loss

NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
_MISSING = {"", "?", "-", "--", ".", "na", "n/a", "#n/a", "nan", "-nan", "+nan", "null", "none", "<na>", "missing"}
_INFINITE = re.compile(r"[-+]?(inf|infinity|∞)", re.IGNORECASE)
LARGEST = 1e100  # a square of anything larger, summed over the rows, is near overflow


@dataclass
class Table:
    rows: Any
    labels: list[float | str]
    fault_at_label: Callable[[str, int], DataError]  # from a cause and a row
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    label: str = ""  # where the labels are, in words, if the format leaves a choice
    class_names: dict[str, float] = field(default_factory=dict)


def is_missing(text: str) -> bool:
    return text.lower() in _MISSING or bool(_INFINITE.fullmatch(text)) or text.startswith("#")


def to_number(text: str) -> float | None:
    value = float(text) if NUMBER.fullmatch(text) else math.inf
    return value if abs(value) <= LARGEST else None


def why_not_number(text: str) -> str:
    if not text:
        return "a value is missing"
    if is_missing(text):
        return f"`{text[:40]}` is a missing or infinite value"
    return f"`{text[:40]}` is {f'beyond {LARGEST:g}' if NUMBER.fullmatch(text) else 'not a number'}"


def numeric_labels(table: Table, loss: Loss, positive: str | None, file: object) -> np.ndarray:
    classes = set(table.labels)
    texts = {label for label in classes if isinstance(label, str)}
    if texts and texts != classes:
        count = sum(label in texts for label in table.labels)
        is_odd = str if 2 * count <= len(table.labels) else float
        row = next(row for row, label in enumerate(table.labels) if isinstance(label, is_odd))
        cause = f"the label `{_shown(table.labels[row])}` is {'text' if is_odd is str else 'a number'}, unlike most"
        raise table.fault_at_label(cause, row)
    ordered = sorted(classes, key=lambda label: (label.casefold(), label) if isinstance(label, str) else label)
    listed = ", ".join(map(_shown, ordered[:10])) + (", …" if len(ordered) > 10 else "")
    listed = f"the labels{f' in {table.label}' * bool(table.label)} are {listed}"
    if positive is not None:
        spellings = (positive, table.class_names.get(positive), to_number(positive.replace("−", "-")))
        # Each format has its own way to spell true.
        alike = [label for label in ordered if isinstance(label, str) and label.casefold() == positive.casefold()]
        chosen = next((label for label in (*spellings, *alike) if label in classes), None)
        if chosen is None:
            raise DataError(f"no row has the label `{positive}`; {listed}", file)
    elif len(classes) == 2:
        chosen = ordered[1]
    elif not texts and (loss == "square" or classes <= {-1.0, 1.0}):
        return np.array(table.labels)
    else:
        cause = f"the {loss} loss needs {'numbers or ' * (loss == 'square')}two classes, and {listed}"
        hint = next((f". Note that {doubt}" for doubt in table.warnings if "--target" in doubt), "")
        raise DataError(f"{cause}; pick a class with --positive, or another column with --target{hint}", file)
    if classes != {-1.0, 1.0} or chosen != 1:
        rest = _shown(ordered[0]) if len(classes) == 2 and positive is None else "every other"
        table.notes.append(f"the label {_shown(chosen)} is +1, and {rest} is −1")
    return np.array([1.0 if label == chosen else -1.0 for label in table.labels])


def _shown(label: float | str) -> str:
    return label[:40] if isinstance(label, str) else f"{label:g}"
