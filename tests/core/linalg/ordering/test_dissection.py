"""METIS traps SIGTERM, and the process must get it all the same."""

import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

from pyomo_surrogate.core.budget import Budget
from pyomo_surrogate.core.linalg.ordering import dissection

pymetis = pytest.importorskip("pymetis")

# Another process sends the signal, as it would in use. It orders until the signal comes.
SCRIPT = """
import os, signal, subprocess, sys, threading
from tests.core.linalg.ordering.test_dissection import Budget, dissection, ring

def order():
    graph = ring(150_000)
    subprocess.Popen(["sh", "-c", f"sleep 0.1; kill -TERM {os.getpid()}"])
    for _ in range(10):
        dissection.dissection_order(*graph, Budget())

if "handled" in sys.argv:
    signal.signal(signal.SIGTERM, lambda *_: os._exit(7))
threading.Thread(target=order).start() if "thread" in sys.argv else order()
"""


def ring(size):
    index = (np.arange(size)[:, None] + [-7, -1, 1, 7]) % size
    return np.arange(0, 4 * size + 1, 4), index.ravel().astype(np.int32)


def fail(*_, **__):
    raise RuntimeError("METIS_NodeND failed")


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals")
@pytest.mark.parametrize(
    ("arguments", "code"), [([], -signal.SIGTERM), (["handled"], 7), (["handled", "thread"], 7)]
)
def test_sigterm_does_what_it_would_without_metis(arguments, code):
    root = Path(__file__).parents[4]
    done = subprocess.run([sys.executable, "-c", SCRIPT, *arguments], cwd=root, timeout=120)
    assert done.returncode == code


def test_another_thread_gets_the_same_order():
    with ThreadPoolExecutor(1) as pool:
        other = pool.submit(dissection.dissection_order, *ring(900), Budget()).result()
    assert other.tolist() == dissection.dissection_order(*ring(900), Budget()).tolist()


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals")
def test_a_short_call_raises_the_signal_that_ended_it(monkeypatch):
    monkeypatch.setattr(pymetis, "nested_dissection", fail)
    monkeypatch.setattr(signal, "raise_signal", (raised := []).append)
    monkeypatch.setattr(dissection, "_gets_sigterm", lambda: True)
    assert dissection.dissection_order(*ring(900), Budget()) is None
    assert raised == [signal.SIGTERM]


def test_a_lack_of_memory_is_not_taken_for_a_signal(monkeypatch):
    monkeypatch.setattr(pymetis, "nested_dissection", fail)
    monkeypatch.setattr(signal, "raise_signal", (raised := []).append)
    monkeypatch.setattr(dissection, "available_memory", lambda: 0)
    monkeypatch.setattr(sys, "frozen", True, raising=False)
    assert dissection.dissection_order(*ring(900), Budget()) is None
    assert not raised
