"""Spec files to `Spec`s. Formulas stay text here, with their LaTeX translated; the compiler reads them."""

import os
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from boundcheck import files
from boundcheck.errors import InputError, SpecError
from boundcheck.spec.characters import normal_name, plain
from boundcheck.spec.model import Origin, Spec
from boundcheck.spec.notation.translate import translated
from boundcheck.spec.parser import parse_algorithm, parse_formula
from boundcheck.spec.schema import MAX_BYTES, NAMED_TABLES, validated
from boundcheck.spec.source import Source, greek_name, line_and_column, suggestion
from boundcheck.spec.theorem import parse_assumed, parse_range
from boundcheck.spec.toml_text import Document, read_toml

__all__ = ["as_written", "from_table", "load", "loads", "normal_name"]

MAX_BASES = 16

_RIVALS = {"algorithm": "implementation", "implementation": "algorithm"}
_PARSERS: dict[str, Callable[[Source], object]] = {
    "assume": parse_assumed,
    "algorithm": parse_algorithm,
    "claim": parse_formula,
    "parameters": parse_range,
    "constants": parse_formula,
}


def load(path: str | Path, *, id: str | None = None) -> Spec:
    path = Path(path)
    return translated(as_written(_read(path), id or path.stem, str(path), path))


def loads(text: str, *, id: str = "spec", path: str | Path | None = None) -> Spec:
    """`path` is where the text would be, for messages and for the files that it names."""
    file, content = str(path or id), text.encode(errors="replace")
    if len(content) > MAX_BYTES:
        raise SpecError(f"is larger than the limit of {MAX_BYTES:,} bytes", file)
    return translated(as_written(_decoded(content, file), id, file, None if path is None else Path(path)))


def as_written(document: Document, id: str, file: str, path: Path | None) -> Spec:
    """With its bases merged in, and its LaTeX not yet read."""
    return _spec(_extended(document, [path]) if path else document, id, file, path)


def from_table(table: Mapping[str, Any], *, id: str, file: str) -> Spec:
    """A spec that a witness or a result carries. It is checked like any other, and may name no base."""
    document = validated(Document(dict(table)), file)
    for key, value in document.table.items():
        inner = range(len(value)) if key == "assume" else value if key in NAMED_TABLES else ()
        document.values.update(dict.fromkeys([(key,), *((key, part) for part in inner)], Origin(file)))
    return _spec(document, id, file, None)


def _spec(document: Document, id: str, file: str, path: Path | None) -> Spec:
    if "extends" in document.table:
        raise SpecError("`extends` needs a spec that is in a file of its own", file)
    if "claim" not in document.table:
        raise SpecError("has no `claim`. If it is only a base for other specs, start its name with `_`", file)
    return Spec(id, document.table, path, document.values)


def _read(path: Path) -> Document:
    if os.path.exists(path) and not os.path.isfile(path):
        raise SpecError("is not a file", path)
    try:
        content = files.read_bytes(path, max_bytes=MAX_BYTES)
    except InputError as error:
        raise SpecError(*error.args) from None
    return _decoded(content, str(path))


def _decoded(content: bytes, file: str) -> Document:
    """A legacy code page may be guessed for prose, but the formulas must make sense in only one way."""
    try:
        texts = list(dict.fromkeys(files.readings(content, file)))
    except InputError as error:
        raise SpecError(*error.args) from None
    if len(texts) == 1:
        return validated(read_toml(texts[0], file), file)
    sensible: dict[tuple[str, ...], Document] = {}
    for text in texts:
        with suppress(SpecError):
            document = validated(read_toml(text, file), file)
            sensible.setdefault(_doubtful_parts(document, file), document)
    if len(sensible) == 1:
        return sensible.popitem()[1]
    validated(read_toml(texts[0], file), file)
    first = re.search(r"^(?!\s*(?:title|source|note)\b)[^#\n]*?([^\0-\x7f])", texts[0], re.MULTILINE)
    place = line_and_column(texts[0], first.start(1)) if first else ()
    raise SpecError("is not UTF-8, and its code page is in doubt at this character; save it as UTF-8", file, *place)


def _doubtful_parts(document: Document, file: str) -> tuple[str, ...]:
    """The formulas and paths that are not ASCII. Raises SpecError if they read like the wrong code page."""
    table = document.table
    parts = [str(table.get(key, "")) for key in ("extends", "implementation", "problem")]
    for key, parse in _PARSERS.items():
        value = table.get(key, [])
        names = list(value) if isinstance(value, dict) else []
        texts = list(value.values()) if isinstance(value, dict) else value if isinstance(value, list) else [value]
        for text in (re.sub("#.*", "", text) for text in texts):
            if not text.isascii():
                parse(Source(text, Origin(file)))
                names.append(text)
        parts += ("".join(map(plain, text)) for text in names)
        for word in re.findall(r"[^\W\d_²³¹]+", " ".join("".join(map(plain, text)) for text in names)):
            if not word.isascii() and not all(map(greek_name, word)):
                raise SpecError(f"`{word}` is an unlikely name", file)
    return tuple(part for part in parts if not part.isascii())


def _extended(document: Document, chain: list[Path]) -> Document:
    """`chain` is the files that led here, ending with this document's own."""
    if "extends" not in document.table:
        return document
    relative = Source(document.table.pop("extends").replace("\\", "/"), document.values["extends",])
    path = chain[-1].parent / relative.text
    if not os.path.isfile(path):
        nearby = [other.name for other in path.parent.glob("*.toml")] if os.path.isdir(path.parent) else []
        raise relative.error(f"there is no file `{relative.text}` to extend{suggestion(path.name, nearby)}")
    if any(path.resolve() == earlier.resolve() for earlier in chain):
        raise relative.error(f"`extends` goes round in a circle: {' → '.join(link.name for link in [*chain, path])}")
    if len(chain) > MAX_BASES:
        raise relative.error(f"`extends` goes more than {MAX_BASES} files deep")
    base = _extended(_read(path), [*chain, path])
    data = base.table.get("problem", {}).get("data")
    if isinstance(data, str) and not data.startswith("sklearn:"):
        base.table["problem"]["data"] = (Path(relative.text).parent / data).as_posix()
    return _merged(base, document)


def _merged(base: Document, own: Document) -> Document:
    """Tables merge. A constant replaces a base's parameter of the same name, and an implementation its algorithm."""
    table = {key: value for key, value in base.table.items() if _RIVALS.get(key) not in own.table}
    for section, rival in (NAMED_TABLES, NAMED_TABLES[::-1]):
        if section in table:
            table[section] = {
                name: text for name, text in table[section].items() if name not in own.table.get(rival, ())
            }
    for key, value in own.table.items():
        table[key] = {**table.get(key, {}), **value} if isinstance(value, dict) else value
    return Document(table, {**base.values, **own.values})
