"""Genes for what surrounds an objective that is built around its minimiser: domain, start, penalty and weights."""

from dataclasses import dataclass

from boundcheck.problems.domains import moved, pick_domain, pick_point
from boundcheck.problems.genes import Genes
from boundcheck.problems.instance import Domain, Instance, Objective, Penalty
from boundcheck.problems.needs import Needs
from boundcheck.problems.numbers import Number, Vector, dot, minus


@dataclass(frozen=True)
class Setting:
    anchor: Vector
    start: Vector
    domain: Domain | None
    penalty: Penalty
    tilt: Vector  # a gradient that the objective may have at the anchor, which still leaves it a minimiser

    def around(self, objective: Objective) -> Instance:
        return Instance(objective, self.start, self.domain, penalty=self.penalty)


def pick_setting(genes: Genes, needs: Needs, dimension: int) -> Setting:
    zero = (genes.number(0),) * dimension
    on_edge = needs.constrained and genes.choice("edge", (False, False, True))
    domain = pick_domain(genes, needs, dimension, on_edge=on_edge)
    start = pick_point(genes, "start", domain, zero)
    # The origin is always a point of the domain, since an algorithm may start there.
    places = ["minimiser", "start", "elsewhere"] + ["elsewhere" if needs.any("ridge") else "minimiser"] * 3
    place = genes.choice("origin", places)
    origin = {"minimiser": zero, "start": start}.get(place) or pick_point(genes, "origin", domain, zero)
    anchor = minus(zero, origin)
    penalty = _pick_penalty(genes, needs)
    tilt = [-penalty.ridge * x - penalty.l1 * _l1_slope(genes, j, x, penalty) for j, x in enumerate(anchor)]
    if on_edge and genes.choice("pressed", (True, True, False)):
        tilt[0] += genes.scale("pressure", 1e-3, 1e3)
    return Setting(anchor, minus(start, origin), moved(domain, anchor), penalty, tuple(tilt))


def _pick_penalty(genes: Genes, needs: Needs) -> Penalty:
    if needs.any("ridge"):
        return Penalty(ridge=genes.scale("ridge", 1e-4, 1e4))
    if needs.any("composite") and genes.choice("penalised", (False, True, True)):
        is_elastic = genes.choice("elastic", (False, False, True))
        return Penalty(genes.scale("l1", 1e-4, 1e2), genes.scale("ridge", 1e-4, 1e2) if is_elastic else 0)
    return Penalty()


def _l1_slope(genes: Genes, coordinate: int, x: Number, penalty: Penalty) -> Number:
    if x or not penalty.l1:
        return (x > 0) - (x < 0)
    return genes.between(f"l1.slope.{coordinate % 3}", -1, 1)


def pick_terms(genes: Genes, needs: Needs) -> tuple[list[int], Vector]:
    """Which of a few kinds each term is, and the terms' probabilities."""
    one = genes.number(1)
    if needs.any("finite_sum"):
        count = needs.terms or genes.choice("terms", (1, 2, 2, 2, 3, 4, 8, 32, 32))
        alone = count <= 3 or genes.choice("terms.alone", (False, False, True))
        return [min(i, 2) if alone else i % 2 for i in range(count)], (one / count,) * count
    if not needs.has_terms and not needs.any("oracle"):
        return [0], (one,)
    count = genes.choice("terms", (1, 2, 2, 2, 3) if needs.has_terms else (1, 1, 1, 1, 2))
    even = count == 1 or genes.choice("terms.even", (True, False))
    rare = [one / count if even else genes.scale(f"chance.{i}", 1e-8, 1) / count for i in range(1, count)]
    return list(range(count)), (1 - sum(rare, 0 * one), *rare)


def pick_deviations(
    genes: Genes, name: str, kinds: list[int], weights: Vector, *, always: bool = False
) -> list[Number]:
    """One number for each term, with mean zero."""
    if len(kinds) == 1 or not (always or genes.choice(f"{name}.vary", (True, True, False))):
        return [genes.number(0)] * len(kinds)
    size = genes.scale(f"{name}.size", 1e-3, 1e6)
    raw = [genes.between(f"{name}.{kind}", -1, 1, simplest=(-1) ** kind) for kind in kinds]
    middle = dot(weights, raw)
    return [size * (x - middle) for x in raw]
