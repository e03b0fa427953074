"""The code that a result of the user's own Python rests on, and whether it is still the same."""

import hashlib
import importlib
import importlib.util
import os
import sys
import sysconfig
from contextlib import suppress
from importlib.machinery import ModuleSpec

from pydantic import BaseModel

from boundcheck.run.contents import contents_of

_STANDARD_LIBRARY = os.path.join(sysconfig.get_path("stdlib"), "")


class Footprint(BaseModel):
    stamps: dict[str, str] = {}  # by file
    origins: dict[str, str] = {}  # by top-level module, since another one of that name may come to be found first
    contents: dict[str, str] = {}  # by module, of the user's own that the code imports
    handled: set[str] = set()  # those of them that the caller had loaded, and may have patched

    def is_current(self, *, runs_here: bool) -> bool:
        """`runs_here` says whether a check would use the modules of this process, or load its own."""
        loaded = {name: sys.modules[name] for name in self.contents if runs_here and name in sys.modules}
        if self.handled - set(loaded) or any(contents_of(loaded[name]) != self.contents[name] for name in loaded):
            return False
        importlib.invalidate_caches()
        return all(stamp_of(file) == stamp for file, stamp in self.stamps.items()) and all(
            origin_of(name) == origin for name, origin in self.origins.items()
        )


def is_installed(file: str) -> bool:
    return "site-packages" in file or "dist-packages" in file or file.startswith(_STANDARD_LIBRARY)


def stamp_of(file: str) -> str:
    """Empty for a file that is gone. Libraries are too large to hash for every look at the cache."""
    try:
        if is_installed(file):
            status = os.stat(file)
            return f"{status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"
        with open(file, "rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    except OSError:
        return ""


def origin_of(name: str) -> str:
    """Where `import name` would get its code from. Nothing is imported."""
    spec = None
    with suppress(Exception):  # any library may have added a finder
        spec = attribute_of(sys.modules[name], "__spec__") if name in sys.modules else importlib.util.find_spec(name)
    if not isinstance(spec, ModuleSpec):
        return ""
    return spec.origin or os.pathsep.join(spec.submodule_search_locations or ())


def attribute_of(module: object, name: str) -> object:
    """Without waking a module that loads lazily."""
    try:
        return object.__getattribute__(module, "__dict__").get(name)
    except AttributeError:
        return None
