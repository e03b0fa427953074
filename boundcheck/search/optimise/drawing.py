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

_STEPS, _GENES_DRAWN = 96, 32
# Hypothesis mixes in the integer literals of whichever modules are loaded. None lies this far out, so the draws
# depend on the seed alone. It shrinks toward the first, which stands for the simplest value.
_FIRST = 7**19
_CODES = st.integers(_FIRST, _FIRST + _STEPS + 40)


def gene_drawer(draw: Callable[[st.SearchStrategy[int]], int]) -> Callable[[Gene], float]:
    """Integers, because `target` climbs those. The ends of a range and its simplest value get several each."""

    def drawn(gene: Gene) -> float:
        code = draw(_CODES) - _FIRST
        if gene.kind == "choice":
            return gene.at(code / (_STEPS + 41))
        return gene.simplest if code < 24 else gene.at((code - 32) / _STEPS)

    return drawn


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
    @given(st.tuples(*[_CODES] * _GENES_DRAWN))
    def attempt(codes: tuple[int, ...]) -> None:
        # An error here is the spec's or ours, and not an example for Hypothesis to replay and annotate.
        supply = itertools.cycle(codes)
        try:
            value = score(gene_drawer(lambda _: next(supply))) if goes_on() and not failures else None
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
