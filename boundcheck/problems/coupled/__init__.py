"""Sums of piecewise quadratics along any directions: rotated and coupled functions, and terms that do not commute."""

from boundcheck.problems.coupled.arrays import CoupledTerms as terms
from boundcheck.problems.coupled.facts import CoupledFacts as facts_of
from boundcheck.problems.coupled.form import describe, rescaled, validate

__all__ = ["describe", "facts_of", "rescaled", "terms", "validate"]
