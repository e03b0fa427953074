"""The family of `MaxAffine` instances: kinks that couple the coordinates."""

from boundcheck.problems.genes import Genes
from boundcheck.problems.instance import Instance, MaxAffine
from boundcheck.problems.max_affine.facts import MaxAffineFacts
from boundcheck.problems.needs import Needs
from boundcheck.problems.noise_genes import with_noise
from boundcheck.problems.numbers import Number
from boundcheck.problems.setting import pick_setting
from boundcheck.problems.terms import pick_deviations, pick_terms


def max_affine(genes: Genes, needs: Needs) -> Instance:
    # One piece for each axis hides all but one coordinate from every gradient, as the classical lower bounds do.
    on_axes = genes.choice("axes", (True, False))
    dimension = needs.dimension or genes.choice("dimension", (2, 2, 3, 4, 6) if on_axes else (2, 2, 3))
    zero, one = genes.number(0), genes.number(1)
    slopes: list[list[Number]]
    if on_axes:
        slopes = [[one if j == k else zero for j in range(dimension)] for k in range(dimension)]
    else:
        count = genes.choice("planes", (1, 2, 2, 3))
        slopes = [[genes.between(f"plane.{k}.{j % 3}", -1, 1, k == j) for j in range(dimension)] for k in range(count)]
    # A last piece opposes the mean of the others, which puts the minimum at the anchor.
    back = genes.scale("back", 1e-3, 10)
    multipliers = (*[back / (1 + back) / len(slopes)] * len(slopes), 1 / (1 + back))
    slopes.append([-back * sum(column, zero) / len(slopes) for column in zip(*slopes, strict=True)])

    setting = pick_setting(genes, needs, dimension)
    kinds, weights, runs = pick_terms(genes, needs)
    pulls = zip(*(pick_deviations(genes, f"pull.{j % 3}", kinds, weights) for j in range(dimension)), strict=True)
    is_curved = needs.any("strongly_convex", "each_strongly_convex") or (
        not needs.bounded_slopes and genes.choice("curved", (False, True))
    )
    objective = MaxAffine(
        anchor=setting.anchor,
        slopes=tuple(
            tuple(tuple(sum(parts, zero) for parts in zip(slope, pull, setting.tilt, strict=True)) for slope in slopes)
            for pull in pulls
        ),
        intercepts=((zero,) * len(slopes),) * len(kinds),
        multipliers=(multipliers,) * len(kinds),
        ridge=genes.scale("curvature", 1e-4, 1e2) if is_curved else zero,
        weights=weights,
    )
    return with_noise(genes, needs, MaxAffineFacts(setting.around(objective, runs)))
