import sys
from importlib.util import find_spec
from itertools import pairwise

import numpy as np
import pytest

from pyomo_surrogate.core.linalg.cholesky.normal import NormalEquations
from pyomo_surrogate.core.linalg.ordering import symbolic
from pyomo_surrogate.core.linalg.ordering.dissection import dissection_order
from pyomo_surrogate.core.linalg.ordering.graph import link_nodes
from pyomo_surrogate.core.linalg.ordering.minimum_fill import fill_reducing_order
from pyomo_surrogate.core.linalg.ordering.symbolic import analyse
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.runtime.budget import Budget
from tests.core.linalg.meshes import mesh

NO_COLUMNS = np.zeros(0, np.int32)
needs_metis = pytest.mark.skipif(not find_spec("pymetis"), reason="needs pymetis")


@pytest.mark.parametrize("seed", range(6))
def test_the_operations_are_those_of_dense_elimination(seed):
    a = np.random.default_rng(seed).random((90, 120)) < 0.02
    layout = analyse(SparseMatrix.from_dense(a), Budget())
    order = np.argsort(layout.rank)
    filled = (a @ a.T | np.eye(90, dtype=bool))[order][:, order]
    for j in range(90):
        filled[j:, j:] |= np.outer(filled[j:, j], filled[j:, j])
    assert layout.operations == (np.tril(filled).sum(axis=0) ** 2).sum() / 2


def test_a_domain_updates_only_itself_and_the_top():
    layout = analyse(mesh(150, 150), Budget())
    ends = layout.sections[::2]
    assert len(ends) > 6
    top = layout.first_column[ends[-2]]
    for first, last in pairwise(ends[:-1]):
        rows = layout.rows[layout.row_start[first] : layout.row_start[last]]
        assert ((rows < layout.first_column[last]) | (rows >= top)).all()


@needs_metis
def test_dissection_is_taken_where_it_wins_and_can_be_done_without(monkeypatch):
    cube = mesh(30, 30, 30)
    dissected = analyse(cube, Budget()).operations
    monkeypatch.setitem(sys.modules, "pymetis", None)
    assert dissected < 0.9 * analyse(cube, Budget()).operations


def test_a_cheap_factor_does_not_import_metis(monkeypatch):
    monkeypatch.delitem(sys.modules, "pymetis", raising=False)
    analyse(mesh(60, 60), Budget())
    assert "pymetis" not in sys.modules


@needs_metis
def test_dissection_is_not_begun_just_before_the_time_limit():
    graph = link_nodes(mesh(40, 40), NO_COLUMNS, Budget(), 1e9)
    assert sorted(dissection_order(*graph, Budget())) == list(range(1600))
    assert dissection_order(*graph, Budget(seconds=0)) is None


@pytest.mark.parametrize("has_metis", [True, False])
def test_an_ordering_that_is_too_slow_gives_way_to_another(has_metis, monkeypatch):
    matrix = SparseMatrix.from_dense(np.random.default_rng(0).random((3000, 1500)) < 0.03)
    graph = link_nodes(matrix, np.arange(1500, dtype=np.int32), Budget(), 1e9)
    monkeypatch.setattr(symbolic, "VISITS_PER_SECOND", 0)
    if not has_metis:
        monkeypatch.setitem(sys.modules, "pymetis", None)
    assert fill_reducing_order(*graph, Budget(), np.inf, 0) is None
    assert sorted(analyse(matrix, Budget()).rank) == list(range(4500))


def test_the_rows_of_one_side_of_a_transport_problem_share_panels():
    suppliers, customers = np.divmod(np.arange(250 * 300), 300)
    rows, columns = np.r_[250 + customers, suppliers], np.tile(np.arange(250 * 300), 2)
    matrix = SparseMatrix.from_entries(rows, columns, np.ones(len(rows)), (550, 250 * 300))
    layout = analyse(matrix, Budget())
    assert len(layout.first_column) < 20
    assert layout.rank[250:].max() < layout.rank[:250].min()
    equations = NormalEquations(matrix, layout, Budget())
    weights, side = (np.random.default_rng(0).uniform(1, 2, n) for n in matrix.shape[::-1])
    equations.factorise(weights, np.ones(550))
    dx, dy = equations.solve(np.zeros(len(weights)), side)
    np.testing.assert_allclose(matrix @ dx + dy, side, rtol=1e-10)
