"""The points of a generation, and the values of the genes there. A point is a row of positions in [0, 1]."""

from enum import IntEnum

import numpy as np

from boundcheck.engines.tape.compiled import Flags, FloatRows, Floats, WordRows, Words, compiled


class Column(IntEnum):
    """Of a table with a row for each gene."""

    LOW = 0
    HIGH = 1
    SPAN = 2  # in powers of e, or 0 for a gene that is spread evenly
    SIMPLEST = 3
    AT_SIMPLEST = 4  # the position of that value
    OWN = 5  # the value in the trial
    AT_OWN = 6


def proposals(
    random: np.random.Generator,
    genes: np.ndarray,
    path: list[np.ndarray],
    steps: np.ndarray,
    lanes: int,
    scatter: float,
    failures: int,
) -> np.ndarray:
    """Around the end of the path. `steps` are those that did well in the last generation."""
    best, points = path[-1], np.empty((lanes, len(genes)))
    uniform, normal = random.random((lanes, 4 + 3 * len(genes))), random.standard_normal(points.shape)
    _mutate(points, best, genes, uniform, normal, scatter, failures)
    if len(steps) > 1:
        _combine(points, best, path[-3:][0], steps, uniform, random.standard_normal((lanes, len(steps))), scatter)
    points[0] = best
    return points


@compiled
def _mutate(
    points: FloatRows,
    best: Floats,
    genes: FloatRows,
    uniform: FloatRows,
    normal: FloatRows,
    scatter: float,
    failures: int,
) -> None:
    """A few genes move, by a step of any size, or to an end, or to their simplest value."""
    count = len(best)
    for lane in range(len(points)):
        is_scattered, reach, density = uniform[lane, 0] < scatter, uniform[lane, 1], uniform[lane, 2]
        chosen, rolls, places = uniform[lane, 4::3], uniform[lane, 5::3], uniform[lane, 6::3]
        share, first = 0.1 + 0.8 * density if is_scattered else 3 * density**2 / count, 0
        stride = 10 ** (-0.3 - reach * (2.2 + failures) - 0.3 * failures)
        for k in range(count):
            first = k if chosen[k] < chosen[first] else first
        for k in range(count):
            simplest, span = genes[k, Column.AT_SIMPLEST.value], genes[k, Column.SPAN.value]
            if chosen[k] >= share and k != first:
                points[lane, k] = best[k]
            elif rolls[k] >= 0.22 and not is_scattered:
                points[lane, k] = best[k] + normal[lane, k] * stride
            elif rolls[k] < 0.12:
                points[lane, k] = simplest if places[k] < 0.4 else 1.0 if places[k] < 0.7 else 0.0
            elif rolls[k] > 0.6 and span > 0:
                points[lane, k] = simplest + 2 * normal[lane, k] / span
            else:
                points[lane, k] = 1.2 * places[k] - 0.1


@compiled
def _combine(
    points: FloatRows,
    best: Floats,
    earlier: Floats,
    steps: FloatRows,
    uniform: FloatRows,
    normal: FloatRows,
    scatter: float,
) -> None:
    """Every other point that is not scattered combines the steps that did well, which follows a ridge."""
    for lane in range(1, len(points), 2):
        if uniform[lane, 0] >= scatter:
            reach, is_blend, onward = uniform[lane, 1], uniform[lane, 2] < 0.5, max(uniform[lane, 3] - 0.5, 0.0)
            for k in range(len(best)):
                points[lane, k] = best[k] + (best[k] - earlier[k]) * 16 * onward**2
            for step in range(len(steps)):
                weight = normal[lane, step] * 0.6 * reach if is_blend else 1.0 * (normal[lane, step] > 0.6)
                for k in range(len(best)):
                    points[lane, k] += weight * steps[step, k]


@compiled
def set_values(values: FloatRows, rows: Words, points: FloatRows, genes: FloatRows) -> None:
    """Each gene has one of the `rows`, with a column for each point. Any further columns get the trial's own value.

    That value, the ends and the simplest value come out exactly.
    """
    for k in range(len(genes)):
        gene = genes[k]
        low, high, span = gene[Column.LOW.value], gene[Column.HIGH.value], gene[Column.SPAN.value]
        for lane in range(values.shape[1]):
            if lane >= len(points) or points[lane, k] == gene[Column.AT_OWN.value]:
                value = gene[Column.OWN.value]
            elif points[lane, k] == gene[Column.AT_SIMPLEST.value]:
                value = gene[Column.SIMPLEST.value]
            elif points[lane, k] >= 1:
                value = high
            else:
                value = low * np.exp(span * points[lane, k]) if span else low + (high - low) * points[lane, k]
            values[rows[k], lane] = value


@compiled
def read_off(
    values: FloatRows, guards: Words, expected: Floats, read: Words, is_admitted: Flags, numbers: FloatRows
) -> None:
    """For each column: whether the guards are as expected and the rows that are read are finite, and their numbers."""
    is_admitted[:] = True
    for k in range(len(guards)):
        for lane in range(len(is_admitted)):
            is_admitted[lane] &= values[guards[k], lane] == expected[k]
    for k in range(len(read)):
        for lane in range(len(is_admitted)):
            numbers[lane, k] = values[read[k], lane]
            is_admitted[lane] &= np.isfinite(numbers[lane, k])


@compiled
def choose_unseen(bits: WordRows, is_admitted: Flags, mixer: Words, seen: Words, kept: Words) -> int:
    """Fills `kept` with the first row, and then with those whose hash is not in the table `seen`. Says how many."""
    count = 0
    for lane in range(len(bits)):
        if is_admitted[lane] and count < len(kept):
            key = 1
            for k in range(len(mixer)):
                key += (bits[lane, k] ^ (bits[lane, k] >> 32)) * mixer[k]
            if not lane or seen[(key >> 32) % len(seen)] != key:
                seen[(key >> 32) % len(seen)], kept[count] = key, lane
                count += 1
    return count
