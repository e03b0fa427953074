import os

import pytest

import boundcheck
from boundcheck import files
from boundcheck.run.pruning import prune

SIZE = 1000


@pytest.fixture
def entry(tmp_path, monkeypatch):
    monkeypatch.setenv("BOUNDCHECK_CACHE", str(tmp_path))

    def entry(name, age):
        files.write_sealed(path := tmp_path / name, bytes(SIZE - 32))
        os.utime(path, (10**9 - age,) * 2)
        return path

    return entry


def test_what_was_used_least_recently_goes_first(entry):
    names = [f"results/{'a' * 40}.result", f"hypothesis/constants/{'b' * 16}", f"results/{'c' * 40}.7.check"]
    paths = [entry(name, age=9 - k) for k, name in enumerate([*names, f"results/{'d' * 40}.result"])]
    assert files.read_sealed(paths[0])
    prune(2.5 * SIZE)
    assert [path.exists() for path in paths] == [True, False, False, True]


def test_the_latest_kernel_and_other_people_s_files_always_stay(entry):
    names = [f"kernel/{'a' * 32}.bin", f"kernel/{'b' * 32}.bin", "results/table.csv", f"mine/{'c' * 40}.result"]
    paths = [entry(name, age=9 - k) for k, name in enumerate(names)]
    prune(0)
    assert [path.exists() for path in paths] == [False, True, True, True]


def test_the_latest_loops_of_each_module_stay_too(entry):
    names = [f"{'a' * 32}.scores", f"{'b' * 32}.layout", "c" * 32, f"{'d' * 32}.scores"]
    paths = [entry(f"kernel/{name}.bin", age=9 - k) for k, name in enumerate(names)]
    prune(0)
    assert [path.exists() for path in paths] == [False, True, True, True]


@pytest.mark.parametrize("damage", [None, "", "x", "-5"])
def test_the_cache_is_measured_again_only_once_it_may_be_full(entry, monkeypatch, damage):
    scans, scandir = [], os.scandir
    monkeypatch.setattr(os, "scandir", lambda folder: scans.append(folder.endswith("results")) or scandir(folder))
    paths = []
    for k in range(40):
        paths.append(entry(f"results/{k:040}.result", age=99 - k))
        if damage is not None:
            files.cache_sizes().write_text(damage)
        prune(30 * SIZE)
        assert paths[-1].exists()
        assert sum(path.exists() for path in paths) <= 30
    assert sum(scans) == (4 if damage is None else 40)


def test_a_check_keeps_to_the_limit_that_is_set(cache, monkeypatch):
    def check():
        return boundcheck.check(boundcheck.loads('claim = "1 <= 2"'), effort="quick")

    monkeypatch.setenv("BOUNDCHECK_CACHE_MB", "0")
    assert (check().verdict, check().cached, list(cache.glob("results/*"))) == ("upheld", False, [])
    monkeypatch.setenv("BOUNDCHECK_CACHE_MB", "0.5")
    assert (check().cached, check().cached) == (False, True)
    for wrong in ("lots", "-1", "nan"):
        monkeypatch.setenv("BOUNDCHECK_CACHE_MB", wrong)
        with pytest.raises(boundcheck.InputError, match="number of megabytes"):
            check()
