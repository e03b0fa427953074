"""Genes for the shape of F along one direction, and for how its terms differ from it there."""

from collections.abc import Callable
from itertools import accumulate, pairwise
from typing import NamedTuple

from boundcheck.problems.genes import Genes
from boundcheck.problems.needs import Needs
from boundcheck.problems.numbers import Number, Vector, dot, magnitude
from boundcheck.problems.piecewise.curve import Curve
from boundcheck.problems.terms import Mixture, pick_deviations

_FAR_FROM_CONVEX = 30  # the usual spread of free curvatures. At 1 the terms would still be convex


class Shape(NamedTuple):
    """The arguments of `Curve.from_shape`."""

    knots: Vector
    curvatures: Vector
    jumps: Vector
    slope_at_zero: Number


ShapeOf = Callable[[Genes, Needs, int], Shape]


def _curvature(genes: Genes, needs: Needs, name: str, *, outermost: bool, leading: bool = False) -> Number:
    if outermost and needs.bounded_slopes:
        return genes.number(0)
    signs = [1, 1]
    if not needs.any("strongly_convex", "each_strongly_convex", "expansive_gradient") and not leading:
        signs.append(0)
    if not needs.convex and not (needs.minimiser and (leading or (outermost and not needs.constrained))):
        signs.append(-1)
    sign = genes.choice(f"{name}.sign", signs)
    return genes.number(sign) if leading or not sign else sign * genes.scale(name, 1e-6, 10)


def quadratic(genes: Genes, needs: Needs, axis: int) -> Shape:
    curvature = _curvature(genes, needs, f"curvature.{axis}", outermost=True, leading=axis == 0)
    return Shape((), (curvature,), (), genes.number(0))


def huber(genes: Genes, needs: Needs, axis: int) -> Shape:
    width, zero = genes.scale(f"width.{axis}", 1e-6, 10), genes.number(0)
    inner = _curvature(genes, needs, f"curvature.{axis}", outermost=False, leading=axis == 0)
    outer = _curvature(genes, needs, f"outer.{axis}", outermost=True)
    return Shape((-width, width), (outer, inner, outer), (zero, zero), zero)


def kink(genes: Genes, needs: Needs, axis: int) -> Shape:
    right = genes.scale(f"right.{axis}", 1e-4, 1e2)
    ratio = genes.choice(f"left.{axis}.kind", (1, None, 0))
    left = right * (genes.scale(f"left.{axis}", 1e-3, 1e3) if ratio is None else ratio)
    curvature = _curvature(genes, needs, f"outer.{axis}", outermost=True)
    return Shape((genes.number(0),), (curvature, curvature), (left + right,), right)


def pieces(genes: Genes, needs: Needs, axis: int) -> Shape:
    """Up to two knots on each side of 0, with any curvature between and, where allowed, kinks."""
    zero = genes.number(0)

    def side(name: str, counts: tuple[int, ...]) -> list[Number]:
        count = genes.choice(f"{name}.{axis}.knots", counts)
        return list(accumulate(genes.scale(f"{name}.{axis}.{k}", 1e-4, 10) for k in range(count)))

    left, right = side("left", (0, 0, 1, 2)), side("right", (0, 1, 1, 2))
    knots = (*[-x for x in reversed(left)], zero, *right)
    # Pieces are named from 0 outward, so that a gene keeps its meaning when a knot comes or goes.
    places = range(-len(left) - 1, len(right) + 1)
    curvatures = tuple(
        _curvature(genes, needs, f"piece.{axis}.{k}", outermost=k in (places[0], places[-1])) for k in places
    )
    if not needs.convex and needs.minimiser:
        home = len(left)
        curvatures = tuple(magnitude(a) if k in (home, home + 1) else a for k, a in enumerate(curvatures))
    jumps = tuple(
        genes.scale(f"jump.{axis}.{k}", 1e-4, 1e2)
        if not needs.differentiable and genes.choice(f"kinked.{axis}.{k}", (False, True))
        else zero
        for k in places[1:]
    )
    share = genes.between(f"share.{axis}", 0, 1, simplest=0.5) if jumps[len(left)] else zero
    return Shape(knots, curvatures, jumps, share * jumps[len(left)])


def terraces(genes: Genes, needs: Needs, axis: int) -> Shape:
    """An even function given by its slope at three knots, so that it can have flat stretches and local minima."""
    zero = genes.number(0)
    places = list(accumulate(genes.scale(f"terrace.{axis}.{k}", 1e-4, 10) for k in range(3)))
    slopes = [places[0]]
    for k, signs in ((1, (0, 1, -1)), (2, (0, 1))):
        sign = genes.choice(f"terrace.{axis}.{k}.sign", signs)
        slopes.append(sign * places[0] * genes.scale(f"terrace.{axis}.{k}.slope", 1e-4, 10) if sign else zero)
    bends = [(b - a) / (y - x) for (x, a), (y, b) in pairwise(zip(places, slopes, strict=True))]
    bends.append(zero if needs.bounded_slopes or not genes.choice(f"terrace.{axis}.rises", (False, True)) else zero + 1)
    return Shape((*[-x for x in reversed(places)], *places), (*reversed(bends), zero + 1, *bends), (zero,) * 6, zero)


def dip(genes: Genes, needs: Needs, axis: int) -> Shape:
    """An even function whose slope rises, falls to a positive level and stays there, and then may rise again.

    It is not convex, but has no stationary point besides 0. Random pieces are seldom star-convex, so the simplest dip
    ends just where the tangent passes through the minimum, and is star-convex with equality from there on.
    """
    zero, one = genes.number(0), genes.number(1)
    is_kinked = not needs.differentiable and genes.choice(f"dip.{axis}.kinked", (False, False, True))
    top = genes.scale(f"dip.{axis}.top", 1e-4, 10)  # the slope before the fall
    start, length = zero if is_kinked else top, top * genes.scale(f"dip.{axis}.length", 1e-3, 1e2)
    depth = "deep" if is_kinked else genes.choice(f"dip.{axis}.depth", ("star", "star", "shallow", "deep"))
    share = start / (2 * start + length)  # of the slope that is lost
    if depth == "shallow":
        share *= genes.between(f"dip.{axis}.share", 0, 1, simplest=0.5)
    elif depth == "deep":
        share = 1 - (1 - share) * genes.scale(f"dip.{axis}.left", 1e-4, 1, simplest=0.5)
    places, bends = [start + length], [-share * top / length, zero]
    if not needs.bounded_slopes and genes.choice(f"dip.{axis}.rises", (False, True)):
        is_at_once = genes.choice(f"dip.{axis}.at_once", (True, False))
        places += [] if is_at_once else [places[0] * (1 + genes.scale(f"dip.{axis}.flat", 1e-2, 1e3))]
        bends[len(places) :] = [top / length * genes.scale(f"dip.{axis}.outer", 1e-3, 1e3, simplest=10)]
    left, flat = [-x for x in reversed(places)], (zero,) * len(places)
    if is_kinked:
        return Shape((*left, zero, *places), (*reversed(bends), *bends), (*flat, 2 * top, *flat), top)
    return Shape((*left, -start, start, *places), (*reversed(bends), one, *bends), (*flat, zero, zero, *flat), zero)


def _term_curvatures(genes: Genes, needs: Needs, axis: int, shape: Shape, kinds: list[int], weights: Vector) -> list:
    """For each term, its curvature on each piece. Their mean is the shape's."""
    modes = ["same", "shared", "shared"] + ([] if needs.any("each_convex", "each_strongly_convex") else ["free"] * 3)
    mode = genes.choice("bends", modes) if len(kinds) > 1 else "same"
    by_piece = len(shape.curvatures) > 1 and mode != "same" and genes.choice("bends.by_piece", (False, True))
    columns = []
    for k, curvature in enumerate(shape.curvatures):
        name = f"bend.{axis}.{k if by_piece else 0}"
        is_outermost = k in (0, len(shape.knots))
        if mode == "same" or (is_outermost and not needs.constrained and needs.any("variance")):
            columns.append([curvature] * len(kinds))
        elif mode == "free" and not (is_outermost and needs.bounded_slopes):
            deviations = pick_deviations(genes, name, kinds, weights, always=True, usual=_FAR_FROM_CONVEX)
            columns.append([curvature + x for x in deviations])
        else:
            shares = [genes.between(f"{name}.share.{kind}", 0, 1, simplest=1) for kind in kinds]
            total = dot(weights, shares)
            columns.append([curvature * share / total if total else curvature for share in shares])
    return list(zip(*columns, strict=True))


def straight(genes: Genes, needs: Needs, axis: int) -> Shape:
    """As little curvature as the spec allows."""
    is_curved = needs.any("strongly_convex", "each_strongly_convex", "expansive_gradient")
    curvature = genes.scale("faint.curvature", 1e-6, 10, 1e-2) if is_curved else genes.number(0)
    return Shape((), (curvature,), (), genes.number(0))


def suits(shape: ShapeOf, needs: Needs) -> bool:
    if shape is quadratic:
        return not needs.bounded_slopes or needs.any("quadratic", "ridge")
    if needs.any("quadratic", "lipschitz_hessian"):
        return False
    if shape is dip and not needs.formulas:
        return False  # under named assumptions alone, `terraces` do as much
    if shape in (terraces, dip):
        return not (needs.convex or needs.any("expansive_gradient"))
    return shape is not kink or not needs.differentiable


def pick_shape(genes: Genes, needs: Needs) -> ShapeOf:
    return genes.choice(
        "shape", [each for each in (quadratic, huber, kink, pieces) if suits(each, needs)] or [quadratic]
    )


def pick_curves(genes: Genes, needs: Needs, shape_of: ShapeOf, axis: int, terms: Mixture, tilt: Number) -> list[Curve]:
    """One for each term. Their mean is the shape, with `tilt` added to its slope."""
    shape = shape_of(genes, needs, axis)
    bends = _term_curvatures(genes, needs, axis, shape, terms.kinds, terms.weights)
    pulls = pick_deviations(genes, f"pull.{axis}", terms.kinds, terms.weights)
    return [
        Curve.from_shape(shape.knots, curvatures, shape.jumps, shape.slope_at_zero + tilt + pull)
        for curvatures, pull in zip(bends, pulls, strict=True)
    ]


def axis_of(j: int) -> int:
    """Beyond the third, directions repeat the genes of the second and third."""
    return j if j < 3 else 1 + j % 2
