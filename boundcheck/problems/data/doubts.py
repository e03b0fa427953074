"""Columns that are read as features, but look like something else."""

import re
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from boundcheck.problems.data.choice import as_option, name_of, shown

_LABEL_WORDS = {"label", "labels", "target", "targets", "class", "outcome", "response", "diagnosis"}
_LABEL_NAMES = {"y", "ytrue", "gnd", "groundtruth", "survived", "churn", "species", "output", "result"}
_ID_WORDS = {"id", "uuid", "guid", "idx", "identifier", "rowid", "userid", "unnamed", "serial"}
_ID_NAMES = {"index", "row", "rownames", "rownumber", "no", "nr", "number", "key", "#"}


def is_label_name(name: str) -> bool:
    words = _words(name)
    return "".join(words) in _LABEL_NAMES or (bool(words) and not _LABEL_WORDS.isdisjoint({words[0], words[-1]}))


def doubts(
    features: Mapping[int, np.ndarray], names: Sequence[str], labels: Sequence[float | str], label: int | None
) -> Iterator[str]:
    """`label` is the label's column if that was only assumed."""
    classes = np.unique(labels, return_inverse=True)[1]
    is_sure = label is None or is_label_name(name_of(label, names))
    for column, values in features.items():
        name, drop = name_of(column, names), as_option("--drop", [column], names)
        if _looks_like_id(name, values, is_first=column == 0):
            yield f"{shown(column, names)} looks like an id, and is used as a feature; {drop} leaves it out"
        elif not is_sure and (is_label_name(name) or (column == 0 and _looks_like_classes(name, values, classes))):
            advice = as_option("--target", [column], names)
            yield f"{shown(column, names)} looks like the label, and is used as a feature; if it is, pass {advice}"
        elif name.casefold() in _LABEL_WORDS or _repeats(values, classes):
            yield f"{shown(column, names)} looks like a second label, and is used as a feature; {drop} leaves it out"


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W\d_]+|#", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold())


def _looks_like_id(name: str, values: np.ndarray, is_first: bool) -> bool:
    if (values != np.round(values)).any():
        return False
    words, count, steps = _words(name), len(values), np.diff(values)
    if words and not _ID_WORDS.isdisjoint({words[0], words[-1]}):
        return True
    if (count >= 5 and (steps == 1).all()) or (count >= 20 and (steps > 0).all()):
        return True
    is_long = is_first and (count >= 20 or not name) and count >= 5 and np.median(values) >= 10**5
    return bool(is_long or "".join(words) in _ID_NAMES) and len(np.unique(values)) >= 0.9 * count


def _looks_like_classes(name: str, values: np.ndarray, classes: np.ndarray) -> bool:
    """Many files put the label first. A name that is not a label's counts against that, unless the values are ±1."""
    found = np.unique(values)
    if classes.max() < len(found) or (found != np.round(found)).any():
        return False
    return found.tolist() == [-1, 1] or (not name and 2 <= len(found) <= min(10, len(values) // 2))


def _repeats(values: np.ndarray, classes: np.ndarray) -> bool:
    """Whether it sorts the rows into the label's own classes."""
    count = int(classes.max()) + 1
    if count < 2 or len(values) < max(20, 2 * count):
        return False
    of_class = np.empty(count)
    of_class[classes] = values
    return bool((of_class[classes] == values).all()) and len(np.unique(of_class)) == count
