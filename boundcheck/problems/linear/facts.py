"""The constants of a linear model with finitely many terms, each from the safe side."""

import math
from collections import defaultdict
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from boundcheck.errors import Unmet
from boundcheck.problems import domains
from boundcheck.problems.certificate import Optimum
from boundcheck.problems.dataset import Dataset
from boundcheck.problems.instance import DataModel, Instance, LinearModel, Penalty
from boundcheck.problems.linear import losses
from boundcheck.problems.linear.optimum import small_optimum, solved_optimum
from boundcheck.problems.linear.support import DataSupport, SmallSupport, Support
from boundcheck.problems.noise import finite
from boundcheck.problems.numbers import Number, floating, greatest, sqrt_above
from boundcheck.problems.tracing import floats

_LOGISTIC_THIRD_DERIVATIVE = Fraction(963, 10_000)  # just above 1/(6√3)

_supports: WeakKeyDictionary[Dataset, tuple[DataSupport, dict[tuple, Optimum]]] = WeakKeyDictionary()


class LinearFacts:
    def __init__(self, instance: Instance) -> None:
        model = instance.objective
        assert isinstance(model, LinearModel | DataModel)
        self.instance, self.model, self.loss, self.ridge = instance, model, model.loss, model.ridge
        self.support: Support
        if isinstance(model, LinearModel):
            self.support = SmallSupport(model)
        else:
            if model.data not in _supports:
                _supports[model.data] = DataSupport(model.data), {}
            self.support, self._optima = _supports[model.data]
        self._ones = self.support.array([1] * len(self.support.weights))

    def optimum(self) -> Optimum:
        return self._optimum

    @cached_property
    def _optimum(self) -> Optimum:
        instance = self.instance
        ridge, l1 = self.ridge + instance.penalty.ridge, instance.penalty.l1
        if not instance.penalty.is_elastic_net:
            raise Unmet("a linear model is certified with no penalty but the elastic net")
        if l1 and self.loss == "hinge":
            raise Unmet("the hinge loss with an l1 penalty is not certified")
        if isinstance(self.support, SmallSupport):
            free = small_optimum(self.support, self.loss, ridge, l1, instance.start)
        elif not (free := self._optima.get((self.loss, ridge, l1))):  # type: ignore[assignment]
            free = self._optima[self.loss, ridge, l1] = solved_optimum(self.support, self.loss, float(ridge), float(l1))
        # With no minimiser located, F* is still enclosed as long as the candidate is in the domain.
        if not domains.contains(instance.domain, free.point, free.radius if free.radius < math.inf else 0):
            raise Unmet("the minimiser over the whole space is outside the domain")
        if not instance.offset:
            return free
        low, high = (
            Fraction(end) + instance.offset if self.support.is_exact else end + instance.offset
            for end in (free.low, free.high)
        )
        return replace(free, low=low, high=high)

    def convex(self, *, everywhere: bool = False) -> None:
        """So is every term."""

    each_convex = convex

    def each_nonnegative(self, *, everywhere: bool = False) -> None:
        if self.instance.offset < 0:
            raise Unmet("a term is negative somewhere")

    def finite_sum(self) -> Number:
        if (self.support.weights != self.support.weights[0]).any():
            raise Unmet("the terms are not equally likely")
        return len(self.support.weights)

    def least_squares(self) -> None:
        self._require_plain("square")

    def logistic(self) -> None:
        self._require_plain("logistic")

    def lipschitz_loss(self) -> Number:
        self._require_plain("logistic", "hinge")
        return 1

    def quadratic(self) -> None:
        if self.loss != "square":
            raise Unmet(f"the {self.loss} loss is not quadratic")

    def differentiable(self) -> None:
        if self.loss == "hinge":
            raise Unmet("the hinge loss has a kink")

    def strongly_convex(self) -> Number:
        least = self._extremes[0] if self.loss == "square" else 0
        return self.ridge + least / self.support.margin if least else self.ridge

    def each_strongly_convex(self, *, everywhere: bool = False) -> Number:
        is_curved = self.loss == "square" and self.instance.dimension == 1
        return self.ridge + (self.support.squares.min() / self.support.margin if is_curved else 0)

    def expansive_gradient(self) -> Number:
        self.differentiable()
        return self.strongly_convex()

    def polyak_lojasiewicz(self) -> Number:
        self._require_no_penalty()
        return self.strongly_convex()

    def smooth(self) -> Number:
        return self._above(self._bend * self._extremes[1] + self.ridge)

    def smooth_at_optimum(self) -> Number:
        self._require_no_penalty()
        return self.smooth()

    def each_smooth(self, *, everywhere: bool = False) -> Number:
        return self._above(self._bend * self.support.squares.max() + self.ridge)

    def lipschitz_hessian(self) -> Number:
        self.differentiable()
        return 0 if self.loss == "square" else _LOGISTIC_THIRD_DERIVATIVE * self.bounded_inputs() * self._extremes[1]

    def bounded_inputs(self) -> Number:
        return self._above(self._lengths.max())

    def lipschitz(self) -> Number:
        return self._above(self.support.weights @ self._gradient_lengths(self.ridge))

    def bounded_oracle(self) -> Number:
        return self._above(self._gradient_lengths(self.ridge).max())

    def second_moment(self) -> Number:
        return self._above(self.support.weights @ self._gradient_lengths(self.ridge) ** 2)

    def variance(self) -> Number:
        """The ridge is common to all terms, and a variance is at most a second moment."""
        return self._above(self.support.weights @ self._gradient_lengths(0) ** 2) if len(self._ones) > 1 else 0

    def variance_at_optimum(self) -> Number:
        return self._above(self.support.weights @ self._squared_residuals)

    def bounded_residual(self) -> Number:
        return self._above(sqrt_above(self._squared_residuals.max()))

    def residual_norm(self, order: Number) -> Number:
        if order <= 0:
            raise Unmet("the order of a moment must be positive")
        squares, largest = self._squared_residuals, self._squared_residuals.max()
        if order == 2 or (squares == largest).all():
            return sqrt_above(self.variance_at_optimum())
        power = greatest(floating(order), 1.0)
        mean = floats(self.support.weights) @ floats(squares / largest) ** (power / 2)
        share = floating(mean) ** (1 / power) * (1 + 1e-10)
        return self.bounded_residual() * (Fraction(share) if self.support.is_exact else share)

    def fourth_moment(self) -> Number:
        return self._above(self.support.ratio(self.support.squares, self._ones))

    def kurtosis(self) -> Number:
        """A relaxation, since ⟨z, x⟩² ≤ xᵀH⁺x·zᵀHz. It is exact in one dimension, and for rows on the axes."""
        return self._above(self.support.ratio(self.support.leverages(), self._ones))

    def residual_covariance(self) -> Number:
        if self.ridge:
            raise Unmet("with a ridge, a term's gradient is not a multiple of x")
        return self._above(self.support.ratio(self._slopes_at_optimum**2, self._ones))

    def independent_noise(self) -> Number:
        self.least_squares()
        if not isinstance(self.model, LinearModel):
            raise Unmet("the residuals of a data set are not independent of its rows")
        support = self.support
        residuals = support.labels - support.rows @ support.array(self._optimum.point)
        groups = defaultdict(list)
        for row, residual, weight in zip(self.model.rows, residuals, support.weights, strict=True):
            groups[row].append((residual, weight))
        laws = [np.array([(r, p / sum(p for _, p in group)) for r, p in sorted(group)]) for group in groups.values()]
        size = abs(residuals).max() + abs(support.labels).max()
        tolerance = support.array([0, 0] if support.is_exact else [1e-9 * size, 1e-9])
        is_shared = all(law.shape == laws[0].shape and (abs(law - laws[0]) <= tolerance).all() for law in laws)
        if not is_shared or abs(support.weights @ residuals) > tolerance[0]:
            raise Unmet("the residual depends on x, or its mean is not 0")
        return support.weights @ self._slopes_at_optimum**2

    def hessian_ratio(self) -> Number:
        self._require_plain("square", "logistic")
        if self.loss == "square":
            return 1
        predictions, drift = self._predictions_at_optimum
        bends = losses.curvature(self.loss, abs(predictions) + drift) * (1 - 1e-12)
        if not bends.min() > 1e-290:
            raise Unmet("the curvature of a term vanishes at w*")
        return self._above(self.support.ratio(self._ones, self.support.array(bends.tolist())))

    def weighted_kurtosis(self) -> Number:
        """E a² ≤ (E a)²/p for any a ≥ 0, where p is the least probability of a row up to its sign."""
        self._require_plain("square", "logistic")
        if self.loss == "square":
            return self.kurtosis()
        if not isinstance(self.model, LinearModel):
            return len(self._ones)
        chances: dict[tuple, Number] = defaultdict(int)
        for row, weight in zip(self.model.rows, self.model.weights, strict=True):
            chances[max(row, tuple(-x for x in row))] += weight
        return 1 / min(chances.values())

    def _require_plain(self, *allowed: str) -> None:
        if self.loss not in allowed:
            raise Unmet(f"the loss is {self.loss}")
        if self.ridge or self.instance.offset:
            raise Unmet(f"{'a ridge' if self.ridge else 'a constant'} is added to the terms")

    def _require_no_penalty(self) -> None:
        if self.instance.penalty != Penalty():
            raise Unmet("it is not certified beside a penalty")

    def _above(self, value: Number) -> Number:
        return value if self.support.is_exact else floating(value * self.support.margin)

    @property
    def _bend(self) -> Number:
        self.differentiable()
        return 1 if self.loss == "square" else Fraction(1, 4)

    @cached_property
    def _extremes(self) -> tuple[Number, Number]:
        return self.support.extremes()

    @cached_property
    def _lengths(self) -> np.ndarray:
        squares = self.support.squares
        return self.support.array(list(map(sqrt_above, squares))) if squares.dtype == object else np.sqrt(squares)

    def _gradient_lengths(self, ridge: Number) -> np.ndarray:
        """The most that each term's gradient can measure on the domain."""
        if self.loss != "square" and not ridge:
            return self._lengths
        reach, ridge = self.support.array([finite(domains.reach(self.instance.domain), "the gradient"), ridge])
        slopes = self._lengths * reach + abs(self.support.labels) if self.loss == "square" else self._ones
        return slopes * self._lengths + ridge * reach

    @cached_property
    def _predictions_at_optimum(self) -> tuple[np.ndarray, np.ndarray]:
        """In floats, with how far each may be off."""
        rows, w = self.support.rows, floats(self._optimum.point)
        rows = floats(rows) if isinstance(self.support, SmallSupport) else rows.astype(float)
        drift = floats(self._lengths) * float(finite(self._optimum.radius, "the set of minimisers"))
        return rows @ w, drift + 1e-13 * (abs(rows) @ abs(w))

    @cached_property
    def _slopes_at_optimum(self) -> np.ndarray:
        """At least the size of each loss's derivative."""
        support = self.support
        if self.loss == "hinge":
            return self._ones
        if self.loss == "square" and support.is_exact:
            return abs(support.rows @ support.array(self._optimum.point) - support.labels)
        predictions, drift = self._predictions_at_optimum
        slopes = abs(losses.slope(self.loss, predictions, floats(support.labels)))
        if self.loss == "square" and isinstance(support, SmallSupport):
            return np.where(slopes > 10 * drift + 1e-12 * abs(support.labels), slopes, 0)
        return support.array((slopes * (1 + 1e-13) + drift).tolist())

    @cached_property
    def _squared_residuals(self) -> np.ndarray:
        """At least ‖∇f(w*)‖², for each term."""
        if not self.ridge:
            return self._slopes_at_optimum**2 * self.support.squares
        w, radius = self.support.array(self._optimum.point), finite(self._optimum.radius, "the set of minimisers")
        ridge, length, radius = self.support.array([self.ridge, sqrt_above(w @ w), radius])
        return (self._slopes_at_optimum * self._lengths + ridge * (length + radius)) ** 2
