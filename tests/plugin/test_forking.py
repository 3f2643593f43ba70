"""A child that is forked before or after a threaded solve can solve too."""

import multiprocessing
import os

import pytest

from models import dispatch
from pyomo_surrogate.core.linalg.cholesky import normal
from pyomo_surrogate.core.runtime.machine import crew
from tests.emulation import not_under
from tests.plugin.examples import highs_optimum, legacy_solver, optimum_of


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
@not_under("qemu", "QEMU 7 aborts when the forked child of a process with threads starts one")
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.parametrize("method", ["auto", "newton", "sweep"])
def test_parent_and_children_reach_the_optimum(method, monkeypatch):
    monkeypatch.setattr(normal, "ENTRIES_PER_THREAD", 1)
    monkeypatch.setattr(crew, "usable_cores", lambda: 3)
    model, solver = dispatch.build(300), legacy_solver(method=method, threads=3)
    expected = pytest.approx(highs_optimum(model))

    def solves():
        return all(optimum_of(model, solver, warmstart=w) == expected for w in (None, False))

    for _ in ("before", "after"):
        child = multiprocessing.get_context("fork").Process(
            target=lambda: os._exit(not solves()), daemon=True
        )
        child.start()
        assert solves()
        child.join(120)
        assert child.exitcode == 0
