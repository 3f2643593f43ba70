"""Threads change no answer."""

import multiprocessing

import numpy as np
import pytest

from pyomo_surrogate.core.methods.sweep import sweeper as sweeping
from pyomo_surrogate.core.methods.sweep.sweeper import Sweeper
from pyomo_surrogate.core.runtime.machine import crew
from tests.core.methods.sweep.problems import covering_lp


def swept(threads):
    sweeper = Sweeper(covering_lp(), None, threads)
    while sweeper.steps < 140:
        sweeper.advance(140 - sweeper.steps)
    return np.r_[sweeper.point().x, sweeper.point().y, sweeper.distance]


@pytest.fixture
def eager_threads(monkeypatch):
    monkeypatch.setattr(sweeping, "WORK_PER_THREAD", 1)


@pytest.mark.usefixtures("eager_threads")
@pytest.mark.parametrize("threads", [2, 3, 5])
def test_any_number_of_threads_gives_the_same_bits(threads, monkeypatch):
    monkeypatch.setattr(crew, "usable_cores", lambda: threads)
    assert swept(threads).tobytes() == swept(1).tobytes()


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.usefixtures("eager_threads")
def test_a_child_forked_after_threads_have_run_does_not_hang():
    expected = swept(2)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        np.testing.assert_array_equal(pool.apply_async(swept, (2,)).get(timeout=120), expected)
