"""Threads change no answer, let a time limit through, survive a fork, and leave nothing behind."""

import multiprocessing
import os
import sys
import time
from functools import cache

import numpy as np
import pytest

from pyomo_surrogate.core.linalg.cholesky import factor, normal
from pyomo_surrogate.core.linalg.cholesky.normal import NormalEquations
from pyomo_surrogate.core.linalg.ordering.symbolic import analyse
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.methods.newton import newton
from pyomo_surrogate.core.methods.protocol import Task
from pyomo_surrogate.core.options import Options
from pyomo_surrogate.core.problem import Problem
from pyomo_surrogate.core.runtime.budget import Budget, OutOfTime
from pyomo_surrogate.core.runtime.machine import crew
from tests.core.linalg.meshes import mesh


@pytest.fixture(autouse=True)
def eager_threads(monkeypatch):
    monkeypatch.setattr(normal, "ENTRIES_PER_THREAD", 1)
    monkeypatch.setattr(crew, "usable_cores", lambda: 5)


@cache
def analysed():
    """A mesh with a dense column, whose factor has domains and a top of large panels."""
    grid = mesh(20, 20, 22)
    matrix = SparseMatrix.hstack(grid, SparseMatrix.from_dense(np.ones((grid.shape[0], 1))))
    return matrix, analyse(matrix, Budget())


def answer(equations):
    matrix, rng = analysed()[0], np.random.default_rng(0)
    (weights, f), (diagonal, g) = (0.1 + rng.random((2, size)) for size in matrix.shape[::-1])
    equations.factorise(weights, diagonal)
    dx, dy = equations.solve(f, g)
    assert np.abs(matrix @ dx + diagonal * dy - g).max() < 1e-9
    return np.r_[dx, dy].tobytes()


@pytest.mark.parametrize("avx2", [True, False])
def test_any_number_of_threads_gives_the_same_bits(avx2, monkeypatch):
    monkeypatch.setattr(factor, "ALLOW_AVX2", avx2)
    answers = {answer(NormalEquations(*analysed(), Budget(), threads)) for threads in (1, 2, 5)}
    assert len(answers) == 1


def test_newton_takes_the_same_steps_on_any_number_of_threads():
    matrix, rng = mesh(120, 120), np.random.default_rng(1)
    cost, flow = rng.random((2, matrix.shape[1]))
    lp = Problem(matrix, cost, 0 * flow, 1 + flow, matrix @ flow, matrix @ flow)

    def third_point(threads):
        steps = newton(Task(lp, Options(threads=threads)))
        point = [next(steps) for _ in range(3)][-1].point
        return np.r_[point.x, point.y].tobytes()

    assert third_point(1) == third_point(3)


@pytest.mark.parametrize("threads", [1, 3])
def test_the_time_limit_stops_a_factorisation_and_spoils_no_later_one(threads):
    budget = Budget(seconds=0)
    equations = NormalEquations(*analysed(), budget, threads)
    with pytest.raises(OutOfTime):
        all(answer(equations) for _ in range(200))
    budget.deadline = np.inf
    assert answer(equations) == answer(NormalEquations(*analysed(), budget))


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_forked_child_can_use_and_drop_a_crew_whose_threads_it_lacks():
    held = [NormalEquations(*analysed(), Budget(), 3)]
    expected = answer(held[0])
    child = multiprocessing.get_context("fork").Process(
        target=lambda: os._exit(answer(held.pop()) != expected), daemon=True
    )
    child.start()
    child.join(120)
    assert child.exitcode == 0


@pytest.mark.skipif(sys.platform != "linux", reason="counts threads as Linux does")
def test_the_threads_end_with_their_crew():
    before = set(os.listdir("/proc/self/task"))
    workers = crew.Crew(4)
    started = set(os.listdir("/proc/self/task")) - before
    assert len(started) == 3
    del workers
    for _ in range(6000):
        if not (left := started & set(os.listdir("/proc/self/task"))):
            break
        time.sleep(0.01)
    assert not left
