"""Sums of one-dimensional piecewise quadratics: spectra, Huber functions, kinks and their mixtures."""

from boundcheck.problems.piecewise.arrays import terms
from boundcheck.problems.piecewise.facts import PiecewiseFacts as facts_of
from boundcheck.problems.piecewise.form import describe, pull_length, rescaled, validate

__all__ = ["describe", "facts_of", "pull_length", "rescaled", "terms", "validate"]
