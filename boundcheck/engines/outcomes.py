"""What the engines return."""

from dataclasses import dataclass
from typing import Literal

import numpy as np


@dataclass(frozen=True)
class Samples:
    """The two sides of the claim on each of several runs, in floating point. NaN and infinity are kept."""

    measured: np.ndarray
    bound: np.ndarray
    margin: np.ndarray | None  # see ir.Claim
    weights: np.ndarray | None  # the probability of each run, when the runs are all the paths
    steps: int  # passes through any loop body, in one run
    work: int  # elementary operations of one run: a measure of time that is the same on every machine
    paths: float  # how many different runs there are: 1 without randomness, infinity with a continuous draw
    rounding: float = 0.0  # of a user's own code: how far an entry of a point that it returns may be off


@dataclass(frozen=True)
class Enclosure:
    """The two sides of the claim, with every error accounted for. The ends are rounded outward."""

    measured: tuple[float, float]
    bound: tuple[float, float]
    # Decided before rounding to floats, so also for numbers that no float can hold. "tie" is equality, or two sides
    # that the precision could not separate though they agree to 25 digits or within the certificate's error.
    status: Literal["violated", "holds", "tie", "unknown"]
    ratio: float | None  # measured/bound, where the bound is positive
    method: Literal["one run", "all paths", "likeliest paths", "moments", "interpolation", "one run in intervals"]
    runs: int
    measured_text: str  # "64/75" where that is short, else digits
    bound_text: str
    work: int = 0  # what it cost the exact engine


@dataclass(frozen=True)
class Ranges:
    """Limits that hold on every run. They may be infinite."""

    measured: tuple[float, float]
    bound: tuple[float, float]
