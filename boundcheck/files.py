"""Reading and writing files: the one place for encodings, size limits, atomic writes and format numbers."""

import atexit
import codecs
import hashlib
import json
import os
import re
import shutil
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from itertools import islice
from pathlib import Path
from typing import IO, Any

import platformdirs

from boundcheck.errors import InputError

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_WESTERN = "cp1252"
_MATHEMATICAL_PAGES = (_WESTERN, "cp1253", "mac_roman")
_OTHER_PAGES = ("cp1250", "cp1251", "cp850", "cp932", "gb18030", "cp949", "big5")
_SAMPLE_BYTES, _PIECE_BYTES = 2**16, 2**22


def decode(content: bytes, file: object) -> str:
    """Text with `\\n` line ends. A legacy code page is guessed, which can change no ASCII character."""
    return next(readings(content, file))


def readings(content: bytes, file: object) -> Iterator[str]:
    """The texts that the bytes may stand for, likeliest first: just one, unless they are in a legacy code page."""
    encoding = _marked_encoding(content)
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding or _is_mostly_utf8(content):
            line = content[: error.start].decode(encoding or "utf-8", "replace").count("\n") + 1
            name = (encoding or "utf-8").upper()
            raise InputError(f"is {name} text with a damaged character; save it again as UTF-8", file, line) from None
    else:
        yield _tidied(text, file)
        return
    for page in _code_pages(content):
        with suppress(UnicodeDecodeError):
            yield _tidied(content.decode(page), file)


def _marked_encoding(content: bytes) -> str | None:
    """From a byte-order mark, or from the zero bytes that ASCII characters have in the wide encodings."""
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    start = content[:4096]
    zeros = tuple(2 * start[place::4].count(0) > len(start[place::4]) for place in range(4))
    return {
        (False, True, True, True): "utf-32-le",
        (True, True, True, False): "utf-32-be",
        (False, True, False, True): "utf-16-le",
        (True, False, True, False): "utf-16-be",
    }.get(zeros)  # type: ignore[arg-type]


def _is_mostly_utf8(content: bytes) -> bool:
    beyond_ascii = re.findall(r"[^\0-\x7f]", content[: 16 * _SAMPLE_BYTES].decode("utf-8", "replace"))
    return b"\0" not in content and 2 * beyond_ascii.count("\ufffd") < len(beyond_ascii)


def _code_pages(content: bytes) -> list[str]:
    from charset_normalizer import from_bytes

    telling = islice((line for line in content.splitlines() if not line.isascii()), 500)
    sample = b"\n".join(line[:_SAMPLE_BYTES] for line in telling)
    matches = from_bytes(sample, cp_isolation=[*_MATHEMATICAL_PAGES, *_OTHER_PAGES])
    # Statistics cannot place a few stray characters, and those are nearly always Western. Other scripts have words.
    has_foreign_words = re.search(rb"[\xc0-\xff][\x80-\xff]{3}|([\x81-\x9f].){3}", sample)
    is_western = not has_foreign_words and not re.search(rb"[a-z][\x80-\x90\x9a-\x9f][a-z]", sample)
    guessed = [match.encoding for match in matches][: not is_western]
    return list(dict.fromkeys([*guessed, *_MATHEMATICAL_PAGES]))


def _tidied(text: str, file: object) -> str:
    # Ctrl-Z ends a file under DOS.
    text = text.lstrip("\ufeff").rstrip("\x1a\0").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        raise InputError("is not a text file: it holds a zero byte", file, text.count("\n", 0, text.index("\0")) + 1)
    return text


def read_at_most(stream: IO[bytes], count: int) -> bytes:
    """In pieces, since `read(count)` would reserve all of that memory at once."""
    pieces = []
    while piece := stream.read(min(count, _PIECE_BYTES)):
        pieces.append(piece)
        count -= len(piece)
    return b"".join(pieces)


def read_bytes(path: Path, *, max_bytes: int) -> bytes:
    try:
        with path.open("rb") as stream:
            content = read_at_most(stream, max_bytes + 1)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", path) from None
    if len(content) > max_bytes:
        raise InputError(f"is larger than the limit of {max_bytes:,} bytes", path)
    return content


def read_text(path: Path, *, max_bytes: int) -> str:
    return decode(read_bytes(path, max_bytes=max_bytes), path)


def read_json(path: Path, *, what: str, newest_format: int, max_bytes: int = 2**29) -> dict[str, Any]:
    """A stored witness, result or baseline, refused by name if a later release wrote it."""
    try:
        document = json.loads(read_text(path, max_bytes=max_bytes))
    except json.JSONDecodeError as error:
        raise InputError(f"is not valid JSON: {error.msg}", path, error.lineno, error.colno) from None
    except (RecursionError, ValueError):
        raise InputError("is nested too deeply, or holds a number that is too long", path) from None
    number = document.get("format") if isinstance(document, dict) else None
    if type(number) is not int or number < 1:
        raise InputError(f"is not a {what} file: it has no `format` number", path)
    if number > newest_format:
        raise InputError(f"is a {what} file of format {number}; this release reads up to {newest_format}", path)
    return document


def write_atomically(path: Path, content: str | bytes) -> None:
    """A reader sees the old file or the whole new one, whatever interrupts the write."""
    temporary = path.with_name(f".{path.name}.{os.urandom(6).hex()}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            temporary.write_bytes(content.encode() if isinstance(content, str) else content)
            temporary.replace(path)
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror}", path) from None


def write_sealed(path: Path, content: bytes) -> None:
    """An entry of a cache, with a checksum. If it cannot be written, the cost is only that of computing it again."""
    sealed = hashlib.sha256(content).digest() + content
    with suppress(InputError):
        write_atomically(path, sealed)
    # It is not created here: without one, the next pruning measures the whole cache.
    with suppress(OSError), open(os.open(cache_sizes(), os.O_WRONLY | os.O_APPEND), "w") as sizes:
        sizes.write(f"{len(sealed)}\n")


def read_sealed(path: Path) -> bytes | None:
    """None if the entry is missing or damaged."""
    try:
        data = path.read_bytes()
    except OSError:
        return None
    # The cache drops what was used least recently, and many file systems do not record a read.
    with suppress(OSError):
        os.utime(path, ns=(time.time_ns(), path.stat().st_mtime_ns))
    digest, content = data[:32], data[32:]
    return content if hashlib.sha256(content).digest() == digest else None


def cache_root() -> Path:
    return Path(os.environ.get("BOUNDCHECK_CACHE") or platformdirs.user_cache_dir("boundcheck"))


def cache_sizes() -> Path:
    """A line for the bytes that the cache held when it was last measured, and one for each entry since."""
    return cache_root() / "boundcheck-sizes.txt"


def cache_folder(name: str) -> Path:
    """A writable folder under BOUNDCHECK_CACHE or the user's cache, or else a temporary one."""
    folder = cache_root() / name
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if os.access(folder, os.W_OK):
            return folder
    except OSError:
        pass
    return _temporary_folder(name)


@cache
def _temporary_folder(name: str) -> Path:
    folder = tempfile.mkdtemp(prefix=f"boundcheck-{name}-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)
