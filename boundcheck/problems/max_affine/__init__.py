"""Maxima of affine functions with a ridge, and their mixtures."""

from boundcheck.problems.max_affine.arrays import MaxAffineTerms as terms
from boundcheck.problems.max_affine.facts import MaxAffineFacts as facts_of
from boundcheck.problems.max_affine.form import describe, rescaled, validate

__all__ = ["describe", "facts_of", "rescaled", "terms", "validate"]
