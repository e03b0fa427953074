"""What the stages hand back. Each returns a record of its own, and the records are added up."""

from dataclasses import dataclass, field

from boundcheck.evidence.examine import Examined
from boundcheck.evidence.results import Check, Counterexample, Rate
from boundcheck.problems.certificate import Case
from boundcheck.search.decide.sdp_coverage import Coverage
from boundcheck.search.witness import Witness

_BEST_FIRST = ("holds", "undecided", "violated")


@dataclass(frozen=True)
class Refutation:
    witness: Witness
    counterexample: Counterexample


@dataclass(frozen=True)
class Record:
    checks: tuple[tuple[Check, Case | None], ...] = ()  # a check of a whole class has no case
    refutation: Refutation | None = None
    rate: Rate | None = None
    sdp: Coverage = field(default_factory=Coverage)
    covered: tuple[str, ...] = ()
    not_covered: tuple[str, ...] = ()
    remarks: tuple[str, ...] = ()

    @staticmethod
    def of(examined: Examined, refutation: Refutation | None = None) -> "Record":
        return Record(((examined.check, examined.case),), refutation)

    def __add__(self, other: "Record") -> "Record":
        """A case keeps its first check, unless a later one is worse for the claim. The first refutation stays."""
        checks = list(self.checks)
        for check, case in other.checks:
            place = next((k for k, (_, known) in enumerate(checks) if case and known == case), None)
            if place is None:
                checks.append((check, case))
            elif _BEST_FIRST.index(check.status) > _BEST_FIRST.index(checks[place][0].status):
                checks[place] = check, case
        return Record(
            tuple(checks),
            self.refutation or other.refutation,
            self.rate or other.rate,
            other.sdp if self.sdp == Coverage() else self.sdp,
            self.covered + other.covered,
            self.not_covered + other.not_covered,
            self.remarks + other.remarks,
        )
