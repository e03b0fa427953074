"""ARFF, through liac-arff. scipy's reader takes neither strings nor sparse rows."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.sparse import coo_array

from boundcheck.errors import DataError
from boundcheck.problems.data.choice import Choice, find_column, find_columns, shown
from boundcheck.problems.data.frame import Column, Frame, table_of
from boundcheck.problems.data.libraries import reading, require_size
from boundcheck.problems.data.sparse_rows import sparse_table
from boundcheck.problems.data.table import Table, to_number

_START = re.compile(r"(?:\s*+%.*+)*+\s*+@(relation|attribute)\b", re.IGNORECASE)
_DATA = re.compile(r"^[ \t]*@data\b", re.IGNORECASE | re.MULTILINE)
# The library takes no date, cuts an integer's fraction off silently, and wants a space after each keyword.
_TYPE = re.compile(
    r"""^([ \t]*@attribute)[ \t]+("[^"\n]*"|'[^'\n]*'|[^\s{]+)[ \t]*(date\b.*|integer\b)?""", re.I | re.M
)


def is_arff(text: str) -> bool:
    return bool(_START.match(text))


def read_arff(text: str, choice: Choice, file: object) -> Table:
    import arff

    if not (mark := _DATA.search(text)):
        raise DataError("is an ARFF file without a line `@data`", file)
    head, body = text[: mark.start()], text[mark.start() :]
    first = head.count("\n") + 1
    lines = [(n, line) for n, line in enumerate(map(str.strip, body.split("\n")), first) if line and line[0] != "%"][1:]
    is_sparse = bool(lines) and all(line[0] == "{" for _, line in lines)
    head = re.sub(r"(?im)^[ \t]*@relation\b.*", "@relation data", _TYPE.sub(_plain_attribute, head))
    with reading("an ARFF file", file):
        try:
            document = arff.loads(head + body, return_type=arff.LOD if is_sparse else arff.DENSE)
        except arff.ArffException as error:
            cause = re.sub(r",? (at|in) line -?\d+", "", str(error))[:200].rstrip(".")
            raise DataError(f"is not valid ARFF: {cause}", file, error.line if error.line > 0 else None) from None
    names, kinds = ([attribute[k] for attribute in document["attributes"]] for k in (0, 1))
    rows = document["data"]
    if is_sparse:
        if table := _sparse(rows, names, kinds, choice, file):
            return table
        require_size(len(rows) * len(names), file)
        rows = [[row.get(k, _left_out(kind)) for k, kind in enumerate(kinds)] for row in rows]
    columns = [_cells([row[k] for row in rows], kind) for k, kind in enumerate(kinds)]
    return table_of(Frame(file, names, columns, place=lambda row, column: (lines[row][0], column + 1)), choice)


def _plain_attribute(match: re.Match[str]) -> str:
    kind = {"": "", "i": "numeric", "d": "string"}[(match[3] or "")[:1].lower()]
    return f"{match[1]} {match[2]} {kind}"


def _left_out(kind: Any) -> Any:
    return kind[0] if isinstance(kind, list) else "" if kind == "STRING" else 0.0


def _cells(values: list[Any], kind: Any) -> Column:
    if isinstance(kind, list) or kind == "STRING":
        return ["?" if value is None else value for value in values]
    return np.array(values, dtype=float)


def _sparse(rows: list[dict], names: list[str], kinds: list[Any], choice: Choice, file: object) -> Table | None:
    """None unless every feature is a number that is 0 where it is left out."""
    dropped = find_columns(choice.drop, "--drop", names, len(names), file)
    label = max(set(range(len(names))) - dropped, default=0)
    if choice.target is not None:
        label = find_column(choice.target, "--target", names, len(names), file)
    unused = {label, *dropped}
    if (
        choice.encode
        or label in dropped
        or any(_left_out(kinds[k]) not in (0, "0") for k in {*range(len(names))} - unused)
    ):
        return None

    def number(value: Any) -> float | None:
        return to_number(value) if isinstance(value, str) else value

    entries = np.array(
        [(i, k, number(x)) for i, row in enumerate(rows) for k, x in row.items() if k not in unused], float
    )
    *places, values = entries.reshape(-1, 3).T
    matrix = coo_array((values, np.array(places, dtype=int)), shape=(len(rows), len(names)))
    cells = [row.get(label, _left_out(kinds[label])) for row in rows]
    labels = ["?" if cell is None else cell if (value := number(cell)) is None else value for cell in cells]
    table = sparse_table(matrix, labels, Choice(drop=(*choice.drop, names[label])), file, names)
    note = f"the label is {shown(label, names)}" + ", the last; --target picks another" * (choice.target is None)
    return replace(table, notes=[note], label=shown(label, names))
