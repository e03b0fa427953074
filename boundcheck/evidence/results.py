"""Checks and results, as they are stored. Nothing here holds a time, so the same seed gives the same results."""

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict

from boundcheck.evidence.proofs import Proof
from boundcheck.spec.model import Expectation, Verdict

FORMAT = 1

Evidence = Literal["exact", "worst-case", "statistical", "asymptotic"]
Values = dict[str, int | float | list[float]]
# None stands for an end that is unbounded or a number that is undefined, since strict JSON has neither.
Interval = tuple[float | None, float | None]

PART_OF_CLASS = "part of the class"  # in the note of a worst case that leaves some of the class out


class Record(BaseModel):
    model_config = ConfigDict(frozen=True, ser_json_inf_nan="null")


class Check(Record):
    """The claim on one instance at one setting of its parameters, or over the whole class for `worst-case`."""

    values: Values
    measured: float | None
    interval: Interval
    bound: float | None
    replicates: int
    status: Literal["violated", "holds", "undecided"]
    evidence: Evidence
    method: str  # "Monte Carlo", "one run", "all paths", "moments", "SDP", …
    ratio: float | None = None  # above 1 is a violation, for lower bounds too
    ratio_interval: Interval = (None, None)
    trivial: bool = False  # it is no evidence for the claim, and `note` says why
    note: str = ""
    instance: int | None = None  # a position in Result.instances
    degenerate: bool = False  # its iterates stay near the start, so that its ratio is that of doing nothing
    quantile_ratio: float | None = None  # for P[a <= b] >= 1 − δ, the 1 − δ quantile of a/b
    part: int | None = None  # of a claim that is a list, counted from 1


class Described(Record):
    """An instance in words, with its certificate."""

    family: str
    function: str
    domain: str
    noise: str
    start: str
    minimiser: str
    F_star: Interval
    constants: dict[str, float]  # the tightest certified, by assumption name
    adversary: str = ""  # its strategy, where the spec leaves choices to one


class Counterexample(Record):
    """A refutation that a person can follow on paper."""

    instance: Described
    values: dict[str, str]
    measured: str
    bound: str
    relation: Literal[">", "<"]  # what holds instead of the claim
    method: str  # a sentence on how the sides were computed
    # In place of the sides: how a user's own code failed, and whether that was by an exception.
    failure: str = ""
    raised: bool = False
    iterate_name: str = ""
    iterates: list[str] = []  # the first few, on one run
    # For a plot: F along a line through the start and the minimiser, and the iterates' places on that line.
    curve: list[tuple[float, float]] = []
    path: list[tuple[float, float]] = []
    last_iterate: str = ""  # if it is not among the first few; `path` then ends with it
    run: str = ""  # a sentence on which run is shown, where there are several
    draws: list[str] = []  # the first few of that run
    part: int | None = None  # of a claim that is a list, counted from 1


class Rate(Record):
    """A fitted exponent of T, beside the bound's own over the same horizons."""

    exponent: float
    interval: Interval
    bound_exponent: float | None
    # For a rate that falls faster than any power: the two sides go as exp(−decay·T).
    decay: float | None = None
    bound_decay: float | None = None


class Sweep(Record):
    """The worst ratio found on a grid: `ratios[i][j]` is at `axes[0][i]` and `axes[1][j]`; one name, one column."""

    names: list[str]
    axes: list[list[float]]
    ratios: list[list[float | None]]
    confirmed: list[list[float]] = []  # of each check on an instance: its value for each name, and then its ratio


class Ablation(Record):
    assumption: str
    verdict: Verdict  # without it; "refuted" means that the claim needs it
    message: str = ""


class Horizon(Record):
    T: int | None
    ratio: float | None  # the worst found
    check: int | None  # a position in Result.checks, whose instance attains it
    ceiling: float | None = None  # the SDP's value


class Exploration(Record):
    horizons: list[Horizon]
    rate: Rate | None = None
    smallest_factor: float | None = None  # the bound times any smaller number fails a check
    leading_constant: float | None = None  # the number that multiplies the whole bound, as it is written
    smallest_constant: float | None = None  # that number times `smallest_factor`
    sweep: Sweep | None = None
    ablations: list[Ablation] = []


class Repair(Record):
    """A change under which a refuted claim was not refuted again. Without a proof it is only upheld."""

    change: str  # in words, such as "assume convex()"
    spec: str | None = None  # the path of the repaired spec's file
    verdict: Verdict
    proof: Proof | None = None
    tightness: float | None = None
    scope: str = ""  # what its check covered, in a phrase
    table: dict[str, Any] = {}  # the repaired Spec.table
    text: str = ""  # the same as TOML, for `boundcheck.loads`

    @property
    def is_proved(self) -> bool:
        return self.proof is not None and self.proof.scope == "all"


class Result(Record):
    id: str
    verdict: Verdict
    evidence: Evidence | None
    expect: Expectation
    tightness: float | None
    witness: str | None = None  # the path of the file
    checks: list[Check] = []
    tightness_interval: Interval = (None, None)
    trivial: bool = False  # upheld, but on no evidence
    message: str = ""  # the verdict's reason, in a sentence
    covered: list[str] = []
    not_covered: list[str] = []
    instances: list[Described] = []
    counterexample: Counterexample | None = None
    rate: Rate | None = None  # for an O(…) claim
    exploration: Exploration | None = None
    spec: dict[str, Any] = {}  # Spec.table
    spec_hash: str = ""
    command: str = ""  # reproduces this result
    horizon: str | None = "T"  # its name in the spec
    scope: str = ""  # `covered` in a phrase
    remarks: list[str] = []  # signs that the spec may not say what was meant
    quantile_tightness: float | None = None  # the largest `quantile_ratio`
    proof: Proof | None = None
    unproved: str = ""  # why there is no proof for all values, if one was looked for
    repairs: list[Repair] = []  # best first
    repair_message: str = ""  # what the search for repairs came to, if there was one
    cached: bool = False  # it was read from the cache, and nothing ran

    def __eq__(self, other: object) -> bool:
        """A result is the same whether or not it came from the cache."""
        if not isinstance(other, Result) or type(self) is not type(other):
            return NotImplemented
        return {**dict(self), "cached": False} == {**dict(other), "cached": False}

    @property
    def is_proved(self) -> bool:
        return self.proof is not None and self.proof.scope == "all"

    @property
    def as_expected(self) -> bool:
        return self.is_proved if self.expect == "proved" else self.verdict == self.expect


class Run(Record):
    """A results file, which also serves as a baseline."""

    format: int = FORMAT
    seed: int
    effort: str
    versions: dict[str, str] = {}
    results: list[Result]
