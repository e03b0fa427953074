"""A limit on work. It counts operations and not seconds, so that no result depends on the clock."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

PER_MILLISECOND = 40  # roughly; the unit is one operation on small polynomials

_LEFT: ContextVar[list[int] | None] = ContextVar("work", default=None)


class OutOfWork(Exception):
    pass


@contextmanager
def limited(work: int) -> Iterator[None]:
    token = _LEFT.set([work])
    try:
        yield
    finally:
        _LEFT.reset(token)


def spend(work: int) -> None:
    if left := _LEFT.get():
        left[0] -= work
        if left[0] < 0:
            raise OutOfWork
