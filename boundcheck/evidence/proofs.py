"""A proof as a result holds it. Formulas are in the language of specs."""

from typing import Literal

from pydantic import BaseModel, ConfigDict


class _Record(BaseModel):
    model_config = ConfigDict(frozen=True)


class Statement(_Record):
    name: str
    formula: str


class Summand(_Record):
    """A multiplier, times the slack of an inequality or times a square."""

    multiplier: str
    name: str
    formula: str


class Derivation(_Record):
    """One implication, in one case. The slack of its goal is the sum of the summands."""

    goal: str
    conditions: list[str] = []
    definitions: list[str] = []  # of the names that the summands use
    summands: list[Summand] = []
    in_mean: bool = False


class Proof(_Record):
    scope: Literal["all", "some"]
    covers: str
    certificate: str | None = None  # the path of the file
    invariants: list[Statement] = []
    derivations: list[Derivation] = []
