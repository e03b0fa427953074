"""Loops that are written in Python and run as machine code."""

import importlib
import sys

import numpy as np
import pytest

import boundcheck
import boundcheck.run.batch
from boundcheck.engines.tape import cache as machine_code
from boundcheck.engines.tape import compiled

LOOPS = """
from boundcheck.engines.tape.compiled import FloatRows, Floats, compiled
from factors import FACTOR

@compiled
def row_sums(rows: FloatRows, is_doubled: bool, sums: Floats) -> int:
    for row in range(len(rows)):
        sums[row] = _total(rows[row]) * FACTOR * (1 + is_doubled)
    return rows.size

def _total(row):
    return row.sum()
"""


@pytest.fixture
def row_sums(write, tmp_path, monkeypatch):
    monkeypatch.setenv("BOUNDCHECK_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(machine_code, "_declared", [])
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.syspath_prepend(tmp_path)
    write("loops.py", LOOPS)

    def imported(factor):
        write("factors.py", f"FACTOR = {factor}")
        forget()
        return importlib.import_module("loops").row_sums

    def forget():
        sys.modules.pop("loops", None), sys.modules.pop("factors", None)
        importlib.invalidate_caches()
        compiled._code_of.cache_clear()

    yield imported
    forget()


def test_arrays_of_any_strides_are_read_and_others_are_refused(row_sums):
    function, whole = row_sums(1), np.arange(35.0).reshape(5, 7)
    for rows in (whole, whole.T, whole[::-2, 1::3], np.broadcast_to(whole[1], (3, 7)), whole[:0]):
        sums = np.zeros(2 * len(rows))[::2]
        assert function(rows, True, sums) == rows.size
        assert sums.tolist() == (2 * rows.sum(axis=1)).tolist()
    for wrong in (whole[0], whole[None], whole.astype(int), whole.astype(np.float32), whole.tolist(), None):
        with pytest.raises(TypeError, match="row_sums was given an array of another"):
            function(wrong, False, np.zeros(5))


def test_a_number_from_another_module_is_not_kept_once_it_changes(row_sums):
    for factor in (2, 3):
        row_sums(factor)(np.ones((1, 4)), False, sums := np.zeros(1))
        assert sums[0] == 4 * factor


@pytest.mark.parametrize("id", ["ltfp/proposition-5.5", "rakhlin-arxiv/proposition-1", "ltfp/proposition-5.8"])
def test_a_search_reads_no_array_out_of_bounds(id, monkeypatch):
    """Machine code checks no index, so some of the calls are made in plain Python, which does."""
    calls = {}

    def sometimes_plain(function):
        def call(*args):
            calls[function] = calls.get(function, 0) + 1
            with np.errstate(all="ignore"):
                return (function if calls[function] % 7 else function.__wrapped__)(*args)

        return call

    machine_code.warm_up()
    modules = [module for name, module in sys.modules.items() if name.startswith("boundcheck.")]
    for module in modules:
        for name, value in list(vars(module).items()):
            if getattr(value, "is_compiled", None) is True:
                monkeypatch.setattr(module, name, sometimes_plain(value))
    assert boundcheck.check(id, effort="quick", jobs=1).verdict == "upheld"
    assert sum(count >= 7 for count in calls.values()) >= 8
