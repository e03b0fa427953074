"""Keeps the cache within its size. Any entry may vanish at any moment, since a missing one is computed again."""

import math
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from boundcheck import files
from boundcheck.errors import InputError

_SETTING, _DEFAULT_MB = "BOUNDCHECK_CACHE_MB", 100
_REFILLED = 0.9  # of the limit. To measure a full cache is slow, so room is made for many checks at once
_FOLDERS = ("results", "kernel", "hypothesis")
# The cache may have been pointed at a folder with other files in it. Every entry is named by a hash.
_ENTRY = re.compile(r"\.?[0-9a-f]{16,64}(\.(result|\d+\.check|(\w+\.)?bin))?(\.[0-9a-f]+\.tmp)?")


class _Entry(NamedTuple):
    used: int
    size: int
    path: str


def size_limit() -> float:
    """In bytes."""
    text = os.environ.get(_SETTING) or str(_DEFAULT_MB)
    try:
        megabytes = float(text)
    except ValueError:
        megabytes = math.nan
    if not megabytes >= 0:
        raise InputError(f"{_SETTING}={text}: write a number of megabytes, such as {_DEFAULT_MB}, or inf")
    return megabytes * 10**6


def prune(limit: float) -> None:
    """Least recently used first. The latest machine code of each kind always stays, because every check needs it."""
    with suppress(OSError, ValueError):
        if 0 < sum(map(int, files.cache_sizes().read_text().split())) <= limit:
            return
    folders = [files.cache_root() / name for name in _FOLDERS]
    entries = sorted(entry for folder in folders if not folder.is_symlink() for entry in _entries(str(folder)))
    needed = {os.path.basename(each.path).partition(".")[2]: each for each in entries if each.path.endswith(".bin")}
    total = sum(entry.size for entry in entries)
    wanted = _REFILLED * limit if total > limit else limit
    for entry in entries:
        if total > wanted and entry not in needed.values():
            total -= entry.size
            with suppress(OSError):
                os.unlink(entry.path)
    with suppress(InputError):
        files.write_atomically(files.cache_sizes(), f"{total}\n")


def _entries(folder: str) -> Iterator[_Entry]:
    with suppress(OSError), os.scandir(folder) as listing:
        for item in listing:
            with suppress(OSError):
                if item.is_dir(follow_symlinks=False):
                    yield from _entries(item.path)
                elif _ENTRY.fullmatch(item.name):
                    status = item.stat(follow_symlinks=False)
                    yield _Entry(max(status.st_atime_ns, status.st_mtime_ns), status.st_size, item.path)
