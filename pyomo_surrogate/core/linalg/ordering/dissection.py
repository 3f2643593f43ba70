"""A fill-reducing order by nested dissection, from METIS (Karypis and Kumar 1998).

While METIS runs, its own handler takes SIGTERM for the whole process. On METIS's thread that ends
the call with an error, the same as for a lack of memory, unless it strikes inside `malloc`,
whose lock then stays held. On any other thread it crashes.
"""

import os
import signal
import sys
import threading
from contextlib import suppress
from pathlib import Path
from types import ModuleType

import numpy as np

from pyomo_surrogate.core.arrays import IntArray
from pyomo_surrogate.core.budget import Budget
from pyomo_surrogate.core.linalg.machine.memory import available_memory
from pyomo_surrogate.core.linalg.ordering.layout import LongArray

# Seconds that METIS takes for each node and each link, on a slow machine.
NODE_SECONDS, LINK_SECONDS = 7e-6, 2e-7
# Nothing can interrupt it, so it gets no graph that would take longer than this.
LONGEST_CALL = 6.0
# A call that may take longer than this is worth a child process, which keeps the signals apart.
LONGEST_CALL_HERE = 1.0
# Two rounds of refinement do as well as ten, and hubs are best kept out of the separators' way.
SETTINGS = {"niter": 2, "pfactor": 100}
# For each node and each link: several times what METIS needs.
AMPLE_BYTES = 300

# It reads the number of starts, the starts and the index, and writes the order, in 64 bits each.
_CHILD = f"""
import array, sys, pymetis
numbers = memoryview(sys.stdin.buffer.read()).cast("q")
graph = pymetis.CSRAdjacency(numbers[1 : 1 + numbers[0]], numbers[1 + numbers[0] :])
order, _ = pymetis.nested_dissection(graph, options=pymetis.Options(**{SETTINGS}))
sys.stdout.buffer.write(array.array("q", order))
"""


def dissection_seconds(start: LongArray) -> float:
    return NODE_SECONDS * len(start) + LINK_SECONDS * int(start[-1])


def dissection_order(start: LongArray, index: IntArray, budget: Budget) -> IntArray | None:
    """Order a symmetric graph without loops. None means that METIS is missing or out of time."""
    if dissection_seconds(start) > min(LONGEST_CALL, budget.seconds_left):
        return None
    try:
        # Not at the top: few solves get here, and every script pays for an import.
        import pymetis
    except ImportError:
        return None
    has_room = available_memory() > AMPLE_BYTES * (len(start) + len(index))
    # With room, and on the thread that gets the signals, a failure means SIGTERM.
    fails_by_signal = has_room and _gets_sigterm()
    is_short = dissection_seconds(start) <= LONGEST_CALL_HERE
    if (fails_by_signal and is_short) or not _can_start_python():
        return _order_here(pymetis, start, index, fails_by_signal)
    return _order_in_child(start, index)


def _gets_sigterm() -> bool:
    return (
        threading.current_thread() is threading.main_thread()
        and hasattr(signal, "pthread_sigmask")
        and signal.SIGTERM not in signal.pthread_sigmask(signal.SIG_BLOCK, ())
    )


def _order_here(
    pymetis: ModuleType, start: LongArray, index: IntArray, fails_by_signal: bool
) -> IntArray | None:
    graph = pymetis.CSRAdjacency(start.astype(np.int64), index.astype(np.int64))
    options, order = pymetis.Options(**SETTINGS), None
    with suppress(RuntimeError):
        order = np.array(pymetis.nested_dissection(graph, options=options)[0], np.int32)
    is_main = threading.current_thread() is threading.main_thread()
    if is_main and callable(handler := signal.getsignal(signal.SIGTERM)):
        # METIS has put it back with other flags, with which it would interrupt no wait.
        signal.signal(signal.SIGTERM, handler)
    if order is None and fails_by_signal:
        # METIS has jumped out of its handler, which leaves the signal blocked.
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGTERM])
        signal.raise_signal(signal.SIGTERM)
    return order


def _can_start_python() -> bool:
    """In a frozen or embedded program, `sys.executable` is that program."""
    name = Path(sys.executable or "").name.lower()
    return name.startswith("python") and not getattr(sys, "frozen", False)


def _order_in_child(start: LongArray, index: IntArray) -> IntArray | None:
    import subprocess

    try:
        done = subprocess.run(
            [sys.executable, "-P", "-c", _CHILD],
            input=np.concatenate(([len(start)], start, index), dtype=np.int64).tobytes(),
            capture_output=True,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, map(str, sys.path)))},
        )
    except OSError:
        return None
    if done.returncode or len(done.stdout) != 8 * (len(start) - 1):
        return None
    return np.frombuffer(done.stdout, np.int64).astype(np.int32)
