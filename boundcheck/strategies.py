"""Hypothesis strategies for your own tests: certified problems that meet a spec's assumptions."""

from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import numpy as np
from hypothesis import reject
from hypothesis import strategies as st

from boundcheck.engines.reference import Problem
from boundcheck.errors import InputError, Unmet
from boundcheck.problems.certificate import Case
from boundcheck.problems.genes import Genes
from boundcheck.program.compiler import compile_spec
from boundcheck.search.optimise.drawing import value_of
from boundcheck.search.options import Options
from boundcheck.search.space import Space
from boundcheck.spec.collect import collect
from boundcheck.spec.model import Spec

__all__ = ["Problem", "cases", "instances"]

_ATTEMPTS = 8
# Hypothesis mixes in the integer literals of whichever modules are loaded. None lies this far out, so the draws depend
# on the seed alone.
_FIRST, _COUNT = 7**19, 137
_CODES = st.integers(_FIRST, _FIRST + _COUNT - 1).map(lambda code: (code - _FIRST) / _COUNT)


def instances(
    spec: Spec | str | Path,
    *,
    family: str | None = None,
    values: Mapping[str, float | Fraction] | None = None,
    max_horizon: int = 100,
) -> st.SearchStrategy[Problem]:
    """Problems with `w0`, `w_star`, `F`, `gap`, `grad`, `oracle`, `project` and `values`.

    They also have `lmo`, the proxes, `line_search` and `f_star` if the spec calls them, or `operator` and `resolvent`.

    `values` holds valid constants and parameters by the spec's names; those given here are fixed.
    """
    generators = st.integers(0, 2**32 - 1).map(np.random.default_rng)
    return st.builds(Problem, cases(spec, family=family, values=values, max_horizon=max_horizon), generators)


def cases(
    spec: Spec | str | Path,
    *,
    family: str | None = None,
    values: Mapping[str, float | Fraction] | None = None,
    max_horizon: int = 100,
) -> st.SearchStrategy[Case]:
    """The same as plain data in exact numbers: an instance, its certificate and the values."""
    loaded = spec if isinstance(spec, Spec) else collect([spec])[0]
    pins = {name: Fraction(str(value)) for name, value in (values or {}).items()}
    space = Space(loaded, compile_spec(loaded), Options(pins=pins), max_horizon)
    space.needs = replace(space.needs, own_code=True)
    names = [name for name, _ in space.families]
    if family is not None and family not in names:
        raise InputError(f"the family {family!r} does not suit this spec; these do: {', '.join(names)}", loaded.path)
    known = {} if family is None else {"family": names.index(family)}

    @st.composite
    def admitted(draw: st.DrawFn) -> Case:
        for _ in range(_ATTEMPTS):
            try:
                return space.build(Genes(known, lambda gene: value_of(gene, draw(_CODES)), exact=True), {})
            except Unmet:
                continue
        reject()

    return admitted()
