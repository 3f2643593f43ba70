"""Threads change no answer, and give way where they do not help."""

import multiprocessing
from types import SimpleNamespace

import numpy as np
import pytest

from pyomo_surrogate.core.methods.sweep import team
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
    monkeypatch.setattr(team, "WORK_PER_THREAD", 1)
    monkeypatch.setattr(team, "PENALTY", 0)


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


class Machine:
    """Stands in for the kernels and the clock: a step alone takes a millisecond."""

    def __init__(self, monkeypatch, threaded_step):
        self.threaded_step, self.now, self.threads = threaded_step, 0.0, []
        monkeypatch.setattr(crew, "usable_cores", lambda: 4)
        monkeypatch.setattr(team, "perf_counter", lambda: self.now)
        # By its number, the seconds for which another process holds a step up.
        self.delays = {}

    def run(self, age, steps, workers, record):
        threads = workers.size
        self.now += steps * (1e-3 if threads == 1 else self.threaded_step)
        self.now += sum(self.delays.get(len(self.threads) + k, 0) for k in range(steps))
        self.threads += [threads] * steps

    def seconds_for(self, members, rounds, work=10**6):
        started = self.now
        for _ in range(rounds):
            members.run(SimpleNamespace(work=work, stepper=self), 0, 64)
        return self.now - started


@pytest.mark.parametrize(
    ("asked", "work", "used"),
    [(None, 10**6, 4), (1, 10**6, 1), (3, 10**6, 3), (9, 10**6, 4), (4, 99, 1)],
)
def test_threads_are_limited_by_the_option_the_cores_and_the_work(asked, work, used, monkeypatch):
    machine = Machine(monkeypatch, threaded_step=5e-4)
    machine.seconds_for(team.Team(asked), 3, work)
    assert len(machine.threads) == 3 * 64
    assert max(machine.threads) == used


@pytest.mark.parametrize("step", range(team.SAMPLE_STEPS))
def test_a_time_slice_lost_alone_does_not_make_slow_threads_look_good(step, monkeypatch):
    machine = Machine(monkeypatch, threaded_step=3e-3)
    machine.delays[step] = 0.0156
    assert machine.seconds_for(team.Team(None), 100) < 1.1 * 100 * 64e-3


def test_threads_leave_busy_cores_and_return_to_free_ones(monkeypatch):
    machine = Machine(monkeypatch, threaded_step=2e-2)
    members, alone = team.Team(None), 100 * 64e-3
    assert machine.seconds_for(members, 100) < 1.1 * alone
    machine.threaded_step = 3e-4
    assert machine.seconds_for(members, 100) < 0.5 * alone
