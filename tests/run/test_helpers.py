"""Whatever helpers take over, fail at or die of, a check has the same result."""

import os
import pickle
import signal
import threading
from contextlib import closing
from functools import partial

import pytest

import boundcheck
from boundcheck.run import helpers as module
from boundcheck.run.helpers import Helpers, is_fork_safe
from boundcheck.search.decide.investigate import investigate
from boundcheck.search.options import Host, Options
from tests import processes


@pytest.fixture(params=["forked", "started"])
def helpers(request, monkeypatch):
    if request.param == "forked" and not is_fork_safe():
        pytest.skip("this process cannot be forked")
    monkeypatch.setattr(module, "is_fork_safe", lambda: request.param == "forked")
    with closing(Helpers(1)) as started:
        yield started


def test_a_task_at_which_the_helper_fails_or_dies_is_left_to_the_caller(helpers, tmp_path):
    def shared(how):
        mark = tmp_path / how

        task = bytes(10**6)  # larger than any buffer between the two processes
        answer = helpers.offer(pytest.fail, partial(_there, mark, how), [task])
        processes.wait_until(mark.exists)
        return answer(0) == (("there", task),)

    assert [*map(shared, ("works", "raises", "works again", "dies"))] == [True, False, True, False]
    assert helpers.offer(abs, abs, [-1])(0) == ()


def test_a_wait_is_filled_with_earlier_offers_but_not_with_withdrawn_ones(helpers, tmp_path):
    begun, released, done = tmp_path / "begun", tmp_path / "released", []

    def here(task):
        done.append(task)
        if task == "last":
            released.touch()
        return 1 / len(task)

    slow = helpers.offer(pytest.fail, partial(_held, begun), [released])
    processes.wait_until(begun.exists)
    kept = helpers.offer(here, len, ["", "last"])
    helpers.offer(here, len, ["withdrawn"])
    for_helpers_alone = helpers.offer(None, partial(_there, tmp_path / "long", "works"), ["long"])
    assert slow(0) == ("released",)
    assert done == ["", "last"]
    assert (kept(0), kept(1)) == ((), (0.25,))  # a task that fails is left to its caller
    processes.wait_until((tmp_path / "long").exists)
    assert for_helpers_alone(0) == (("there", "long"),)


def _held(begun, released):
    begun.touch()
    processes.wait_until(released.exists)
    return released.name


def _there(mark, how, task):
    mark.touch()
    if how == "dies":
        os.kill(os.getpid(), signal.SIGKILL)
    if how == "raises":
        raise ValueError
    return "there", task


def test_a_process_with_another_thread_is_not_forked():
    stop = threading.Event()
    thread = threading.Thread(target=stop.wait)
    thread.start()
    try:
        assert not is_fork_safe()
    finally:
        stop.set()
        thread.join()


def copied(value):
    return pickle.loads(pickle.dumps(value))


def eager(here, function, tasks):
    """As a helper that is always first."""
    function, tasks = copied((function, tasks))
    return [(copied(function(task)),) for task in tasks].__getitem__


JUST_FALSE = """
assume = ["convex()", "smooth(L)"]
algorithm = "w = w0 - grad(w0)/L"
claim = "gap(w) <= 0.99999*L*norm(w0 - w_star)^2/6"
"""


def while_waiting(here, function, tasks):
    """As this process, if it is always idle."""
    return [(here(task),) if here else () for task in tasks].__getitem__


ANYWHERE = {
    "noisy": boundcheck.load("rakhlin-arxiv/lemma-1"),
    "false by a hair": boundcheck.loads(JUST_FALSE),
    "degenerate": boundcheck.load("ltfp/exercise-5.21"),
    "a rate": boundcheck.load("ltfp/rate-smooth-strongly-convex"),
}


@pytest.mark.parametrize("kind", ANYWHERE)
def test_a_check_that_gives_away_all_that_it_can_finds_the_same(kind):
    def found(**host):
        return investigate(ANYWHERE[kind], Options(effort="quick"), host=Host(**host))

    assert found(offer=eager) == found() == found(offer=while_waiting)
