"""Checks that an instance from a file is what its type promises, before any certificate relies on that."""

from boundcheck.problems.forms import form_of
from boundcheck.problems.instance import Atoms, Ball, Box, Instance, Spread, TwoPoint
from boundcheck.problems.numbers import dot
from boundcheck.problems.requiring import require, require_length, require_probabilities


def validate(instance: Instance) -> None:
    """Raises Unmet with the first fault. The numbers must be exact."""
    require(instance.dimension > 0, "w0 has no coordinates")
    _validate_domain(instance)
    _validate_noise(instance)
    penalty = instance.penalty
    require(penalty.l1 >= 0 and penalty.ridge >= 0, "the penalty is negative")
    require(not (penalty.l1 and isinstance(instance.domain, Ball)), "an l1 penalty cannot go with a ball")
    form_of(instance.objective).validate(instance)


def _validate_domain(instance: Instance) -> None:
    match instance.domain:
        case Box(low, high):
            require_length([low, high], instance.dimension, "a corner of the box")
            require(all(a < b for a, b in zip(low, high, strict=True)), "the box has no interior")
        case Ball(center, radius):
            require_length([center], instance.dimension, "the ball's centre")
            require(radius > 0, "the ball has no interior")


def _validate_noise(instance: Instance) -> None:
    match instance.noise:
        case Atoms(vectors, weights):
            require_probabilities(weights, "the noise's weights")
            require_length([vectors], len(weights), "the list of noise vectors")
            require_length(vectors, instance.dimension, "a noise vector")
            require(not any(dot(weights, column) for column in zip(*vectors, strict=True)), "the noise is biased")
        case Spread(sizes):
            require_length([sizes], instance.dimension, "the list of noise sizes")
            require(min(sizes) >= 0, "a noise size is negative")
        case TwoPoint(size):
            require(size > 0, "the size of the noise is not positive")
