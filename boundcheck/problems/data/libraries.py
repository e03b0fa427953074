"""What every reader that leans on another library needs."""

import importlib
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from boundcheck.errors import DataError, InputError

MAX_BYTES = 2**29  # of a file, also once decompressed
MAX_CELLS = 2**27  # of a table whose format can describe far more than it stores


def from_extra(module: str, extra: str, kind: str, file: object) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        library = module.partition(".")[0]
        raise DataError(f"is {kind}, which needs {library}: pip install 'boundcheck[{extra}]'", file) from None


@contextmanager
def reading(kind: str, file: object) -> Iterator[None]:
    """These libraries meet a damaged file with an exception of almost any class."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except InputError:
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise DataError(f"is {kind} that cannot be read: {cause}", file) from None


def require_size(cells: int, file: object) -> None:
    if cells > MAX_CELLS:
        raise DataError(f"holds more than the limit of {MAX_CELLS:,} cells", file)
