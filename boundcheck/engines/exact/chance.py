"""Where the exact engine's draws come from: one replicate's stream, or each outcome in turn."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, TypeVar

from boundcheck.engines.exact import scalars
from boundcheck.engines.exact.scalars import ONE, Scalar
from boundcheck.errors import OutOfReach

if TYPE_CHECKING:
    from boundcheck.engines.streams import Stream

Result = TypeVar("Result")

TOO_MANY_PATHS = "there are too many paths, and no few of them carry most of the probability"
# Two hundred tosses of a coin. Even paths that meet, as in a random walk, are then too many.
_HOPELESS = 2.0**-200
_MOST_OUTCOMES = 2**24


class Undecided(OutOfReach):
    """A choice that the run cannot go on without, and that more precision may settle."""


class Chance(ABC):
    """Without further methods, a source for finite draws alone."""

    @abstractmethod
    def pick(self, weights: Sequence[Scalar]) -> int: ...

    def index(self, count: int) -> int:
        if count > _MOST_OUTCOMES:
            raise OutOfReach("a draw has too many outcomes")
        return self.pick([ONE / count] * count)

    def coin(self, probability: Scalar) -> bool:
        return self.pick((probability, scalars.sub(ONE, probability))) == 0

    def uniform(self) -> Scalar:
        raise OutOfReach("a uniform draw has no end of outcomes")

    def normal(self) -> Scalar:
        raise OutOfReach("a normal draw has no end of outcomes")


class Replay(Chance):
    """The draws of one replicate. Each has positive probability (or density), so the run is one that can happen."""

    def __init__(self, stream: "Stream") -> None:
        self.stream = stream

    def pick(self, weights: Sequence[Scalar]) -> int:
        return self.stream.pick([float(weight) for weight in weights])

    def index(self, count: int) -> int:
        return self.stream.index(count)

    def coin(self, probability: Scalar) -> bool:
        heads = bool(self.uniform() < scalars.middle(probability))
        if scalars.is_defined(probability) and not (probability > 0 if heads else probability < 1):
            raise Undecided("the run takes a branch that may have probability 0")
        return heads

    def uniform(self) -> Scalar:
        return scalars.exact(self.stream.uniform())

    def normal(self) -> Scalar:
        return scalars.exact(self.stream.normal())


class Likeliest(Chance):
    """Follows the likeliest outcome of each draw, and takes the measure of the tree on the way."""

    def __init__(self, spent: Callable[[], float]) -> None:
        self.paths, self.probability, self.widest = 1.0, 1.0, 1
        self._spent, self._counted, self._tree_work = spent, spent(), 0.0

    def pick(self, weights: Sequence[Scalar]) -> int:
        chances = [float(weight) for weight in weights]
        branches = len(_possible(weights))
        self._tree_work, self._counted = self.tree_work, self._spent()
        self.paths = min(self.paths * branches, 1e100)
        self.probability *= max(chances)
        if self.probability < _HOPELESS:
            raise OutOfReach(TOO_MANY_PATHS)
        self.widest = max(self.widest, branches)
        return chances.index(max(chances))

    @property
    def tree_work(self) -> float:
        """What the run so far would have cost on every path."""
        return self._tree_work + self.paths * (self._spent() - self._counted)


class Branching(Chance):
    def __init__(self) -> None:
        self._pending: list[tuple[int, ...]] = []
        self._script: tuple[int, ...] = ()
        self._depth, self._probability = 0, ONE

    def outcomes(self, action: Callable[[], Result]) -> Iterator[tuple[Scalar, Result]]:
        """Repeats the action once for each way in which its draws can fall, and gives the probability of each."""
        self._pending = [()]
        while self._pending:
            self._script, self._depth, self._probability = self._pending.pop(), 0, ONE
            result = action()
            yield self._probability, result

    def pick(self, weights: Sequence[Scalar]) -> int:
        if self._depth == len(self._script):
            first, *others = _possible(weights)
            self._pending += [(*self._script, other) for other in reversed(others)]
            self._script += (first,)
        chosen = self._script[self._depth]
        self._depth += 1
        self._probability = scalars.mul(self._probability, weights[chosen])
        return chosen


def _possible(weights: Sequence[Scalar]) -> list[int]:
    return [k for k, weight in enumerate(weights) if not weight <= 0]
