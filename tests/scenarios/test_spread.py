"""Scenarios on executors."""

import multiprocessing
import os
import pickle
import signal
import threading
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

from models import dispatch
from pyomo_surrogate import OptionError, SurrogateError, solve_scenarios
from pyomo_surrogate.scenarios import spread
from pyomo_surrogate.scenarios.spread import IN_FLIGHT_PER_WORKER
from tests.plugin.examples import wyndor

# The first has no solution, and the profit of the others is 18 + hours.
HOURS = pd.DataFrame({"hours": [-1, *np.linspace(12, 24, 79)]})


def assert_all_there(found):
    assert found.summary["status"].tolist() == ["infeasible"] + ["optimal"] * 79
    assert found.summary["objective"][1:].tolist() == pytest.approx(18 + HOURS["hours"][1:])
    assert found.variables["x"][1:].tolist() == pytest.approx((HOURS["hours"][1:] - 12) / 3)


class Watched(ThreadPoolExecutor):
    """Notes what it is sent. `fails` says of a chunk whether it kills its worker."""

    def __init__(self, fails=lambda chunk: False):
        super().__init__(2)
        self.fails, self.sent, self.futures, self.most_in_flight = fails, [], [], 0

    def submit(self, function, job, chunk):
        def work():
            if self.fails(chunk):
                raise OSError("worker lost")
            return function(job, chunk)

        self.sent.append((job, chunk))
        self.futures.append(super().submit(work))
        self.most_in_flight = max(self.most_in_flight, sum(not f.done() for f in self.futures))
        return self.futures[-1]


def test_workers_get_arrays_in_chunks_a_few_at_a_time():
    with Watched() as pool:
        assert_all_there(solve_scenarios(wyndor(), HOURS, pool))
    assert 2 < len(pool.sent) < len(HOURS) / 2
    assert pool.most_in_flight <= 2 * IN_FLIGHT_PER_WORKER
    assert {job.options.threads for job, _ in pool.sent} == {1}
    assert b"pyomo." not in pickle.dumps(pool.sent)


def test_workers_break_ties_without_getting_the_model():
    m = wyndor()
    m.spare = pyo.Var(bounds=(0, 7))
    with Watched() as pool:
        found = solve_scenarios(m, HOURS, pool, tie_break=[(m.hours - 18.01) * m.spare])
    assert_all_there(found)
    assert found.variables["spare"][1:].tolist() == [7] * 40 + [0] * 39
    assert b"pyomo." not in pickle.dumps(pool.sent)


def test_a_scenario_that_kills_its_worker_takes_no_other_along():
    with Watched(fails=lambda chunk: any(24 in each.lp.row_upper for each in chunk)) as pool:
        summary = solve_scenarios(wyndor(), HOURS, pool).summary
    assert summary["status"][1:].tolist() == ["optimal"] * 78 + ["error"]
    assert summary["error"][79] == "OSError: worker lost"


def test_an_executor_that_breaks_keeps_what_was_solved():
    class Breaking(Watched):
        def submit(self, *arguments):
            if len(self.sent) == 3:
                raise RuntimeError("broken")
            return super().submit(*arguments)

    with Breaking() as pool:
        summary = solve_scenarios(wyndor(), HOURS, pool).summary
        solved = sum(len(chunk) for _, chunk in pool.sent)
        assert (summary["status"] == "error").tolist() == [row >= solved for row in range(80)]
        with pytest.raises(RuntimeError, match="broken"):
            solve_scenarios(wyndor(), HOURS, pool)


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals")
def test_ctrl_c_cancels_what_waits_and_restores_the_model():
    main = threading.get_ident()

    class Stuck(Executor):
        _max_workers = 1

        def submit(self, *arguments):
            futures.append(Future())
            if len(futures) == IN_FLIGHT_PER_WORKER:
                threading.Timer(0.2, signal.pthread_kill, (main, signal.SIGINT)).start()
            return futures[-1]

    m, futures = wyndor(), []
    # A test run in the background starts with SIGINT ignored.
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            solve_scenarios(m, HOURS, Stuck())
    finally:
        signal.signal(signal.SIGINT, handler)
    assert [future.cancelled() for future in futures] == [True] * IN_FLIGHT_PER_WORKER
    assert m.hours.value == 18


def test_a_process_pool_gives_what_this_process_gives():
    m = dispatch.build(200)
    usual = pd.Series({demand.name: demand.value for demand in m.demand.values()})
    scenarios = pd.DataFrame([usual * share for share in np.linspace(0.8, 1.2, 10)])
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        pooled = solve_scenarios(m, scenarios, pool).summary
    assert set(pooled["status"]) == {"optimal"}
    pd.testing.assert_frame_equal(pooled, solve_scenarios(m, scenarios).summary, rtol=1e-8)


@pytest.fixture(scope="module")
def client():
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}
    with (
        # Dask would call a dead worker for half a minute.
        pytest.importorskip("dask").config.set({"distributed.comm.timeouts.connect": "5s"}),
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


def test_a_dask_cluster(client):
    assert_all_there(solve_scenarios(wyndor(), HOURS, client.get_executor()))
    with pytest.raises(OptionError, match="get_executor"):
        solve_scenarios(wyndor(), HOURS, client)


def test_no_scenario_is_lost_when_a_dask_worker_dies(client, tmp_path):
    grave = tmp_path / "died"

    def die_once(function, job, chunk):
        if 15 < chunk[0].lp.row_upper[-1] < 16 and not grave.exists():
            grave.touch()
            os._exit(1)
        return function(job, chunk)

    executor = client.get_executor()
    submit = executor.submit
    executor.submit = lambda *arguments: submit(die_once, *arguments)
    assert_all_there(solve_scenarios(wyndor(), HOURS, executor))
    assert grave.exists()


def test_a_cluster_that_starts_empty_gets_work_for_all_that_join(monkeypatch):
    monkeypatch.setattr(spread, "RECOUNT_SECONDS", 0.01)
    monkeypatch.setattr(spread, "usable_cores", lambda: 1)
    sizes, waiting = iter([0, 0]), []

    class Growing(Executor):
        """Nothing runs until five workers have two chunks each."""

        _client = SimpleNamespace(nthreads=lambda: dict.fromkeys(range(next(sizes, 5)), 1))
        count = 0

        def submit(self, *call):
            waiting.append((future := Future(), call))
            self.count += 1
            while waiting and self.count >= 5 * IN_FLIGHT_PER_WORKER:
                ready, (function, *arguments) = waiting.pop()
                ready.set_result(function(*arguments))
            return future

    def give_up():
        for future, _ in waiting:
            future.set_exception(SystemExit("The cluster's growth went unseen."))

    (timer := threading.Timer(60, give_up)).start()
    try:
        assert_all_there(solve_scenarios(wyndor(), HOURS, Growing()))
    finally:
        timer.cancel()


def test_a_pool_that_is_already_broken_says_what_to_do():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert isinstance(pool.submit(os._exit, 1).exception(), BrokenProcessPool)
        with pytest.raises(SurrogateError, match="Make a new executor") as caught:
            solve_scenarios(wyndor(), HOURS, pool)
    assert isinstance(caught.value, BrokenProcessPool)
