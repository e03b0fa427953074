"""Candidates for the minimiser under an l1 penalty. Their zeros are exact, unlike those of a cone program."""

import numpy as np

from boundcheck.errors import Unmet
from boundcheck.problems.linear import losses, rational
from boundcheck.problems.linear.solvers import Risk
from boundcheck.problems.linear.support import MAX_DENSE, gram
from boundcheck.problems.numbers import Number

_ROUNDS, _FIRST_COLUMNS = 100, 10


def quadratic_lasso(hessian: np.ndarray, pull: np.ndarray, l1: Number) -> np.ndarray:
    """The minimiser of wᵀHw/2 − pull·w + l1·‖w‖₁. On rationals it is exact, and proved so. Raises Unmet."""
    signs = _signs(hessian.astype(float), pull.astype(float), float(l1))
    used, w = np.flatnonzero(signs), 0 * pull
    system, right = hessian[np.ix_(used, used)], pull[used] - l1 * signs[used].astype(pull.dtype)
    if pull.dtype != object:
        sizes = np.sqrt(system.diagonal())
        w[used] = np.linalg.lstsq(system / sizes / sizes[:, None], right / sizes)[0] / sizes
        return w
    w[used] = rational.solve(system, right)
    slopes = pull - hessian @ w
    if not all(slope * x == l1 * abs(x) and abs(slope) <= l1 for slope, x in zip(slopes, w, strict=True)):
        raise Unmet("the minimiser under the l1 penalty could not be certified")
    return w


def _signs(hessian: np.ndarray, pull: np.ndarray, l1: float) -> np.ndarray:
    """The dual is a problem of least distance, whose multipliers come from non-negative least squares."""
    from scipy.optimize import nnls

    sizes = np.sqrt(np.where(hessian.diagonal() > 0, hessian.diagonal(), 1))
    values, vectors = np.linalg.eigh(hessian / sizes / sizes[:, None])
    root = (vectors * np.sqrt(np.maximum(values, 0))).T
    excess = np.concatenate([pull - l1, -pull - l1]) / np.tile(sizes, 2)
    if not excess.max() > 0:
        return np.zeros(len(pull), dtype=int)
    system = np.vstack([np.hstack([-root, root]), excess / excess.max()])
    try:
        multipliers = nnls(system, np.eye(len(system))[-1], maxiter=30 * len(excess))[0]
    except (RuntimeError, ValueError):
        raise Unmet("the minimiser under the l1 penalty could not be found") from None
    return np.sign(multipliers[: len(pull)] - multipliers[len(pull) :]).astype(int)


def by_proximal_newton(risk: Risk) -> np.ndarray:
    """Each step solves the quadratic model on the columns in use, and on as many more that pull hardest."""
    w = np.zeros(risk.rows.shape[1])
    value = risk.at(w)
    for _ in range(_ROUNDS):
        gradient, count = risk.gradient(w), min(2 * np.count_nonzero(w) + _FIRST_COLUMNS, MAX_DENSE)
        chosen = np.sort(np.argsort(np.where(w != 0, -np.inf, -abs(gradient)), kind="stable")[:count])
        bends = risk.weights * losses.curvature(risk.loss, risk.rows @ w)
        hessian = gram(risk.rows[:, chosen], bends) + risk.ridge * np.eye(len(chosen))
        target = np.zeros(len(w))
        target[chosen] = quadratic_lasso(hessian, hessian @ w[chosen] - gradient[chosen], risk.l1)
        # Near the end, rounding hides any fall in the value.
        while not risk.at(target) <= value * (1 + 1e-13) and not np.allclose(target, w, 1e-12, 0):
            target = (w + target) / 2
        w, value, is_still = target, risk.at(target), abs(target - w).max() <= 1e-12 * abs(w).max()
        if is_still:
            break
    return w
