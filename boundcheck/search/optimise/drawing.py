"""Genes from Hypothesis."""

import itertools
import math
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from typing import Any

from hypothesis import HealthCheck, Phase, Verbosity, configuration, given, seed, settings, target
from hypothesis import strategies as st
from hypothesis.control import currently_in_test_context

from boundcheck.files import cache_folder
from boundcheck.problems.genes import Gene

_BITS, _GENES_DRAWN = 5, 24
# Bits, because for any other kind of draw Hypothesis first reads the literals of every module that is loaded. That
# takes longer than the draws do, and would make them depend on more than the seed.
_CODE = st.tuples(*[st.booleans()] * _BITS).map(lambda bits: sum(bit << k for k, bit in enumerate(bits)) / 2**_BITS)
_SIMPLEST, _END = 0.18, 0.06  # the share of the codes that stands for a gene's simplest value, and for each end


def value_of(gene: Gene, code: float) -> float:
    """For a code in [0, 1). Hypothesis shrinks toward 0, which stands for the simplest value."""
    if gene.kind == "choice":
        return gene.at(code)
    return gene.simplest if code < _SIMPLEST else gene.at((code - _SIMPLEST - _END) / (1 - _SIMPLEST - 2 * _END))


def climb(
    score: Callable[[Callable[[Gene], float]], float | None], goes_on: Callable[[], bool], *, examples: int, key: int
) -> None:
    """Lets Hypothesis draw genes, and steer toward a high `score`. None stands for a draw that is of no use."""
    if not currently_in_test_context():
        return _climb(score, goes_on, examples, key)
    # Hypothesis refuses a test inside the caller's own @given. It keeps the current test for each thread.
    abandoned = threading.Event()
    with ThreadPoolExecutor(1) as thread:
        try:
            arguments = score, lambda: not abandoned.is_set() and goes_on(), examples, key
            thread.submit(copy_context().run, lambda: _climb(*arguments)).result()
        finally:
            abandoned.set()


def _climb(
    score: Callable[[Callable[[Gene], float]], float | None], goes_on: Callable[[], bool], examples: int, key: int
) -> None:
    failures: list[Exception] = []

    @seed(key)
    @settings(
        max_examples=examples,
        backend="hypothesis",
        database=None,
        deadline=None,
        derandomize=False,
        phases=(Phase.generate, Phase.target),
        suppress_health_check=list(HealthCheck),
        verbosity=Verbosity.quiet,
    )
    # Always as many codes, since Hypothesis refuses a test whose draws depend on anything but earlier draws.
    @given(st.tuples(*[_CODE] * _GENES_DRAWN))
    def attempt(codes: tuple[float, ...]) -> None:
        # An error here is the spec's or ours, and not an example for Hypothesis to replay and annotate.
        supply = itertools.cycle(codes)
        try:
            value = score(lambda gene: value_of(gene, next(supply))) if goes_on() and not failures else None
        except Exception as error:
            failures.append(error)
            return
        if value is not None and math.isfinite(value):
            target(value)

    # Hypothesis would otherwise leave a folder in the user's working directory.
    home: Any = configuration.storage_directory(intent_to_write=False)
    configuration.set_hypothesis_home_dir(cache_folder("hypothesis"))
    try:
        attempt()
    finally:
        configuration.set_hypothesis_home_dir(getattr(home, "path", home))
    if failures:
        raise failures[0]
