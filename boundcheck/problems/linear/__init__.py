"""Linear models: a loss on small supports, on Gaussian inputs, or on the rows of a data set."""

from boundcheck.problems.linear.arrays import terms
from boundcheck.problems.linear.models import describe, facts_of, on_data, rescaled, validate

__all__ = ["describe", "facts_of", "on_data", "rescaled", "terms", "validate"]
