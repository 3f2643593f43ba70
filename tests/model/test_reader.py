"""Reading a model again: never stale, and no more work than the changes need."""

import copy
import gc
import pickle
import weakref
from collections import Counter

import numpy as np
import pyomo.environ as pyo
import pyomo.kernel as pmo
import pytest
from pyomo.core.expr.numeric_expr import mutable_expression

from pyomo_surrogate import ModelError
from pyomo_surrogate.model.extract import extract
from pyomo_surrogate.model.reader import Reader
from pyomo_surrogate.plugin.load.record import record_of
from tests.model.edits import KernelEditor, ModelEditor
from tests.plugin.examples import legacy_solver, new_model, optimum_of, status_of, wyndor


def contents(extraction):
    lp, matrix = extraction.lp, extraction.lp.matrix
    arrays = (matrix.start, matrix.index, matrix.value, lp.cost, lp.lower, lp.upper)
    arrays += (lp.row_lower, lp.row_upper, extraction.row_constants)
    if lp.curves:
        arrays += lp.curves.slopes(np.arange(1.0, lp.columns + 1))
    components = [*extraction.variables, *extraction.constraints, extraction.objective]
    rest = lp.offset, extraction.sign, extraction.fixed, list(map(id, components))
    return [array.tolist() for array in arrays], rest, bool(lp.curves)


def attempt(read, model):
    try:
        return contents(read(model))
    except ModelError as error:
        return str(error)


@pytest.mark.parametrize("kind", [ModelEditor, KernelEditor])
def test_after_any_edits_the_lp_is_that_of_a_first_reading(kind):
    is_odd = Counter()
    for seed in range(40):
        editor, reader = kind(seed), Reader()
        for step in range(60):
            edits = [editor.edit() for _ in range(editor.rng.choice([0, 1, 1, 3]))]
            found = attempt(reader.read, editor.model)
            assert found == attempt(extract, editor.model), (seed, step, edits)
            is_odd[isinstance(found, str) or found[2]] += 1
    assert is_odd[False] > 5 * is_odd[True] > 0


@pytest.mark.parametrize("kind", [ModelEditor, KernelEditor])
def test_after_any_edits_the_answer_is_that_of_a_new_solver(kind):
    statuses = Counter()
    for seed in range(100, 106):
        editor, solver = kind(seed), legacy_solver()
        for _ in range(30):
            editor.edit()
            try:
                expected = legacy_solver().solve(editor.model)
            except ModelError:
                with pytest.raises(ModelError):
                    solver.solve(editor.model)
                continue
            found = solver.solve(editor.model)
            assert contents(record_of(found).extraction) == contents(record_of(expected).extraction)
            assert status_of(found) == status_of(expected)
            statuses[status_of(found)] += 1
            if status_of(found) == "optimal":
                optimum = pytest.approx(expected.problem.upper_bound, abs=1e-6)
                assert found.problem.upper_bound == optimum
                assert pyo.value(editor.objective) == optimum
    assert statuses["optimal"] > 100


class Counted(np.float32):
    """A number that counts how often it is read."""

    reads = 0

    def item(self):
        Counted.reads += 1
        return float(self)


def test_only_the_rows_with_a_change_are_read_again():
    m, reader = new_model("x"), Reader()
    m.cuts = pyo.ConstraintList()
    m.slope = pyo.Param(range(50), initialize=lambda *_: Counted(2), mutable=True, within=pyo.Any)
    m.need = pyo.Param(range(50), initialize=1, mutable=True)
    m.supply = pyo.Expression(range(50), rule=lambda m, i: m.slope[i] * m.x)
    m.rows = pyo.Constraint(range(50), rule=lambda m, i: m.supply[i] >= m.need[i])

    def reads():
        Counted.reads = 0
        reader.read(m)
        return Counted.reads

    assert [reads(), reads()] == [50, 0]
    m.need[3] = m.need[7] = 2
    assert reads() == 2
    m.cuts.add(m.x <= 9)
    m.rows[20].deactivate()
    m.x.fix(2)
    assert reads() == 0


def test_an_unchanged_matrix_is_the_same_object():
    m, reader = wyndor(), Reader()
    first = reader.read(m)
    m.hours = 20
    m.x.fix(1)
    m.profit.set_value(m.x - m.y)
    second = reader.read(m)
    assert second.lp.matrix is first.lp.matrix
    assert (first.lp.row_upper[2], second.lp.row_upper[2]) == (18, 20)
    m.cut = pyo.Constraint(expr=m.y + m.x <= 3)
    assert reader.read(m).lp.matrix.to_dense().tolist() == [[1, 0], [0, 2], [3, 2], [1, 1]]


def test_what_changes_in_place():
    m, reader = new_model("xy"), Reader()
    m.limit = pyo.Param([1], mutable=True, within=pyo.Any)
    m.limit[1] = held = np.array(4.0)
    m.row = pyo.Constraint(expr=m.x + m.y <= m.limit[1])
    with mutable_expression() as total:
        total += m.x
        m.cost = pyo.Objective(expr=total)
        reader.read(m)
        total += 2 * m.y
        held[...] = 5
        lp = reader.read(m).lp
    assert (lp.cost.tolist(), lp.row_upper.tolist()) == ([1, 2], [5])


@pytest.mark.parametrize("depth", [9, 150, 700])
def test_a_change_at_the_bottom_of_a_chain_reaches_every_row(depth):
    m, reader = new_model("x"), Reader()
    m.p = pyo.Param(initialize=1, mutable=True)
    m.level = pyo.Expression(range(depth), rule=lambda m, t: m.level[t - 1] + 1 if t else m.p * m.x)
    m.rows = pyo.Constraint([depth - 1, 0, 1, depth // 3 + 1], rule=lambda m, t: m.level[t] <= 900)
    for m.p in (1, 2, 3):
        assert reader.read(m).lp.matrix.value.tolist() == [m.p.value] * 4


def self_referring_model():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=lambda _: (0, len(m.name)))
    m.row = pyo.Constraint(rule=lambda _: m.x >= 1)
    return m


def self_referring_block():
    m = pmo.block()
    m.p, m.x = pmo.parameter(1), pmo.variable()
    m.need = pmo.functional_value(lambda: m.p.value)
    m.row = pmo.constraint(m.x >= m.need)
    return m


@pytest.mark.parametrize("build", [self_referring_model, self_referring_block])
def test_a_solver_frees_a_model_whose_parts_refer_to_it(build):
    m, solver = build(), legacy_solver()
    solver.solve(m)
    alive = weakref.ref(m)
    del m
    gc.collect()
    assert alive() is None


def test_a_model_frees_the_reading_of_a_reader_that_is_gone():
    m, reader = wyndor(), Reader()
    matrix = weakref.ref(reader.read(m).lp.matrix)
    assert matrix() is not None
    del reader
    assert matrix() is None


@pytest.mark.parametrize(
    "duplicate", [lambda m: m.clone(), copy.deepcopy, lambda m: pickle.loads(pickle.dumps(m))]
)
def test_a_copy_of_a_model_is_read_on_its_own(duplicate):
    m, solver = wyndor(), legacy_solver()
    solver.solve(m)
    twin = duplicate(m)
    twin.hours = 21
    assert [optimum_of(each, solver) for each in (twin, m, twin)] == [39, 36, 39]
