"""What a solve leaves on a model does not keep it from being copied."""

import copy
import gc
import pickle

import pyomo.environ as pyo
import pytest

from pyomo_surrogate import report
from tests.plugin.examples import legacy_solver, new_solver, optimum_of, solve, wyndor


def with_what_if():
    m = wyndor()
    m.what_if = pyo.Constraint([1, 2], rule=lambda m, k: m.x <= k)
    m.part = pyo.Block([1])
    m.part[1].spare = pyo.Var([1], bounds=(0, 1))
    m.part[1].link = pyo.Constraint(expr=m.part[1].spare[1] <= m.y)
    return m


def load_later(m):
    m.solutions.load_from(solve(m, load_solutions=False))


EDITS = {
    "constraint": lambda m: m.del_component(m.what_if),
    "member": lambda m: m.what_if.__delitem__(1),
    "cleared": lambda m: m.what_if.clear(),
    "block": lambda m: m.del_component(m.part),
    "member of a block": lambda m: m.part.__delitem__(1),
}


@pytest.mark.parametrize("edit", EDITS)
@pytest.mark.parametrize("run", [solve, lambda m: new_solver().solve(m), load_later])
def test_a_clone_is_whole_after_a_deletion(run, edit, caplog):
    run(m := with_what_if())
    EDITS[edit](m)
    gc.collect()
    for twin in (m.clone(), copy.deepcopy(m)):
        assert twin.dual[twin.second] == 2.5
        assert len(twin.solutions) == len(m.solutions)
        assert optimum_of(twin) == optimum_of(m.clone())
    assert not caplog.text


def test_a_deleted_rule_is_not_pickled_with_the_solutions():
    m, solver = with_what_if(), legacy_solver()
    for name in ("dual", "rc", "slack"):
        m.del_component(name)
    results = solver.solve(m, suffixes=["dual"])
    m.del_component(m.what_if)
    pickle.loads(pickle.dumps(m)).solutions.store_to(results)
    assert results.solution[0].constraint["second"]["Dual"] == 2.5


@pytest.mark.parametrize("edit", ["constraint", "cleared"])
def test_a_report_names_what_was_deleted(edit):
    results = solve(m := with_what_if())
    EDITS[edit](m)
    gc.collect()
    assert report(m, results).constraints.loc["what_if[1]", "dual"] == 3
