"""The problems that several experiments share."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.sparse import csr_array, diags_array

from boundcheck.errors import DataError
from boundcheck.experiments.lab import Lab, Measure
from boundcheck.problems.certificate import Case, Certificate, Optimum
from boundcheck.problems.certify import Certifier
from boundcheck.problems.data import load_model
from boundcheck.problems.dataset import Dataset
from boundcheck.problems.instance import DataModel, Instance, Loss
from boundcheck.problems.needs import Needs
from boundcheck.problems.stated import stated_problem
from boundcheck.spec.loader import from_table

_FEWEST_ROWS, _OUTLIER = 8, 5
_LOSSES: dict[Loss, Callable[[np.ndarray], np.ndarray]] = {
    "square": lambda margins: (1 - margins) ** 2 / 2,
    "logistic": lambda margins: np.logaddexp(0, -margins),
    "hinge": lambda margins: np.maximum(1 - margins, 0),
}


def certified(instance: Instance) -> Case:
    return Case(instance, Certifier(instance).certificate(), {})


def uncertified(instance: Instance) -> Case:
    """For runs that are judged by `cost`, and read nothing of the optimum."""
    return Case(instance, Certificate(Optimum(instance.start, np.inf, 0, 0, is_minimum=False), {}), {})


def stated(**table: Any) -> Case:
    """From the keys of a spec's `[problem]`."""
    spec = from_table({"claim": "0 <= 1", "problem": table}, id="lab", file="lab")
    problem = stated_problem(spec, Needs(frozenset(), frozenset()))
    assert problem
    return certified(problem.instance)


def linear_model(data: Dataset, loss: Loss, ridge: float = 0) -> Instance:
    return Instance(DataModel(data, loss, ridge), (0.0,) * data.rows.shape[1])


def squared_norms(data: Dataset) -> np.ndarray:
    return (data.rows * data.rows).sum(axis=1)


def cost(data: Dataset, loss: Loss, ridge: float = 0) -> Measure:
    """The objective itself, for labels ±1. It needs no optimum, which held-out data may not have."""
    return lambda w: float(_LOSSES[loss](data.labels * (data.rows @ w)).mean() + ridge * (w @ w) / 2)


def noisy_signs(lab: Lab, n: int, d: int) -> tuple[Dataset, Dataset]:
    """Training and test rows: Gaussian inputs of mean squared norm 1, and the sign of a noisy linear function."""
    rows = lab.rng.standard_normal((2 * n, d)) / d**0.5
    labels = np.sign(rows @ lab.rng.standard_normal(d) + lab.rng.standard_normal(2 * n) / 2)
    return Dataset.of("training", rows[:n], labels[:n]), Dataset.of("test", rows[n:], labels[n:])


def halves(lab: Lab) -> tuple[Dataset, Dataset]:
    """The user's data, or else scikit-learn's digits, in two random halves.

    Each column is scaled into [−1, 1], and rows longer than five times the mean length are dropped.
    """
    model = lab.settings.model or load_model("sklearn:digits", loss="hinge", positive="8")
    data = (
        model.data.narrowed() if lab.settings.model else replace(model.data, name="sklearn:digits (8 against the rest)")
    )
    sizes = abs(csr_array(data.rows)).max(axis=0).toarray().ravel()
    rows = csr_array(data.rows) @ diags_array(1 / np.where(sizes > 0, sizes, 1))
    lengths = np.sqrt((rows * rows).sum(axis=1))
    kept = lab.rng.permutation(np.flatnonzero(lengths <= _OUTLIER * lengths.mean()))
    if len(kept) < _FEWEST_ROWS or not lengths.any():
        raise DataError(f"an experiment needs at least {_FEWEST_ROWS} rows, and some that are not zero", data.name)
    name = f"{data.name}, {len(kept):,} rows × {rows.shape[1]:,} columns scaled into [−1, 1], half of them for training"
    training, test = (Dataset.of(name, rows[part], data.labels[part]) for part in np.array_split(kept, 2))
    return training, test
