import pytest

import boundcheck
from boundcheck import files
from boundcheck.engines.tape import warm_up
from boundcheck.run import task
from tests.claims import MEAN_OF_SIGNS

ON_DATA = 'assume = ["smooth(L)"]\nclaim = "gap(w0) <= L*norm(w0 - w_star)^2"'


@pytest.fixture
def searches(monkeypatch):
    done, search = [], task._search
    monkeypatch.setattr(task, "_search", lambda *args: done.append(1) or search(*args))
    return done


def check(**options):
    return boundcheck.check("claim.toml", **{"effort": "quick", "data": "data.csv", "loss": "square", **options})


@pytest.fixture
def first(write, searches):
    write("claim.toml", ON_DATA)
    write("data.csv", "1,1\n2,3\n3,4\n")
    return check()


def test_an_unchanged_check_is_not_run_again(write, searches, first):
    again = check()
    assert (again, first.cached, again.cached) == (first, False, True)
    assert ["from the cache" in str(result) for result in (first, again)] == [False, True]
    write("claim.toml", 'title = "Only prose"\n' + ON_DATA)
    assert check(jobs=1).spec["title"] == "Only prose"
    assert len(searches) == 1


@pytest.mark.parametrize(
    "change", [{"seed": 1}, {"ridge": 1}, {"fresh": True}, {"values": {"L": 9}}, {"replicates": 9}]
)
def test_another_option_runs_it_again(searches, first, change):
    check(**change)
    assert len(searches) == 2


@pytest.mark.parametrize(("name", "content"), [("data.csv", "1,1\n2,3\n3,5\n"), ("claim.toml", ON_DATA[:-1] + '*2"')])
def test_another_file_runs_it_again(write, searches, first, name, content):
    write(name, content)
    check()
    assert len(searches) == 2


@pytest.mark.parametrize("damage", [lambda b: b"", lambda b: b[:-5], lambda b: b.replace(b"upheld", b"refuted")])
def test_a_damaged_entry_is_a_miss(cache, searches, first, damage):
    (entry,) = (cache / "results").iterdir()
    entry.write_bytes(damage(entry.read_bytes()))
    assert (check(), len(searches)) == (first, 2)


def test_a_cache_that_cannot_be_written_costs_only_time(write, monkeypatch):
    warm_up()
    monkeypatch.setenv("BOUNDCHECK_CACHE", str(write("a-file", "").resolve() / "below"))
    assert boundcheck.check(boundcheck.loads(MEAN_OF_SIGNS), effort="quick").verdict == "upheld"


def test_an_interrupted_write_leaves_the_old_file(write, monkeypatch):
    path = write("results.json", "old")

    def fail(self, content):
        self.write_text("hal")
        raise KeyboardInterrupt

    monkeypatch.setattr(type(path), "write_bytes", fail)
    with pytest.raises(KeyboardInterrupt):
        files.write_atomically(path, "whole")
    assert [(each.name, each.read_text()) for each in path.parent.iterdir()] == [("results.json", "old")]
