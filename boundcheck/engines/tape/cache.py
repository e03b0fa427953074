"""The kernel's machine code: compiled once, kept in the cache, and loaded without importing numba."""

import contextlib
import ctypes
import hashlib
import threading
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from typing import Any

from boundcheck import files
from boundcheck.errors import InputError

Kernel = Callable[[int], int]

_NAME = "boundcheck_kernel"
_MESSAGE = "Compiling the Monte Carlo kernel. This happens once, and takes ten or twenty seconds."
_NO_JIT = (
    "NUMBA_DISABLE_JIT is set, but the Monte Carlo kernel has yet to be compiled, and cannot run as plain Python. "
    "Run one check without that setting. The kernel is then cached, and the setting does no harm"
)

_lock = threading.Lock()
_loaded: list[tuple[Kernel, Any]] = []  # with the owner of its memory


def warm_up(announce: Callable[[str], None] | None = None) -> None:
    """Loads the kernel. If it must be compiled first, here or by another process, `announce` is told."""
    with _lock:
        if not _loaded:
            _loaded.append(_load(announce))


def kernel() -> Kernel:
    """A call to it releases the GIL."""
    if not _loaded:
        warm_up()
    return _loaded[0][0]


def sources() -> list[Path]:
    """Every file that the machine code depends on."""
    here = Path(__file__).parent
    shared = here / "instructions.py", here.parent / "streams.py", here.parent / "snapping.py"
    return [*shared, *sorted((here / "kernel").glob("*.py")), *sorted((here / "lanes").glob("*.py"))]


def stored(path: Path, build: Callable[[], bytes], announce: Callable[[str], None] | None) -> bytes:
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


def _load(announce: Callable[[str], None] | None) -> tuple[Kernel, Any]:
    from boundcheck.engines.tape import native

    key = hashlib.sha256(repr((native.host(), native.lanes(), version("numba"), version("llvmlite"))).encode())
    for source in sources():
        key.update(source.read_bytes())

    def build() -> bytes:
        from boundcheck.engines.tape.kernel.main import machine_code

        return machine_code(native.target(), _NAME)

    path = files.cache_folder("kernel") / f"{key.hexdigest()[:32]}.bin"
    if not (content := files.read_sealed(path)):
        import numba

        if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
            raise InputError(_NO_JIT)
        content = stored(path, build, announce)
    loaded = native.load(content, _NAME)
    return ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_int64)(loaded.address), loaded
