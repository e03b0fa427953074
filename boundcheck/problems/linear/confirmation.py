"""What a candidate proves about the minimum, whichever solver it came from. Every bound allows for its own rounding."""

import math
from typing import NamedTuple

import numpy as np

from boundcheck.problems.linear import losses
from boundcheck.problems.linear.solvers import Candidate, Risk
from boundcheck.problems.linear.support import EPSILON, MAX_DENSE, eigenvalue_limits

_LONG_EPSILON = float(np.finfo(np.longdouble).eps)


class Proof(NamedTuple):
    low: float
    high: float
    radius: float  # a minimiser is this near to the candidate


class _Evaluation:
    """The risk at a point in extended precision. The inputs may each be off by one rounding of a double."""

    def __init__(self, risk: Risk, w: np.ndarray) -> None:
        self.risk, self.sizes = risk, abs(risk.rows)
        self.rows, self.w = risk.rows.astype(np.longdouble), w.astype(np.longdouble)
        self.rounding = 4 * EPSILON + 2 * _LONG_EPSILON * (sum(risk.rows.shape) + 8)
        self.predictions = self.rows @ self.w
        self.drift = self.rounding * (self.sizes @ abs(w) + abs(risk.labels))
        self.slopes = losses.slope(risk.loss, self.predictions, risk.labels)
        value = float(risk._replace(rows=self.rows).at(self.w))
        steepness = abs(self.slopes) + self.drift if risk.loss == "square" else 1
        error = float(risk.weights @ (steepness * self.drift)) + self.rounding * value
        self.low, self.high = value - error, value + error

    def gradient(self) -> tuple[np.ndarray, np.ndarray]:
        """Without the l1 penalty, and the error of each entry."""
        risk = self.risk
        error = self.sizes.T @ (risk.weights * (self.drift + self.rounding * abs(self.slopes)).astype(float))
        error = error + self.rounding * (risk.ridge * abs(self.w) + risk.l1)
        return self.rows.T @ (risk.weights * self.slopes) + risk.ridge * self.w, error

    def residuals(self) -> np.ndarray:
        """At least the size of each entry of the least subgradient."""
        (gradient, error), l1 = self.gradient(), self.risk.l1
        least = np.where(self.w != 0, abs(gradient + l1 * np.sign(self.w)), abs(gradient) - l1)
        return np.maximum(least + error, 0) * (1 + 1e-9)


def confirm_smooth(risk: Risk, w: np.ndarray) -> Proof | None:
    """From the residual: with curvature μ around w, F* ≥ F(w) − ‖∇F(w)‖²/(2μ) and ‖w − w*‖ ≤ ‖∇F(w)‖/μ."""
    if not np.isfinite(w).all():
        return None
    at = _Evaluation(risk, w)
    (n, d), residual, curvature = risk.rows.shape, float(np.linalg.norm(at.residuals())), risk.ridge
    if d <= min(n, MAX_DENSE):
        bends = losses.curvature(risk.loss, (abs(at.predictions) + at.drift).astype(float))
        local = eigenvalue_limits(risk.rows, risk.weights * bends)[0]
        if risk.loss == "logistic":
            # |ℓ‴| ≤ ℓ″, so within 1/(2R) of w the curvature keeps more than half its size.
            longest = math.sqrt((risk.rows * risk.rows).sum(axis=1).max())
            local = local / 2 if 8 * longest * residual < local else 0.0
        curvature += local
    elif n <= MAX_DENSE and risk.loss == "square" and not (curvature or risk.l1):
        # The gradient lies in the span of the rows, where this is the least curvature.
        curvature = eigenvalue_limits(risk.rows.T, np.full(d, risk.weights.min()))[0]
    if not curvature > 0:
        # Least squares always has a minimiser, and a fit that is nearly perfect encloses its value.
        return Proof(0.0, at.high, math.inf) if risk.loss == "square" else None
    return Proof(max(at.low - residual**2 / (2 * curvature), 0.0), at.high, residual / curvature)


def confirm_lasso(risk: Risk, w: np.ndarray) -> Proof | None:
    """No loss is negative, so ‖w*‖₁ ≤ F(w)/l1, which bounds the gap. Then the columns that w* may use locate it."""
    if not np.isfinite(w).all():
        return None
    at = _Evaluation(risk, w)
    gap = float(at.residuals().max()) * (abs(w).sum() + at.high / risk.l1) * (1 + 1e-9)
    # Between w and w*, entry j of the gradient moves by at most this: the losses' slopes are 1-Lipschitz.
    moves = np.sqrt(2 * gap * ((risk.rows * risk.rows).T @ risk.weights + risk.ridge)) * (1 + 1e-6)
    gradient, error = at.gradient()
    kept = np.flatnonzero((w != 0) | (abs(gradient) + error + moves >= risk.l1))
    if not len(kept):
        return Proof(at.low, at.high, 0.0)
    located = confirm_smooth(risk._replace(rows=risk.rows[:, kept]), w[kept])
    return located if located and located.radius < math.inf else Proof(max(at.low - gap, 0.0), at.high, math.inf)


def confirm_hinge(risk: Risk, candidate: Candidate) -> Proof | None:
    """From the duality gap: any α in [0, 1]ⁿ gives F* ≥ E α − ‖E α·y·x‖²/(2·ridge)."""
    alpha = candidate.multipliers
    if alpha is None or not (np.isfinite(candidate.point).all() and ((alpha >= 0) & (alpha <= 1)).all()):
        return None
    at = _Evaluation(risk, candidate.point)
    shares = risk.weights * alpha.astype(np.longdouble)
    error = at.rounding * (at.sizes.T @ shares.astype(float))
    pull = float(np.linalg.norm(abs(at.rows.T @ (shares * risk.labels)) + error)) * (1 + at.rounding)
    low = float(shares.sum()) * (1 - at.rounding)
    if risk.ridge:
        low = max(low - pull**2 / (2 * risk.ridge) * (1 + at.rounding), 0.0)
        return Proof(low, at.high, math.sqrt(2 * (at.high - low) / risk.ridge))
    # Without a ridge E α·y·x must vanish. Moving each α by at most `share` of its room to 0 or 1 achieves that.
    room = risk.weights * np.minimum(alpha, 1 - alpha)
    least = eigenvalue_limits(risk.rows, room**2)[0] if risk.rows.shape[1] <= MAX_DENSE else 0.0
    share = pull / math.sqrt(least) if least else math.inf
    return Proof(max(low - share * float(np.linalg.norm(room)), 0.0) if share < 1 else 0.0, at.high, math.inf)


def separates(risk: Risk, direction: np.ndarray, *, strictly: bool) -> bool:
    """Whether no margin is negative along it, and some (or all) are positive."""
    margins = risk.labels * (risk.rows @ direction)
    error = 4 * EPSILON * risk.rows.shape[1] * (abs(risk.rows) @ abs(direction))
    if strictly:
        return bool((margins >= error).all() and (margins > error).any())
    return bool(margins.max() > 1e-6 and margins.min() >= -1e-9 * margins.max())
