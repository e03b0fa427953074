"""Genes for the terms of a sum: how many there are, of which kinds, and in what order."""

from typing import NamedTuple

from boundcheck.problems.genes import Genes
from boundcheck.problems.instance import Runs
from boundcheck.problems.needs import Needs
from boundcheck.problems.numbers import Number, Vector, dot

_COUNTS = (1, 2, 2, 2, 3, 4, 8, 32, 32)
_LONG_COUNTS = (128, 512, 4096)


class Mixture(NamedTuple):
    kinds: list[int]  # for each term of the objective, which of a few sets of genes it has
    weights: Vector
    runs: Runs | None = None


def pick_terms(genes: Genes, needs: Needs, *, written_out: bool = False) -> Mixture:
    """With `written_out`, the objective lists every term of a finite sum, and there are no runs."""
    one = genes.number(1)
    if needs.any("finite_sum"):
        return _finite_sum(genes, needs, written_out=written_out or needs.own_code)
    if not needs.has_terms and not needs.any("oracle"):
        return Mixture([0], (one,))
    count = genes.choice("terms", (1, 2, 2, 2, 3) if needs.has_terms else (1, 1, 1, 1, 2))
    even = count == 1 or genes.choice("terms.even", (True, False))
    rare = [one / count if even else genes.scale(f"chance.{i}", 1e-8, 1) / count for i in range(1, count)]
    return Mixture(list(range(count)), (1 - sum(rare, 0 * one), *rare))


def _finite_sum(genes: Genes, needs: Needs, *, written_out: bool) -> Mixture:
    is_long = needs.reads_order and not written_out
    count, one = needs.terms or genes.choice("terms", _COUNTS + _LONG_COUNTS * is_long), genes.number(1)
    if count <= 3:
        return Mixture(list(range(count)), (one / count,) * count)
    runs = Runs(_run_lengths(genes, needs, count), count)
    if written_out:
        return Mixture(runs.kinds().tolist(), (one / count,) * count)
    return Mixture(list(range(len(runs.lengths))), tuple(one * total / count for total in runs.totals()), runs)


def _run_lengths(genes: Genes, needs: Needs, count: int) -> tuple[int, ...]:
    # Where terms are drawn at random, only their proportions matter.
    orders = ["alternating", "alternating", "alone", *["sorted", "sorted", "thirds", "blocks"] * needs.reads_order]
    order = genes.choice("terms.order", orders)
    if order == "alternating":
        return 1, 1
    if order == "alone":
        return 1, 1, count - 2
    period = max(round(count * genes.scale("terms.period", 1e-3, 1, 0.5)), 2) if order == "blocks" else count
    parts = 3 if order == "thirds" else 2
    first = min(max(round(period * genes.between("terms.first", 0, 1, 1 / parts)), 1), period - parts + 1)
    rest = period - first
    return (first, rest // 2, rest - rest // 2) if order == "thirds" else (first, rest)


def pick_deviations(
    genes: Genes, name: str, kinds: list[int], weights: Vector, *, always: bool = False, usual: float = 1
) -> list[Number]:
    """One number for each term, with mean zero."""
    if len(kinds) == 1 or not (always or genes.choice(f"{name}.vary", (True, True, False))):
        return [genes.number(0)] * len(kinds)
    size = genes.scale(f"{name}.size", 1e-3, 1e6, usual)
    raw = [genes.between(f"{name}.{kind}", -1, 1, simplest=(-1) ** kind) for kind in kinds]
    middle = dot(weights, raw)
    return [size * (x - middle) for x in raw]
