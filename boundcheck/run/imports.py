"""Watches which code is loaded while the user's own Python runs.

An import of a module that is already loaded leaves no trace, so every module of the process counts.
"""

import importlib.util
import os
import re
import struct
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from importlib.abc import MetaPathFinder
from importlib.machinery import ModuleSpec, SourceFileLoader
from pathlib import Path
from types import ModuleType
from typing import Any

from boundcheck.engines.implementation.loading import SourceOnlyLoader, forget_modules, is_private
from boundcheck.run.contents import contents_of
from boundcheck.run.footprint import Footprint, attribute_of, is_installed, origin_of, stamp_of

_OUR_FOLDER = os.path.join(Path(__file__).parents[1], "")  # the cache's key covers it
_IMPORT = re.compile(rb"^[ \t]*(?:import|from)[ \t]+([A-Za-z_]\w*)", re.MULTILINE)
_STARTUP_SECONDS = 0.02  # Python imports nothing of the user's sooner than this

_stamps_when_loaded: dict[str, str] = {}
_untouched: dict[str, str] = {}  # the contents of each module that a check loaded, as that check left it
# An earlier check may have left a module that rests on these, and will not ask for them again.
_names_sought: set[str] = set()
_loose_files: set[str] = set()  # run or read without becoming a module
_watches: list["Watch"] = []


def is_memory_current() -> bool:
    """Whether the modules of this process are surely what their files now hold."""
    return all(map(_is_as_loaded, _module_files(private=False) | _loose_files))


class Watch(MetaPathFinder):
    def __init__(self, folder: Path) -> None:
        self._folder, self._began, self._before = folder, time.time(), _module_files()
        self._held = set(sys.modules)
        self.touched: set[str] = set()

    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        _names_sought.add(name.partition(".")[0])
        others = (each for each in sys.meta_path if not isinstance(each, Watch) and hasattr(each, "find_spec"))
        spec = next(filter(None, (finder.find_spec(name, path, target) for finder in others)), None)
        if spec and spec.origin and type(spec.loader) is SourceFileLoader and _has_misleading_bytecode(spec.origin):
            spec.loader = SourceOnlyLoader(name, spec.origin)
        return spec

    def footprint(self) -> Footprint | None:
        """None if there is no telling later whether the code is the same: it changed under the run, or has no file."""
        modules = _module_files()
        loose = {file for file in map(os.path.abspath, self.touched) if os.path.isfile(file) and not _is_ours(file)}
        # What lies beside the spec is loaded anew for each check.
        _loose_files.update(file for file in loose - modules if not Path(file).is_relative_to(self._folder))
        stamps = {file: stamp_of(file) for file in sorted(modules | loose | _loose_files)}
        settled = {file: stamp for file, stamp in stamps.items() if _changed_at(file) < self._began}
        _stamps_when_loaded.update({file: stamp for file, stamp in settled.items() if file not in self._before})
        reached = _reached()
        if len(settled) < len(stamps) or reached is None:
            return None
        contents = {name: contents_of(sys.modules[name]) for name in reached}
        _untouched.update({name: contents[name] for name in contents.keys() - self._held})
        handled = {name for name in contents if contents[name] != _untouched.get(name)}
        names = _names_sought | {name for name, spec in _specs().items() if name == spec.name and "." not in name}
        # An optional import may have failed before the watch began.
        names.update(*map(_imported_by, stamps))
        origins = {name: origin_of(name) for name in sorted(names) if not (is_private(name) or name == "__main__")}
        return Footprint(stamps=stamps, origins=origins, contents=contents, handled=handled)


@contextmanager
def watching(folder: Path) -> Iterator[Watch]:
    """`folder` is that of the implementation's own module."""
    _listen()
    forget_modules()
    watch = Watch(folder)
    _watches.append(watch)
    sys.meta_path.insert(0, watch)
    try:
        yield watch
    finally:
        _watches.remove(watch)
        with suppress(ValueError):
            sys.meta_path.remove(watch)


@cache
def _listen() -> None:
    """For code that arrives by runpy, exec or ctypes. An audit hook cannot be removed, so there is only one."""

    def hear(event: str, args: tuple[Any, ...]) -> None:
        if _watches and event in ("exec", "open", "ctypes.dlopen"):
            file = getattr(args[0], "co_filename", args[0])
            if isinstance(file, str | os.PathLike) and (event != "open" or str(file).endswith(".py")):
                _watches[-1].touched.add(str(file))

    sys.addaudithook(hear)


def _imported_by(file: str) -> set[str]:
    """The top-level names in the import statements of one of the user's own files."""
    if file.endswith(".py") and not is_installed(file):
        with suppress(OSError):
            return {name.decode() for name in _IMPORT.findall(Path(file).read_bytes())}
    return set()


def _reached() -> set[str] | None:
    """The user's loaded modules that the implementation names, at any remove. None if one lives only in memory."""
    own = {name: spec.origin for name, spec in _specs().items() if spec.origin and spec.has_location}
    own = {name: file for name, file in own.items() if not (is_installed(file) or _is_ours(file))}
    found, new = set[str](), set(filter(is_private, own))
    while new:
        found |= new
        named = set[str]().union(*(_imported_by(own[name]) for name in new))
        if any(sys.modules.get(name) is not None and (name == "__main__" or not origin_of(name)) for name in named):
            return None
        new = {name for name in own if name.partition(".")[0] in named} - found
    return {name for name in found if not is_private(name)}


def _specs() -> dict[str, ModuleSpec]:
    specs = {name: attribute_of(module, "__spec__") for name, module in list(sys.modules.items())}
    return {name: spec for name, spec in specs.items() if isinstance(spec, ModuleSpec)}


def _module_files(*, private: bool = True) -> set[str]:
    specs = [spec for name, spec in _specs().items() if private or not is_private(name)]
    found = [getattr(spec.loader, "archive", spec.origin) for spec in specs if spec.has_location]
    script = attribute_of(sys.modules.get("__main__"), "__file__")
    found += [script] if isinstance(script, str) and os.path.isfile(script) else []
    return {os.path.abspath(file) for file in found if isinstance(file, str) and not _is_ours(file)}


def _is_ours(file: str) -> bool:
    return file.startswith(_OUR_FOLDER)


def _is_as_loaded(file: str) -> bool:
    if file in _stamps_when_loaded:
        return stamp_of(file) == _stamps_when_loaded[file]
    # It was loaded at some time since the process began.
    if _changed_at(file) >= _process_began() or _has_misleading_bytecode(file):
        return False
    _stamps_when_loaded[file] = stamp_of(file)
    return True


def _changed_at(file: str) -> float:
    """On POSIX, no program can set this time back."""
    try:
        status = os.stat(file)
    except OSError:
        return 0
    return max(status.st_ctime, status.st_mtime) if os.name == "nt" else status.st_ctime


def _has_misleading_bytecode(file: str) -> bool:
    """Python trusts cached bytecode after an edit that keeps the size and the second."""
    try:
        bytecode = importlib.util.cache_from_source(file)
        source = os.stat(file)
        if (source.st_mtime if is_installed(file) else _changed_at(file)) <= os.stat(bytecode).st_mtime:
            return False
        with open(bytecode, "rb") as stream:
            return stream.read(16)[8:] == struct.pack("<II", int(source.st_mtime) % 2**32, source.st_size % 2**32)
    except (OSError, NotImplementedError):
        return False


@cache
def _process_began() -> float:
    import psutil

    began: float = psutil.Process().create_time()
    if hasattr(time, "CLOCK_BOOTTIME"):
        # psutil counts from a boot time in whole seconds.
        began += time.time() - time.clock_gettime(time.CLOCK_BOOTTIME) - psutil.boot_time()
    return began + _STARTUP_SECONDS
