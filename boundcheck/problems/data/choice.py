"""What the user says about a table's columns, and which columns that means."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from boundcheck.errors import DataError
from boundcheck.spec.source import suggestion

Columns = str | int | Sequence[str | int]  # names or numbers; a text may list several, with commas


@dataclass(frozen=True)
class Choice:
    target: str | None = None
    drop: tuple[str, ...] = ()
    encode: tuple[str, ...] = ()


def as_words(columns: Columns | None) -> tuple[str, ...]:
    if columns is None:
        return ()
    return (
        tuple(map(str, columns)) if isinstance(columns, Iterable) and not isinstance(columns, str) else (f"{columns}",)
    )


def find_columns(words: Sequence[str], option: str, names: Sequence[str], width: int, file: object) -> set[int]:
    parts = (part for word in words for part in ([word] if word in names else word.split(",")) if part.strip())
    return {find_column(part, option, names, width, file) for part in parts}


def find_column(word: str, option: str, names: Sequence[str], width: int, file: object) -> int:
    """Its place from 0. A name comes before a number, which counts from 1, or back from −1."""
    word = word.strip()
    for fold in (str, str.casefold):
        matches = [k for k, name in enumerate(names) if fold(name) == fold(word)]
        if len(matches) > 1:
            raise DataError(f"{len(matches)} columns are named `{word}`; give {option} a column's number", file)
        if matches:
            return matches[0]
    if word.removeprefix("-").isdecimal() and len(word) < 20 and 0 < abs(int(word)) <= width:
        return int(word) - 1 if int(word) > 0 else width + int(word)
    advice = suggestion(word, names) or f"; {option} takes {'a name or ' * bool(names)}a number from 1 to {width}"
    raise DataError(f"has no column `{word}`{advice}", file)


def name_of(column: int, names: Sequence[str]) -> str:
    return names[column] if column < len(names) else ""


def shown(column: int, names: Sequence[str]) -> str:
    name = name_of(column, names)
    return f"the column `{name[:40]}`" if name else f"column {column + 1}"


def as_option(option: str, columns: Iterable[int], names: Sequence[str]) -> str:
    """Words that can be pasted into a shell. A name that would need quotes, or is not unique, gives way to a number."""

    def word(column: int) -> str:
        name = name_of(column, names)
        is_plain = name.replace("-", "_").replace(".", "_").isidentifier() and name[0] != "-" and name != "all"
        return name if is_plain and list(names).count(name) == 1 else str(column + 1)

    return f"{option} {','.join(map(word, columns))}"
