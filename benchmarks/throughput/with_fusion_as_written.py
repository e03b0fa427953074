"""The hand-fused kernels of A and E again, rounding as the specs are written, with no fused multiply-add."""

from functools import cache
from typing import Any

import numpy as np

from benchmarks.throughput.with_fusion import (
    PACK,
    WIDTH,
    Array,
    address,
    clip,
    compiled,
    load,
    means_of,
    next_centred,
    store,
    wide_generator,
)
from benchmarks.throughput.workloads import MOMENTUM


def projected_sgd(
    anchor: Array, curvatures: Array, sizes: Array, low: Array, high: Array, step: float, steps: int, replicates: int
) -> Array:
    columns = np.array([anchor, curvatures, sizes, low, high]).T
    return means_of(lambda d: _descent(d, 0.0), columns, 3, steps, replicates, step)


def heavy_ball(
    anchor: Array, curvatures: Array, sizes: Array, low: Array, high: Array, step: float, steps: int, replicates: int
) -> Array:
    columns = np.array([anchor, curvatures, sizes, low, high]).T
    return means_of(lambda d: _descent(d, MOMENTUM), columns, 3, steps, replicates, step)


@cache
def _descent(d: int, momentum: float) -> Any:
    @compiled
    def run(constants: Array, state: Array, steps: int, step: float) -> None:
        for group in range(len(state)):
            generator, own = wide_generator(WIDTH * group), address(state) + group * d * 3 * PACK
            for _ in range(steps):
                for j in range(d):
                    generator, u = next_centred(generator)
                    w, row = own + j * 3 * PACK, address(constants) + j * 5 * PACK
                    x = load(w)
                    moved = x - step * ((x - load(row)) * load(row + PACK) + u * load(row + 2 * PACK))
                    if momentum:
                        moved = moved + (x - load(w + 2 * PACK)) * momentum
                        store(w + 2 * PACK, x)
                    store(w + PACK, load(w + PACK) + x)
                    store(w, clip(moved, load(row + 3 * PACK), load(row + 4 * PACK)))

    return run
