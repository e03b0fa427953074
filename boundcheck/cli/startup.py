"""Imports are a good part of a short check. A process that is the command's own may spend less on them."""

import atexit
import builtins
import dataclasses
import gc
import hashlib
import marshal
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import MAGIC_NUMBER
from types import CodeType
from typing import Any

from boundcheck import files
from boundcheck.run.tuning import BLAS_THREADS, SELDOM
from boundcheck.version import __version__


@contextmanager
def starting_up() -> Iterator[None]:
    if "numpy" in sys.modules:  # the process is another program's, or has started
        yield
        return
    # A check uses one thread of BLAS, and the others would spin for a while.
    os.environ.setdefault(BLAS_THREADS, "1")
    # What an import makes is no garbage, so the collector need never look at it, nor at anything on the way out.
    gc.disable()
    atexit.register(gc.freeze)
    try:
        with _dataclasses_from_cache():
            yield
    finally:
        gc.freeze()
        gc.set_threshold(*SELDOM)
        gc.enable()


@contextmanager
def _dataclasses_from_cache() -> Iterator[None]:
    """`dataclass` writes each method as text and compiles it, in every process. That is a quarter of the start.

    So its bytecode is kept under its text, as Python keeps a module's.
    """
    key = hashlib.sha256(MAGIC_NUMBER + __version__.encode()).hexdigest()[:32]
    path = files.cache_folder("kernel") / f"{key}.dataclasses.bin"
    known: dict[str, CodeType] = marshal.loads(content) if (content := files.read_sealed(path)) else {}
    count = len(known)

    def run(source: Any, *namespaces: Any, **options: Any) -> None:
        if isinstance(source, str) and source not in known:
            known[source] = compile(source, "<string>", "exec", dont_inherit=True)
        builtins.exec(known.get(source, source), *namespaces, **options)

    vars(dataclasses)["exec"] = run
    try:
        yield
    finally:
        del vars(dataclasses)["exec"]
    if len(known) > count:
        files.write_sealed(path, marshal.dumps(known))
