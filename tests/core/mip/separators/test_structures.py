"""The cuts for routes, machines and products: each holds, and they close their models' gaps."""

from dataclasses import replace

import numpy as np
import pytest

from pyomo_surrogate.core.mip.defaults import DEFAULT_SETTINGS
from pyomo_surrogate.core.mip.separators import cut_sets, mixing
from pyomo_surrogate.core.mip.separators.products import multiplied_rows
from pyomo_surrogate.core.mip.separators.sequences import machines, subtours
from pyomo_surrogate.core.options import Options
from pyomo_surrogate.core.solve import solve
from tests.core.mip.workers import separated, worker_of
from tests.discrete import families
from tests.discrete.oracles import by_highs
from tests.lps import INF


@pytest.mark.parametrize(
    ("separator", "family"),
    [
        (subtours, families.ordered_routes),
        (machines, families.job_shop),
        (machines, families.one_machine),
        (multiplied_rows, families.layout),
        (multiplied_rows, families.team),
        (mixing, families.maintenance),
        (cut_sets, families.routing),
    ],
    ids=lambda each: each.__name__.split(".")[-1],
)
def test_no_cut_loses_a_plan(separator, family):
    found = 0
    for seed in range(12):
        rng = np.random.default_rng(seed)
        worker = worker_of(lp := family(rng, 1).lp(rng))
        worker.implications.probe_all(np.flatnonzero(lp.whole).astype(np.int32), INF)
        matrix, limits = separated(separator.separate, worker).cuts.to_arrays(lp.columns)
        found += len(limits)
        for cut in rng.permutation(len(limits))[:2]:
            row = matrix.to_dense()[cut]
            assert row @ by_highs(replace(lp, cost=-row)) <= limits[cut] + 1e-6
    assert found >= 10


@pytest.mark.parametrize(
    ("name", "family", "scale", "seed"),
    [
        ("subtours", families.ordered_routes, 10, 1),
        ("subtours", families.ordered_routes, 10, 2),
        ("machines", families.job_shop, 12, 3),
        ("products", families.layout, 20, 1),
        ("mixing", families.maintenance, 10, 1),
    ],
)
def test_a_few_nodes_finish_only_with_them(name, family, scale, seed):
    rng, options = np.random.default_rng(seed), Options(node_limit=100)
    lp = family(rng, scale).lp(rng)
    others = tuple(each for each in DEFAULT_SETTINGS.separators if each.name != name)
    assert solve(lp, options).status == "optimal"
    without = solve(lp, options, settings=replace(DEFAULT_SETTINGS, separators=others))
    assert without.status != "optimal"
