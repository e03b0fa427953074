"""Seeds the generators that a user's code may draw from besides `rng`, so that each of its runs can be repeated."""

import random
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np


@contextmanager
def seeded(rng: np.random.Generator, seed: int, namespace: Mapping[str, object]) -> Iterator[Callable[[], bool]]:
    """The global generators, those that NumPy makes without a seed, and those that the code's module keeps.

    Gives a function that says whether anything has been drawn.
    """
    source: Any = np.random.bit_generator  # NumPy asks its `randbits` for fresh entropy
    numpy_state, python_state, randbits = np.random.get_state(), random.getstate(), source.randbits
    np.random.seed(seed)
    random.seed(seed)
    source.randbits = random.getrandbits
    kept = [x for x in namespace.values() if isinstance(x, np.random.Generator | np.random.RandomState | random.Random)]
    for generator in kept:
        if isinstance(generator, np.random.Generator):
            generator.bit_generator.state = type(generator.bit_generator)(random.getrandbits(64)).state
        else:
            generator.seed(random.getrandbits(32))

    def states() -> list:
        return [_state_of(generator) for generator in (rng, np.random, random, *kept)]

    before = states()
    try:
        yield lambda: states() != before
    finally:
        source.randbits = randbits
        np.random.set_state(numpy_state)
        random.setstate(python_state)


def _state_of(generator: Any) -> object:
    if hasattr(generator, "getstate"):
        return generator.getstate()
    state = generator.bit_generator.state if isinstance(generator, np.random.Generator) else generator.get_state(False)
    return [np.asarray(part).tobytes() if np.ndim(part) else part for part in state["state"].values()]
