"""Linear models: a loss on small supports, on Gaussian inputs, or on the rows of a data set."""

from boundcheck.problems.linear.arrays import terms
from boundcheck.problems.linear.models import describe, facts_of, on_data, pull_length, rescaled, validate

__all__ = ["describe", "facts_of", "on_data", "pull_length", "rescaled", "terms", "validate"]
