"""A violation that cannot be confirmed in several dimensions."""

from dataclasses import replace

import pytest

from boundcheck.search.decide import stages
from boundcheck.search.decide.confirm import Confirmer
from boundcheck.search.decide.context import Context
from boundcheck.search.decide.examiner import Examiner
from boundcheck.search.decide.record import Record
from boundcheck.search.options import ALONE, Options
from tests.claims import spec_of, steps


class WithWideBalls(Examiner):
    def examine(self, trial, **options):
        examined = super().examine(trial, **options)
        if examined and examined.check.status == "violated" and examined.case.instance.dimension > 1:
            return replace(
                examined, check=examined.check.model_copy(update={"status": "undecided"}), leans_against=True
            )
        return examined


@pytest.mark.parametrize(("more", "dimension"), [("", 1), ("; dimension(2)", None)])
def test_it_is_looked_for_on_a_line_if_the_spec_allows_one(more, dimension):
    """Gradient descent attains 1/(4T + 2) in any dimension (Drori and Teboulle, 2014)."""
    spec = spec_of("convex(); smooth(L)" + more, "gap(w) <= L*norm(w0 - w_star)^2/(6*T + 6)", steps("w - grad(w)/L"))
    context = Context.of(spec, Options(effort="quick"), ALONE)
    evolution = context.new_evolution()
    stages.search_widely(context, evolution)
    evolution.forget(lambda trial: trial.score > 0 and trial.case.instance.dimension == 1)
    lead = max(evolution.suspects, key=lambda trial: trial.score)
    evolution.suspects.clear()
    confirmer = Confirmer(context, evolution, WithWideBalls(context), Record())
    confirmer.check_all([lead])
    assert [check.status for check, _ in confirmer.record.checks] == ["undecided"]
    assert (confirmer.record.refutation.witness.instance.dimension if confirmer.refutes() else None) == dimension
