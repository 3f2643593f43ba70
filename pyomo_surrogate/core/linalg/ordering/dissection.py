"""A fill-reducing order by nested dissection, from METIS (Karypis and Kumar 1998).

METIS takes SIGTERM for the whole process, so it runs in a child unless that can be prevented.
"""

import os
import sys
from pathlib import Path
from types import ModuleType

import numpy as np

from pyomo_surrogate.core.arrays import IntArray
from pyomo_surrogate.core.linalg.ordering import metis_trap
from pyomo_surrogate.core.linalg.ordering.layout import LongArray
from pyomo_surrogate.core.runtime.budget import Budget
from pyomo_surrogate.core.runtime.machine.memory import available_memory

# Seconds that METIS takes for each node and each link, on a slow machine.
NODE_SECONDS, LINK_SECONDS = 7e-6, 2e-7
# Nothing can interrupt it, so it gets no graph that would take longer than this.
LONGEST_CALL = 6.0
# A call that may take longer than this is worth a child process, which Ctrl-C can end.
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
    """Order a symmetric graph without loops. None means that METIS cannot run, or not in time."""
    if dissection_seconds(start) > min(LONGEST_CALL, budget.seconds_left):
        return None
    try:
        # Not at the top: few solves get here, and every script pays for an import.
        import pymetis
    except ImportError:
        return None
    has_room = available_memory() > AMPLE_BYTES * (len(start) + len(index))
    is_short = dissection_seconds(start) <= LONGEST_CALL_HERE
    if (is_short or not _can_start_python()) and has_room and metis_trap.can_disarm():
        return _order_here(pymetis, start, index)
    return _order_in_child(start, index) if _can_start_python() else None


def _order_here(pymetis: ModuleType, start: LongArray, index: IntArray) -> IntArray | None:
    graph = pymetis.CSRAdjacency(start.astype(np.int64), index.astype(np.int64))
    options = pymetis.Options(**SETTINGS)
    try:
        with metis_trap.disarmed():
            order, _ = pymetis.nested_dissection(graph, options=options)
    except RuntimeError:
        return None
    return np.array(order, np.int32)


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
