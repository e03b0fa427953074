"""Quadratics in hundreds of dimensions from a few numbers: spread spectra, and Nesterov's chain."""

from boundcheck.problems.banded.arrays import BandedTerms as terms
from boundcheck.problems.banded.facts import BandedFacts as facts_of
from boundcheck.problems.banded.form import describe, rescaled, validate

__all__ = ["describe", "facts_of", "rescaled", "terms", "validate"]
