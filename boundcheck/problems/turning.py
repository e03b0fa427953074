"""Directions and rotations with rational entries, so that a rotated instance is as exact as one along the axes."""

from itertools import combinations

from boundcheck.problems.genes import Genes
from boundcheck.problems.numbers import Number, Vector, dot

_FULLY_TURNED = 3  # up to this dimension every pair of axes has its own angle


def reflected(mirror: Vector, x: Vector) -> Vector:
    """Householder's reflection, which reverses `mirror` and keeps what is orthogonal to it."""
    share = 2 * dot(mirror, x) / dot(mirror, mirror)
    return tuple(a - share * m for a, m in zip(x, mirror, strict=True))


def axes(dimension: int, one: Number) -> list[Vector]:
    return [tuple(one * (j == k) for j in range(dimension)) for k in range(dimension)]


def pick_heading(genes: Genes, name: str, dimension: int, simplest: float = 0) -> Vector:
    """A vector whose first entry is 1. Beyond the third, entries repeat."""
    few = [genes.between(f"{name}.{j % 3}", -1, 1, simplest) for j in range(1, min(dimension, 4))]
    return (genes.number(1), *(few * dimension)[: dimension - 1])


def pick_unit(genes: Genes, name: str, dimension: int) -> Vector:
    """A vector of length exactly 1, by stereographic projection. The simplest is the first axis."""
    heading = pick_heading(genes, name, dimension)
    square = dot(heading, heading)
    return (2 / square - 1, *(2 * x / square for x in heading[1:]))


def pick_frame(genes: Genes, name: str, dimension: int, simplest: float = 0.5) -> list[Vector]:
    """Orthonormal directions. A gene is the tangent of half an angle, so 1/2 gives (3/5, 4/5)."""
    frame = axes(dimension, genes.number(1))
    if dimension > _FULLY_TURNED:
        lead, *others = pick_heading(genes, name, dimension, simplest)
        mirror = (lead * genes.scale(f"{name}.lead", 0.1, 10), *others)
        return [reflected(mirror, axis) for axis in frame]
    for j, k in combinations(range(dimension), 2):
        t = genes.between(f"{name}.{j}.{k}", -1, 1, simplest)
        cos, sin, pairs = (1 - t * t) / (1 + t * t), 2 * t / (1 + t * t), list(zip(frame[j], frame[k], strict=True))
        frame[j], frame[k] = tuple(cos * a + sin * b for a, b in pairs), tuple(cos * b - sin * a for a, b in pairs)
    return frame
