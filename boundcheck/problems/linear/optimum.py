"""The minimum of a linear model over the whole space: in closed form where there is one, else solved and confirmed."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from boundcheck.errors import RunError, Unmet
from boundcheck.problems.certificate import Optimum
from boundcheck.problems.dataset import Dataset
from boundcheck.problems.instance import Loss
from boundcheck.problems.linear import rational
from boundcheck.problems.linear.confirmation import Proof, confirm_hinge, confirm_lasso, confirm_smooth, separates
from boundcheck.problems.linear.lasso import by_proximal_newton, quadratic_lasso
from boundcheck.problems.linear.solvers import Risk, by_cvxpy, by_newton, separating_direction
from boundcheck.problems.linear.support import DataSupport, SmallSupport, gram, least_norm
from boundcheck.problems.numbers import Number, Vector, floating, net, sqrt_above
from boundcheck.problems.tracing import by_numpy

WIDEST = 1e-7  # of an interval around F*, or relative to F* above 1
# Beyond this many rows, the cone program takes far longer than Newton's method, which has to follow it anyway.
_MOST_ROWS_FOR_CONES = 2_000
_WIDE = 16  # columns for each row


def small_optimum(support: SmallSupport, loss: Loss, ridge: Number, l1: Number, start: Vector) -> Optimum:
    if loss == "square":
        return _lasso(support, ridge, l1) if l1 else _least_squares(support, ridge, support.array(start))
    if loss == "hinge" and (support.rows != 0).sum(axis=1).max() <= 1:
        return _hinge_on_axes(support, ridge)
    rows, labels, weights = (array.astype(float) for array in (support.rows, support.labels, support.weights))
    if loss == "logistic":
        risk = Risk(rows, labels, weights, loss, float(ridge), float(l1))
        w = by_proximal_newton(risk) if l1 else _in_span_of_rows(risk)
        if optimum := _accepted(w, (confirm_lasso if l1 else confirm_smooth)(risk, w)):
            return optimum
        raise Unmet("F has no minimiser that can be certified")
    try:
        return solved_optimum(DataSupport(Dataset("", rows, labels), weights), loss, float(ridge))
    except RunError as error:
        raise Unmet(str(error)) from None


def _in_span_of_rows(risk: Risk) -> np.ndarray:
    """A minimiser lies there, and a few rows in many dimensions span little."""
    count, dimension = risk.rows.shape
    if dimension <= _WIDE * count:
        return by_newton(risk)
    lengths = np.linalg.norm(risk.rows, axis=1, keepdims=True)
    _, sizes, directions = np.linalg.svd(risk.rows / np.where(lengths > 0, lengths, 1), full_matrices=False)
    basis = directions[sizes >= 1e-12 * sizes[0]].T
    return basis @ by_newton(risk._replace(rows=risk.rows @ basis))


def _least_squares(support: SmallSupport, ridge: Number, start: np.ndarray) -> Optimum:
    """Of several minimisers, the one nearest to the start."""
    rows, weights, d = support.rows, support.weights, len(start)
    misses = support.labels - rows @ start
    if support.is_exact:
        hessian = gram(rows, weights) + ridge * np.eye(d, dtype=object)
        move = hessian @ rational.solve(rational.product(hessian, hessian), rows.T @ (weights * misses) - ridge * start)
    else:
        roots, root = support.array([sqrt_above(floating(weight)) for weight in weights]), sqrt_above(floating(ridge))
        system = np.vstack([rows * roots[:, None], np.diag(support.array([root] * d))])
        sides = np.concatenate([roots * misses, -root * start])[:, None]
        move = by_numpy(partial(least_norm, cutoff=1e-13), system, sides)[:, 0]
    point = tuple(map(net, start.tolist(), move.tolist()))
    w = support.array(point)
    value = weights @ (rows @ w - support.labels) ** 2 / 2 + ridge * (w @ w) / 2
    return Optimum(point, 0, value, value)


def _lasso(support: SmallSupport, ridge: Number, l1: Number) -> Optimum:
    rows, weights = support.rows, support.weights
    hessian = gram(rows, weights) + ridge * np.eye(rows.shape[1], dtype=rows.dtype)
    w = quadratic_lasso(hessian, rows.T @ (weights * support.labels), l1)
    value = weights @ (rows @ w - support.labels) ** 2 / 2 + ridge * (w @ w) / 2 + l1 * abs(w).sum()
    return Optimum(tuple(w.tolist()), 0, value, value)


def _hinge_on_axes(support: SmallSupport, ridge: Number) -> Optimum:
    """Each coordinate has a minimum of its own: at a kink, or where the ridge balances the rows still active."""
    point = []
    for column in (support.rows * support.labels[:, None]).T:
        chances: dict[Any, Any] = defaultdict(int)  # a long sum has few kinds of term
        for p, a in zip(support.weights.tolist(), column.tolist(), strict=True):
            chances[a] += p
        terms = [(p, a) for a, p in chances.items() if a]
        places = [0 * ridge, *sorted(1 / a for _, a in terms)]
        if ridge:
            sides = [x + side * (abs(x) / 10**9) for x in places for side in (-1, 1)]
            places += [sum(p * a for p, a in terms if a * x < 1) / ridge for x in sides]
        point.append(
            min((sum(p * max(0, 1 - a * x) for p, a in terms) + ridge * x * x / 2, abs(x), x) for x in places)[2]
        )
    w = support.array(point)
    value = support.weights @ np.maximum(0, 1 - support.labels * (support.rows @ w)) + ridge * (w @ w) / 2
    return Optimum(tuple(w.tolist()), 0, value, value)


def solved_optimum(support: DataSupport, loss: Loss, ridge: float, l1: float = 0.0) -> Optimum:
    """Raises Unmet if there is no minimiser, and RunError if no solve could be confirmed."""
    risk = Risk(support.rows, support.labels, support.weights, loss, ridge, l1)
    if l1:
        w = by_proximal_newton(risk)
        if optimum := _accepted(w, confirm_lasso(risk, w)):
            return optimum
        raise RunError(f"the minimum could not be confirmed to within {WIDEST:g}; scale the columns, or raise l1")
    selection = None
    if not ridge and support.basis and len(support.labels) >= support.rows.shape[1]:
        # Without a ridge, dependent columns and the scale of a column change nothing.
        selection, risk = support.basis[0], risk._replace(rows=support.basis[1])
    last = None
    for last, proof in _attempts(risk):
        if proof and selection is not None:
            last, proof = selection @ last, proof._replace(radius=proof.radius * selection.max())
        if optimum := _accepted(last, proof):
            return optimum
        if loss == "logistic" and not ridge and proof is None and separates(risk, last, strictly=True):
            raise Unmet(
                "F has no minimiser: the classes are separable, so the logistic loss falls for ever; add a ridge"
            )
    if loss == "logistic" and not ridge:
        direction = separating_direction(risk)
        if direction is not None and separates(risk, direction, strictly=False):
            raise Unmet("F has no minimiser: some rows are separable from the other class; add a ridge")
    advice = "scale the columns, or raise the ridge" if ridge else "add a ridge"
    raise RunError(f"no solver's answer could be confirmed to within {WIDEST:g} of the minimum; {advice}")


def _attempts(risk: Risk) -> Iterator[tuple[np.ndarray, Proof | None]]:
    if risk.loss == "hinge":
        if candidate := by_cvxpy(risk):
            yield candidate.point, confirm_hinge(risk, candidate)
        return
    is_small = len(risk.labels) <= _MOST_ROWS_FOR_CONES
    for uses_cones in (is_small, not is_small):
        # With no ridge, a large cone program may have no solution to find.
        if uses_cones and not (is_small or risk.ridge):
            continue
        candidate = by_cvxpy(risk) if uses_cones else None
        with suppress(np.linalg.LinAlgError):
            w = by_newton(risk, candidate.point if candidate else None)
            yield w, confirm_smooth(risk, w)


def _accepted(w: np.ndarray, proof: Proof | None) -> Optimum | None:
    if proof is None or not proof.high - proof.low <= WIDEST * max(proof.high, 1):
        return None
    return Optimum(tuple(w.tolist()), float(proof.radius), float(proof.low), float(proof.high))
