import gc
import io
import pickle

import numpy as np
import pyomo.environ as pyo
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

from pyomo_surrogate import SurrogateError, report
from pyomo_surrogate.core.options import METHODS
from pyomo_surrogate.core.runtime.journal import TRACE_LENGTH
from pyomo_surrogate.reports.charts.trace import PATH
from tests.reports.examples import indexed_by, new_model, solve, wyndor

COLUMNS = ["step", "method", "distance", "primal_error", "dual_error", "gap_error", "rows"]


def traced(model, method="I", **options):
    options = {"method": method, "trace": True, "presolve": False, **options}
    return report(model, solve(model, options=options, load_solutions=False))


def drawn(found, ax=None):
    return found.plot_path(ax or Figure().subplots())


def corners(ax):
    (region,) = ax.patches
    return set(map(tuple, region.get_xy().round(9).tolist()))


@pytest.mark.parametrize("method", METHODS)
def test_every_method_has_a_history_that_ends_near_the_optimum(method):
    found = traced(wyndor(), method)
    frame = found.trace
    assert list(frame) == COLUMNS
    assert (frame["step"].diff().dropna() > 0).all()
    assert frame["step"].iloc[-1] == found.summary["steps"]
    worst = frame[["primal_error", "dual_error", "gap_error"]].max(axis=1)
    assert worst.iloc[-1] < 1e-3 * worst.iloc[0]


def test_rows_go_by_their_model_names():
    model = wyndor()
    assert list(traced(model, scaling=False, iteration_limit=2).trace["rows"]) == [
        (),
        ("dual row of y",),
        ("optimality",),
    ]
    model.x.setub(1)
    names = set().union(*traced(model, "R", iteration_limit=100).trace["rows"])
    assert {"second", "bound of x", "sign of dual of first"} <= names


def test_a_long_history_is_thinned():
    found = traced(wyndor(), scaling=False, iteration_limit=TRACE_LENGTH + 100)
    assert len(found.trace) <= TRACE_LENGTH < found.summary["steps"]


def test_without_a_trace_the_table_is_empty_and_the_plots_say_why():
    found = traced(wyndor(), trace=False)
    for frame in (found.trace, report(wyndor()).trace):
        assert (list(frame), len(frame)) == (COLUMNS, 0)
    with pytest.raises(SurrogateError, match="'trace': True"):
        found.plot_convergence()
    with pytest.raises(SurrogateError, match="'trace': True"):
        drawn(found)


def test_the_convergence_plot_draws_each_error():
    found = traced(wyndor(), "II")
    frame, ax = found.trace, found.plot_convergence(Figure().subplots())
    lines = {line.get_label(): line.get_ydata() for line in ax.lines}
    assert list(lines) == ["II: primal error", "II: dual error", "II: gap error", "II: distance"]
    assert_allclose(lines["II: gap error"], frame["gap_error"], atol=1e-16)
    assert ax.get_yscale() == "log"


def test_a_second_path_is_laid_over_the_same_region():
    model = wyndor()
    first, second = traced(model, "II"), traced(model, "exact")
    ax = drawn(second, drawn(first))
    assert corners(ax) == {(0, 0), (4, 0), (4, 3), (2, 6), (0, 6)}
    assert sorted(text.get_text() for text in ax.texts) == ["first", "second", "third"]
    assert [text.get_text() for text in ax.get_legend().get_texts()] == [
        f"II: {first.summary['steps']} steps",
        f"exact: {second.summary['steps']} steps",
    ]
    paths = [line for line in ax.lines if line.get_gid() == PATH]
    assert paths[0].get_color() != paths[1].get_color()
    for path in paths:
        assert_allclose(path.get_xydata()[[0, -1]], [(0, 0), (2, 6)])


def test_an_equality_is_a_segment_and_an_infeasible_model_has_no_region():
    model = new_model("a", "b")
    model.total = pyo.Constraint(expr=0.1 * model.a + 0.3 * model.b == 0.9)
    model.cost = pyo.Objective(expr=model.a + model.b)
    ax = drawn(traced(model))
    assert (0, 3) in corners(ax)
    assert_allclose(np.array(list(corners(ax))) @ [0.1, 0.3], 0.9)
    model.small = pyo.Constraint(expr=model.a + model.b <= 1)
    assert not any(len(region.get_xy()) for region in drawn(traced(model)).patches)


def test_a_name_is_not_read_as_a_formula():
    ax, picture = drawn(traced(indexed_by(["$^^$", "b"]))), io.StringIO()
    ax.figure.savefig(picture, format="svg")
    assert "cap[$^^$]" in picture.getvalue()


def test_a_path_outlives_its_model():
    found = traced(wyndor())
    gc.collect()
    ax = drawn(pickle.loads(pickle.dumps(found)))
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("x", "y")
    assert sorted(text.get_text() for text in ax.texts) == ["first", "second", "third"]


def test_a_path_needs_two_variables():
    with pytest.raises(SurrogateError, match="two variables"):
        drawn(traced(indexed_by([1, 2, 3])))
