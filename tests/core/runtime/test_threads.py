"""BLAS has one thread during a solve, and afterwards is the user's again."""

import ctypes
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest
import threadpoolctl

from pyomo_surrogate.core.runtime.machine import crew, threads
from pyomo_surrogate.core.runtime.machine.threads import single_threaded_blas


@pytest.fixture(autouse=True)
def fresh_libraries(monkeypatch):
    monkeypatch.setattr(threads, "_libraries", cache(threads._libraries.__wrapped__))


def limits():
    found = threadpoolctl.threadpool_info()
    return {each["num_threads"] for each in found if each["user_api"] == "blas"}


@contextmanager
def overlapping_solves(look):
    """The first to begin is the first to end. Their threads live on, as a pool's do."""
    with ThreadPoolExecutor(1) as first, ThreadPoolExecutor(1) as second:
        solves = [(pool, single_threaded_blas()) for pool in (first, second)]
        seen = []
        for pool, solve in solves:
            pool.submit(solve.__enter__).result()
        for pool, solve in solves:
            seen.append(pool.submit(look).result())
            pool.submit(solve.__exit__, None, None, None).result()
        yield seen, [pool.submit(look).result() for pool, _ in solves]


@pytest.mark.skipif(
    "openblas" not in np.show_config("dicts")["Build Dependencies"]["blas"]["name"],
    reason="needs NumPy's usual OpenBLAS",
)
class TestOpenBlas:
    def test_solves_on_other_threads_leave_the_limit_to_the_user(self):
        before = limits()
        with overlapping_solves(limits) as (during, _):
            assert during == [{1}, {1}]
            assert limits() == before
            with threadpoolctl.threadpool_limits(3):
                assert limits() == {3}

    def test_a_solve_within_the_user_s_limit_on_another_thread(self):
        with threadpoolctl.threadpool_limits(3), overlapping_solves(limits) as (during, after):
            assert (during, after) == ([{1}, {1}], [{3}, {3}])


class Mkl:
    """Each thread has a limit of its own, or 0 to follow the process."""

    internal_api, check_symbols = "mkl", ("MKL_Set_Num_Threads_Local",)

    def __init__(self):
        self.shared, self.own, self.calls = 8, threading.local(), threading.Semaphore(0)
        function = ctypes.CFUNCTYPE(None, ctypes.c_int)(self.calls.release)
        self.dynlib = SimpleNamespace(MKL_Set_Num_Threads_Local=function)

    @property
    def num_threads(self):
        return getattr(self.own, "limit", 0) or self.shared

    def set_num_threads(self, limit):
        before, self.own.limit = getattr(self.own, "limit", 0), limit
        return before


@pytest.fixture
def mkl(monkeypatch):
    found = SimpleNamespace(lib_controllers=[library := Mkl()])
    controller = SimpleNamespace(select=lambda user_api: found)
    monkeypatch.setattr(threadpoolctl, "ThreadpoolController", lambda: controller)
    return library


def test_a_limit_for_each_thread_is_set_and_restored_on_each(mkl):
    with overlapping_solves(lambda: mkl.num_threads) as (during, after):
        assert (during, after) == ([1, 1], [8, 8])
    with single_threaded_blas():
        assert mkl.num_threads == 1
    mkl.shared = 5
    assert mkl.num_threads == 5


def test_each_worker_of_a_crew_sets_such_a_limit_too(mkl):
    workers = crew.Crew(3)
    assert all(mkl.calls.acquire(timeout=60) for _ in range(workers.size - 1))
