"""Imports the user's modules into a private package, one for each folder and version of the source.

So two folders may both have an `opt.py`, an edit is always seen, and neither `sys.path` nor the folder is touched.
"""

import builtins
import hashlib
import importlib
import importlib.util
import sys
from collections.abc import Sequence
from importlib.abc import MetaPathFinder
from importlib.machinery import ModuleSpec, SourceFileLoader
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

from boundcheck.engines.implementation.sources import source_of

_PREFIX = "_boundcheck_user_"


def import_beside(folder: Path, module: str, version: str) -> ModuleType:
    package = _PREFIX + hashlib.sha256(repr((folder, version)).encode()).hexdigest()[:16]
    if package not in sys.modules:
        sys.modules[package] = importlib.util.module_from_spec(_folder_spec(package, folder))
    if _FINDER not in sys.meta_path:
        sys.meta_path.insert(0, _FINDER)
    return importlib.import_module(f"{package}.{module}")


def is_private(name: str) -> bool:
    return name.startswith(_PREFIX)


def forget_modules() -> None:
    """They are then imported anew, along with whatever they import that is no longer loaded."""
    for name in list(filter(is_private, list(sys.modules))):
        del sys.modules[name]


class _Finder(MetaPathFinder):
    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        if not (is_private(name) and path):
            return None
        folder, last = Path(next(iter(path))), name.rpartition(".")[2]
        if file := source_of(folder, last):
            return importlib.util.spec_from_file_location(name, file, loader=_Loader(name, str(file)))
        return _folder_spec(name, folder / last) if (folder / last).is_dir() else None


class SourceOnlyLoader(SourceFileLoader):
    def get_code(self, fullname: str) -> CodeType:
        """Always from the source: cached bytecode misses an edit that keeps the size and the second."""
        return self.source_to_code(self.get_data(self.path), self.path)


class _Loader(SourceOnlyLoader):
    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__builtins__"] = {**vars(builtins), "__import__": self._import}
        super().exec_module(module)

    def _import(
        self, name: str, globals: Any = None, locals: Any = None, fromlist: Sequence[str] = (), level: int = 0
    ) -> ModuleType:
        """As in a script, `import helper` means the module beside the spec if there is one."""
        package, top = self.name.partition(".")[0], name.partition(".")[0]
        if level or not _is_local(Path(sys.modules[package].__path__[0]), top):
            return builtins.__import__(name, globals, locals, fromlist, level)
        module = builtins.__import__(f"{package}.{name}", globals, locals, fromlist)
        return module if fromlist else sys.modules[f"{package}.{top}"]


def _is_local(folder: Path, name: str) -> bool:
    return bool(source_of(folder, name)) or ((folder / name).is_dir() and importlib.util.find_spec(name) is None)


def _folder_spec(name: str, folder: Path) -> ModuleSpec:
    spec = ModuleSpec(name, None, is_package=True)
    spec.submodule_search_locations = [str(folder)]
    return spec


_FINDER = _Finder()
