"""What a search is given besides the spec."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Literal

from boundcheck.evidence.results import Check
from boundcheck.evidence.tally import Spread, serial
from boundcheck.problems.instance import DataModel

Effort = Literal["quick", "standard", "thorough"]
Offer = Callable[[Callable | None, Callable, Sequence], Callable[[int], tuple]]


@dataclass(frozen=True)
class Options:
    """Everything else that can change a result."""

    effort: Effort = "standard"
    seed: int = 0
    pins: Mapping[str, Fraction] = field(default_factory=dict)  # --set; a name that the spec lacks is ignored
    replicates: int | None = None
    data: DataModel | None = None
    allow_python: bool = False
    false_alarm: float = 1e-6  # the chance, for one spec, of refuting a true claim


@dataclass(frozen=True)
class Host:
    """What the caller lends. None of it can change a result."""

    spread: Spread = serial
    progress: Callable[[float, str], None] = lambda fraction, text: None
    # Finished checks by their key, so that an interrupted spec resumes.
    recall: Callable[[int], Check | None] = lambda key: None
    remember: Callable[[int, Check], None] = lambda key, check: None
    # Lets tasks be done before their turn: by the first function, if any, while this process waits, or by the second
    # in another. What it returns gives the k-th answer in a tuple, which is empty if the caller must find it.
    offer: Offer = lambda here, there, tasks: lambda k: ()

    @property
    def processors(self) -> "Host":
        """The same cores, with no progress shown and no checks kept."""
        return Host(self.spread, offer=self.offer)


ALONE = Host()
