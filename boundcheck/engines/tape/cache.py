"""Machine code from numba: compiled once, kept in the cache, and loaded without importing numba."""

import contextlib
import ctypes
import hashlib
import threading
from collections.abc import Callable
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from boundcheck import files
from boundcheck.errors import InputError

Kernel = Callable[[int], int]
Announce = Callable[[str], None] | None

_NAME = "boundcheck_kernel"
_MESSAGE = "Compiling the Monte Carlo kernel. This happens once, and takes about twenty seconds."
_NO_JIT = (
    "NUMBA_DISABLE_JIT is set, but the Monte Carlo kernel has yet to be compiled, and cannot run as plain Python. "
    "Run one check without that setting. The kernel is then cached, and the setting does no harm"
)

_lock = threading.Lock()
_declared: list["MachineCode"] = []


class MachineCode:
    """An object file. `sources` gives all that it depends on, and `build` compiles it."""

    def __init__(self, suffix: str, sources: Callable[[], list[bytes]], build: Callable[[], bytes]) -> None:
        self._suffix, self._sources, self._build = suffix, sources, build
        self._engine: Any = None  # which owns the memory
        _declared.append(self)

    def address(self, function: str) -> int:
        self.load()
        return int(self._engine.get_function_address(function))

    def load(self, announce: Announce = None) -> None:
        with _lock:
            if self._engine is None:
                from boundcheck.engines.tape import native

                self._engine = native.engine_for(self._content(announce))

    def _content(self, announce: Announce) -> bytes:
        key = hashlib.sha256(b"".join([_toolchain().encode(), *self._sources()]))
        path = files.cache_folder("kernel") / f"{key.hexdigest()[:32]}{self._suffix}.bin"
        if content := files.read_sealed(path):
            return content
        import numba

        if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
            raise InputError(_NO_JIT)
        return stored(path, self._build, announce)


def warm_up(announce: Announce = None) -> None:
    """Loads the kernel, and the loops of every module that is imported. If any must be compiled, `announce` is told."""
    once = announce and cache(announce)
    for code in _declared:
        code.load(once)


@cache
def kernel() -> Kernel:
    """A call to it releases the GIL."""
    return ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_int64)(_KERNEL.address(_NAME))


def stored(path: Path, build: Callable[[], bytes], announce: Announce) -> bytes:
    """What `path` holds, or else what `build` returns. Of two processes at once, one builds and the other waits."""
    if content := files.read_sealed(path):
        return content
    from filelock import FileLock

    if announce:
        announce(_MESSAGE)
    with contextlib.ExitStack() as held:
        # Without a lock or a place to write, the cost is only that of compiling again.
        with contextlib.suppress(OSError, NotImplementedError):
            held.enter_context(FileLock(path.with_suffix(".lock")))
        if not (content := files.read_sealed(path)):
            content = build()
            files.write_sealed(path, content)
    return content


@cache
def _toolchain() -> str:
    import llvmlite

    from boundcheck.engines.tape import native

    return repr((native.host(), version("numba"), llvmlite.__version__))


def _kernel_sources() -> list[bytes]:
    from boundcheck.engines.tape import native

    here = Path(__file__).parent
    shared = here / "instructions.py", here.parent / "streams.py", here.parent / "snapping.py"
    paths = [*shared, *sorted((here / "kernel").glob("*.py")), *sorted((here / "lanes").glob("*.py"))]
    return [bytes([native.lanes()]), *map(Path.read_bytes, paths)]


def _build_kernel() -> bytes:
    from boundcheck.engines.tape import native
    from boundcheck.engines.tape.kernel.main import machine_code

    return machine_code(native.target(), _NAME)


_KERNEL = MachineCode("", _kernel_sources, _build_kernel)
