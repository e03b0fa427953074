"""Worker processes that never outlive their parent."""

import gc
import os
import signal
import threading
import time
from typing import Any

from boundcheck.run.tuning import SELDOM


def new_pool(size: int) -> Any:
    # Unlike the standard library's pool, loky's needs no main guard in the user's script.
    from loky import ProcessPoolExecutor

    return ProcessPoolExecutor(size, initializer=_start, initargs=(os.getpid(),))


def _start(parent: int) -> None:
    """The parent handles Ctrl-C."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.set_threshold(*SELDOM)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
