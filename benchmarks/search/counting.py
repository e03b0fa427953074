"""Runs a standard search on the spec in standard input, and prints its distinct trials and its processor time.

It runs on whichever checkout is on the path. A trial counts if it was admitted, run and scored, and only once however
often it was run. Imports and the loading of the kernel are not timed. All else is, compiling included.
"""

import gc
import json
import sys
import time
from importlib.util import find_spec

import hypothesis.strategies  # noqa: F401
import scipy.optimize  # noqa: F401

from boundcheck.engines.tape import warm_up
from boundcheck.search.options import Host, Options
from boundcheck.spec.loader import loads

seen: set[int] = set()


def count_single_trials(prober: type) -> None:
    probe = prober.probe

    def counted(*args, **kwargs):
        if trial := probe(*args, **kwargs):
            genes = {name: value for name, value in trial.recipe.genes.items() if name not in ("horizon", "T")}
            seen.add(hash((frozenset(genes.items()), frozenset(trial.case.values.items()))))
        return trial

    prober.probe = counted


def old_search(spec):
    from boundcheck.search.inquiry import Inquiry
    from boundcheck.search.probe import Prober

    from boundcheck.search import stages

    def search() -> None:
        inquiry = Inquiry(spec, Options(), Host())
        stages.find_admissible(inquiry)
        stages.search_widely(inquiry, None)
        stages.worst_by_horizon(inquiry, inquiry.ladder, None)

    count_single_trials(Prober)
    return search


def new_search(spec):
    from boundcheck.search.decide import stages
    from boundcheck.search.decide.context import Context
    from boundcheck.search.optimise.template import Template
    from boundcheck.search.optimise.trials import Prober

    run = Template.run

    def counted(self, numbers, *args, **kwargs):
        """The first row is the leader, which has been counted."""
        runs = run(self, numbers, *args, **kwargs)
        has_run = (runs.measured == runs.measured)[1:, 0]
        seen.update(hash(row.tobytes()) for row in numbers[1:, : self.plain_width][has_run])
        return runs

    def search() -> None:
        context = Context.of(spec, Options(), Host())
        evolution = context.new_evolution()
        stages.find_admissible(context, evolution)
        evolution.awaited.append(stages.begin_tour(context, evolution))
        stages.search_widely(context, evolution)
        stages.worst_trials(context, evolution, context.ladder)

    count_single_trials(Prober)
    Template.run = counted
    return search


if __name__ == "__main__":
    search = (new_search if find_spec("boundcheck.search.decide") else old_search)(loads(sys.stdin.read()))
    warm_up()
    gc.freeze()
    start = time.process_time()
    search()
    print(json.dumps([len(seen), time.process_time() - start]))
