"""METIS traps SIGTERM, and the process must get it all the same."""

import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

from pyomo_surrogate.core.linalg.ordering import dissection
from pyomo_surrogate.core.runtime.budget import Budget

pytest.importorskip("pymetis")

# Another process sends the signal, as it would in use. It orders until the signal comes.
SCRIPT = """
import os, signal, subprocess, sys, threading
from tests.core.linalg.ordering.test_dissection import Budget, dissection, ring

def order():
    graph = ring(20_000)
    dissection.dissection_order(*ring(900), Budget())
    subprocess.Popen(["sh", "-c", f"sleep 0.1; kill -TERM {os.getpid()}"])
    for _ in range(3_000_000 // len(graph[0])):
        dissection.dissection_order(*graph, Budget())

if "handled" in sys.argv:
    signal.signal(signal.SIGTERM, lambda *_: os._exit(7))
threading.Thread(target=order).start() if "thread" in sys.argv else order()
"""


def ring(size):
    index = (np.arange(size)[:, None] + [-7, -1, 1, 7]) % size
    return np.arange(0, 4 * size + 1, 4), index.ravel().astype(np.int32)


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals")
@pytest.mark.parametrize("case", ["plain", "handled", "handled thread"])
def test_sigterm_does_what_it_would_without_metis(case):
    arguments, code = case.split(), 7 if "handled" in case else -signal.SIGTERM
    root = Path(__file__).parents[4]
    done = subprocess.run([sys.executable, "-c", SCRIPT, *arguments], cwd=root, timeout=120)
    assert done.returncode == code


def test_another_thread_gets_the_same_order():
    with ThreadPoolExecutor(1) as pool:
        other = pool.submit(dissection.dissection_order, *ring(900), Budget()).result()
    assert other.tolist() == dissection.dissection_order(*ring(900), Budget()).tolist()


def test_a_frozen_program_does_without_metis(monkeypatch):
    monkeypatch.setattr(sys, "frozen", True, raising=False)
    assert dissection.dissection_order(*ring(900), Budget()) is None
