"""LIBSVM text. scikit-learn's reader names no line for a fault, takes NaN, and refuses text labels."""

import re
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from boundcheck.errors import DataError
from boundcheck.problems.data.choice import Choice
from boundcheck.problems.data.sparse_rows import sparse_table
from boundcheck.problems.data.table import Table, is_missing, to_number, why_not_number
from boundcheck.problems.dataset import MAX_WIDTH

_ROW = re.compile(r"^[^\S\n]*[^\s#;:]*[^\s#;:,][^\S\n]+(qid:\S+[^\S\n]+)?\d+:[^\s:]*(\s|$)", re.MULTILINE)


def is_libsvm(text: str) -> bool:
    first = _ROW.search(text)
    return bool(first and not re.search(r"[,;]\S*[,;]|;", first[0]))


def read_libsvm(text: str, choice: Choice, file: object) -> Table:
    if choice.target is not None:
        raise DataError("has its label in a fixed place; --target is for tables", file)
    labels: list[float | str] = []
    places: list[tuple[int, int]] = []
    starts, columns, entries = [0], list[int](), list[float]()
    known: dict[str, tuple[int, float]] = {}
    for number, line in enumerate(text.replace("−", "-").split("\n"), 1):
        words = line.partition("#")[0].split()
        if not words:
            continue

        def fault(cause: str, position: int, line: str = line, number: int = number) -> DataError:
            return DataError(cause, file, number, [word.start() for word in re.finditer(r"\S+", line)][position] + 1)

        label = words[0].strip("\"'")
        if ":" in label or is_missing(label):
            raise fault("the label is missing", 0)
        if "," in label:
            raise fault(f"`{label[:40]}` is several labels or has a decimal comma; a row takes one label", 0)
        labels.append(label if (value := to_number(label)) is None else value)
        places.append((number, len(line) - len(line.lstrip()) + 1))
        seen = set()
        for position, word in enumerate(words[1:], 1):
            if word.startswith("qid:"):
                continue
            try:
                index, entry = known.get(word) or known.setdefault(word, _pair(word))
            except ValueError as error:
                raise fault(str(error), position) from None
            if index in seen:
                raise fault(f"the index {index} appears twice in this row", position)
            seen.add(index)
            columns.append(index)
            entries.append(entry)
        starts.append(len(columns))
        if len(known) > 10**5:
            known.clear()
    if not columns:
        raise DataError("has no features", file)
    indices = np.array(columns) - (min(columns) > 0)
    rows = csr_array((entries, indices, starts), shape=(len(labels), int(indices.max()) + 1))
    return replace(
        sparse_table(rows, labels, choice, file),
        fault_at_label=lambda cause, row: DataError(cause, file, *places[row]),
        notes=[] if min(columns) else ["indices count from 0"],
    )


def _pair(word: str) -> tuple[int, float]:
    index, colon, text = word.partition(":")
    if not (colon and index.isascii() and index.isdigit()):
        raise ValueError(f"`{word[:40]}` is not of the form index:value")
    if len(index) > 20 or int(index) >= MAX_WIDTH:
        raise ValueError(f"the index is beyond the limit of {MAX_WIDTH:,} columns")
    value = to_number(text)
    if value is None:
        raise ValueError(why_not_number(text) + "; LIBSVM numbers have a decimal point" * ("," in text))
    return int(index), value
