"""Maxima of affine functions in which each step of a method meets a new piece, and a new axis."""

from boundcheck.problems.staircase.arrays import StaircaseTerms as terms
from boundcheck.problems.staircase.facts import StaircaseFacts as facts_of
from boundcheck.problems.staircase.form import describe, rescaled, validate

__all__ = ["describe", "facts_of", "rescaled", "terms", "validate"]
