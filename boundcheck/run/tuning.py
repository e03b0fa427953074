"""Settings of the whole process that hold while a spec is checked, and are put back afterwards."""

import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

BLAS_THREADS = "OPENBLAS_NUM_THREADS"
# A search makes millions of small objects and hardly a cycle. Python's own setting collects after every 700.
SELDOM = 200_000, 50, 50


@contextmanager
def tuned() -> Iterator[None]:
    with _one_thread():
        usual = gc.get_threshold()
        gc.set_threshold(*SELDOM if usual[0] else usual)
        try:
            yield
        finally:
            gc.set_threshold(*usual)


@contextmanager
def _one_thread() -> Iterator[None]:
    """The last digits of a matrix product depend on how many threads computed it.

    scipy brings a BLAS of its own, which may be loaded only on the way. It is left with as many threads as NumPy's.
    """
    import numpy  # noqa: F401

    before, setting = _thread_pools(len(sys.modules)), os.environ.get(BLAS_THREADS)
    usual = max((pool["num_threads"] for pool in before.select(internal_api="openblas").info()), default=1)
    os.environ[BLAS_THREADS] = "1"
    try:
        with before.limit(limits=1):
            yield
    finally:
        if setting is None:
            os.environ.pop(BLAS_THREADS, None)
        else:
            os.environ[BLAS_THREADS] = setting
        if usual > 1:
            known = {pool["filepath"] for pool in before.info()}
            for library in _thread_pools(len(sys.modules)).select(internal_api="openblas").lib_controllers:
                if library.filepath not in known:
                    library.set_num_threads(usual)


@lru_cache(1)
def _thread_pools(modules: int) -> Any:
    """To look through the loaded libraries is slow, and only an import brings a new one."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
