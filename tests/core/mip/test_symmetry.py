from dataclasses import replace

import numpy as np
import pytest

from pyomo_surrogate.core.mip import worker as worker
from pyomo_surrogate.core.mip.defaults import DEFAULT_SETTINGS
from pyomo_surrogate.core.mip.symmetry.generators import find_generators
from pyomo_surrogate.core.options import Options
from pyomo_surrogate.core.solve import solve
from tests.core.mip.workers import knapsacks
from tests.discrete.oracles import by_highs
from tests.everyday.draft import Draft
from tests.lps import INF


def colouring(edges, colours, shuffler=None):
    """With as few colours as may be."""
    m, (first, second) = Draft(), np.transpose(edges)
    paint, used = m.binaries((max(map(max, edges)) + 1, colours)), m.binaries(colours, 1)
    m.add(m.equal(np.ones(len(paint)))[:, None], 1, paint)
    m.at_most(0, (1, paint[first]), (1, paint[second]), (-1, used))
    return m.lp(shuffler)


def random_graph(seed, nodes):
    return np.argwhere(
        np.triu(np.random.default_rng(seed).random((nodes, nodes)) < 0.5, 1)
    ).tolist()


def test_every_swap_of_two_colours_is_found_in_any_order_and_keeps_the_rows():
    lp = colouring(random_graph(0, 12), 5, np.random.default_rng(0))
    generators, _ = find_generators(lp, INF)
    assert generators.shape[0] == 10
    dense = lp.matrix.to_dense()
    for row in generators.to_dense():
        image = np.where(row > 0, row - 1, np.arange(lp.columns)).astype(int)
        assert sorted(dense[:, image].tolist()) == sorted(dense.tolist())
        assert np.count_nonzero(row) == 2 * 13


def test_a_problem_without_symmetry_has_no_generator():
    assert find_generators(knapsacks(0), INF)[0].shape[0] == 0


def test_orbital_fixing_keeps_the_optimum_and_saves_nodes():
    lp, options = colouring(random_graph(1, 15), 7), Options(presolve=False)
    fixed = solve(lp, options)
    plain = solve(lp, options, settings=replace(DEFAULT_SETTINGS, symmetry_work=-1))
    assert (fixed.status, fixed.objective) == (plain.status, plain.objective)
    assert fixed.nodes < plain.nodes


@pytest.mark.parametrize("seed", range(12))
def test_symmetries_that_overlap_lose_no_optimum(seed):
    """Covers of a ring by turns of one pattern and of its mirror image, with each post twinned."""
    rng, m = np.random.default_rng(seed), Draft()
    size = rng.integers(13, 20)
    posts, pattern = m.binaries((2, size), 1), rng.choice(size, 3, replace=False)
    for reach in (pattern, -pattern):
        covered = (np.arange(size)[:, None] + reach) % size
        m.add(m.at_least(np.full(size, 1 + seed % 3))[:, None], 1, posts[:, covered])
    settings = replace(DEFAULT_SETTINGS, bare_tree_work=INF)
    found = solve(lp := m.lp(rng), Options(presolve=False), settings=settings)
    assert found.objective == lp.objective(by_highs(lp))
