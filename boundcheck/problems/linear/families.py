"""Families of linear models. Their terms have rank one, which no sum of piecewise quadratics has."""

from boundcheck.errors import Unmet
from boundcheck.problems.genes import Genes
from boundcheck.problems.instance import GaussianModel, Instance, LinearModel, Loss
from boundcheck.problems.needs import Needs
from boundcheck.problems.numbers import Number, Vector, dot
from boundcheck.problems.setting import pick_dimension, pick_setting
from boundcheck.problems.terms import pick_terms

_NOT_SQUARE = ("logistic", "lipschitz_loss")
_FEW = 3
_ONLY_SQUARE = ("least_squares", "quadratic", "independent_noise")


def least_squares(genes: Genes, needs: Needs) -> Instance:
    _require_suitable(needs, *_NOT_SQUARE, *(("lipschitz", "bounded_oracle", "second_moment") * needs.bounded_slopes))
    dimension = _dimension(genes, needs)
    setting = pick_setting(genes, needs, dimension, plain=True)
    kinds, weights, _ = pick_terms(genes, needs, written_out=True)
    rows, kinds, weights = _spanning(genes, needs, _rows(genes, kinds, dimension), kinds, weights)
    modes = ["none", "shared", "shared"] + ([] if needs.any("independent_noise") else ["by row"] * 2)
    mode = genes.choice("labels", modes)
    terms: list[tuple[Vector, Number, Number]] = []
    for kind, row, weight in zip(kinds, rows, weights, strict=True):
        noise: list[tuple[Number, Number]]
        if mode == "none":
            noise = [(0, 1)]
        elif needs.any("finite_sum"):
            noise = [(genes.scale("labels.size", 1e-3, 1e3) * genes.between(f"label.{kind}", -1, 1, (-1) ** kind), 1)]
        else:
            noise = _label_noise(genes, f"labels.{kind if mode == 'by row' else 0}")
        terms += [(row, dot(row, setting.anchor) + shift, weight * chance) for shift, chance in noise]
    return setting.around(LinearModel(*zip(*terms, strict=True), "square", _ridge(genes, needs)))  # type: ignore[call-arg, arg-type]


def gaussian(genes: Genes, needs: Needs) -> Instance:
    bounded = ("finite_sum", "each_smooth", "each_strongly_convex", "bounded_inputs", "bounded_oracle", "lipschitz")
    bounded_noise = ("bounded_residual", "second_moment", "variance")
    _require_suitable(needs, *_NOT_SQUARE, *bounded, *bounded_noise, "ridge", "weighted_kurtosis")
    dimension = _dimension(genes, needs)
    setting = pick_setting(genes, needs, dimension, plain=True)
    deviations = (genes.number(1), *(genes.scale(f"deviation.{j % 3}", 1e-3, 1) for j in range(1, dimension)))
    noise = genes.scale("labels.size", 1e-3, 1e3) if genes.choice("noisy", (False, True, True)) else genes.number(0)
    return setting.around(GaussianModel(setting.anchor, deviations, noise))


def logistic(genes: Genes, needs: Needs) -> Instance:
    _require_suitable(needs, *_ONLY_SQUARE)
    return _classifier(genes, needs, "logistic")


def hinge(genes: Genes, needs: Needs) -> Instance:
    _require_suitable(needs, *_ONLY_SQUARE, "logistic", "hessian_ratio", "weighted_kurtosis")
    if needs.differentiable or needs.any("smooth_at_optimum"):
        raise Unmet("the hinge loss has a kink")
    return _classifier(genes, needs, "hinge")


def _classifier(genes: Genes, needs: Needs, loss: Loss) -> Instance:
    """Every row comes with both labels, so that there is a minimiser; a finite sum has its ridge for that."""
    _require_suitable(needs, "simplex")  # its minimum is certified only inside a domain
    dimension, one = _dimension(genes, needs), genes.number(1)
    setting = pick_setting(genes, needs, dimension, plain=True)
    kinds, weights, _ = pick_terms(genes, needs, written_out=True)
    rows = _rows(genes, kinds, dimension, on_axes=loss == "hinge")
    rows, kinds, weights = _spanning(genes, needs, rows, kinds, weights)
    terms: list[tuple[Vector, Number, Number]] = []
    for position, (kind, row, weight) in enumerate(zip(kinds, rows, weights, strict=True)):
        if needs.any("finite_sum"):
            terms.append((row, one * (-1) ** position, weight))
        else:
            odds = genes.scale(f"odds.{kind}", 1e-3, 1e3)
            terms += [(row, one, weight * odds / (1 + odds)), (row, -one, weight / (1 + odds))]
    return setting.around(LinearModel(*zip(*terms, strict=True), loss, _ridge(genes, needs, flat=True)))  # type: ignore[call-arg, arg-type]


def _require_suitable(needs: Needs, *excluded: str) -> None:
    # For a spec without terms they would only repeat other families, but for a Hessian that changes smoothly.
    if not (needs.has_terms or needs.any("lipschitz_hessian")) or needs.any(*excluded):
        raise Unmet("the spec's assumptions rule out this kind of linear model")


def _dimension(genes: Genes, needs: Needs) -> int:
    return pick_dimension(genes, needs, (1, 1, 1, 2, 2, 3))


def _rows(genes: Genes, kinds: list[int], dimension: int, *, on_axes: bool = False) -> list[Vector]:
    on_axes = on_axes or dimension == 1 or genes.choice("rows.on_axes", (True, False))
    rows = []
    for kind in kinds:
        is_zero = kind and genes.choice(f"row.{kind}.zero", (False, False, False, True))
        size = genes.scale(f"row.{kind}.size", 1e-4, 1e4) if kind and not is_zero else genes.number(not is_zero)
        on_axis = [j == kind % dimension for j in range(dimension)]
        heading = (
            on_axis if on_axes else [genes.between(f"row.{kind}.{j % 3}", -1, 1, x) for j, x in enumerate(on_axis)]
        )
        rows.append(tuple(size * x for x in heading))
    return rows


def _spanning(
    genes: Genes, needs: Needs, rows: list[Vector], kinds: list[int], weights: Vector
) -> tuple[list[Vector], list[int], Vector]:
    """A few kinds of row span no more dimensions than there are kinds, so there may be a row for each axis."""
    dimension, one = len(rows[0]), genes.number(1)
    if dimension <= _FEW or needs.any("finite_sum") or not genes.choice("rows.every_axis", (True, False)):
        return rows, kinds, weights
    axes = [tuple(one * (j == k) for j in range(dimension)) for k in range(dimension)]
    lead = genes.scale("rows.lead", 1, 1e6)  # how much likelier the first is than each other
    other = one / (lead + dimension - 1)
    return axes, [0] * dimension, (lead * other, *(other,) * (dimension - 1))


def _label_noise(genes: Genes, name: str) -> list[tuple[Number, Number]]:
    """Two outcomes with mean zero and a standard deviation near `size`: signs, or ever more skewed."""
    size, rarity = genes.scale(f"{name}.size", 1e-3, 1e3), genes.scale(f"{name}.rarity", 1e-12, 1)
    chance, jump = rarity**2 / 2, 2 * size / rarity
    return [(-jump * chance, 1 - chance), (jump * (1 - chance), chance)]


def _ridge(genes: Genes, needs: Needs, *, flat: bool = False) -> Number:
    if needs.any(*_NOT_SQUARE, "least_squares", "residual_covariance", "hessian_ratio") or needs.bounded_slopes:
        return genes.number(0)
    is_needed = flat and needs.any("strongly_convex", "each_strongly_convex", "expansive_gradient", "finite_sum")
    return (
        genes.scale("curvature", 1e-4, 1e2) if is_needed or genes.choice("curved", (False, True)) else genes.number(0)
    )


FAMILIES = {"least-squares": least_squares, "gaussian": gaussian, "logistic": logistic, "hinge": hinge}
