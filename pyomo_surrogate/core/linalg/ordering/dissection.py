"""A fill-reducing order by nested dissection, from METIS (Karypis and Kumar 1998).

METIS takes SIGTERM for its process, and aborts it for lack of memory, so it runs in a child.
"""

import os
import sys
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from pyomo_surrogate.core.arrays import IntArray
from pyomo_surrogate.core.linalg.ordering.layout import LongArray
from pyomo_surrogate.core.runtime.budget import Budget

# Seconds that METIS takes for each node and each link, on a slow machine.
NODE_SECONDS, LINK_SECONDS = 7e-6, 2e-7
# It heeds no time limit, so it gets no graph that would take more seconds than these.
LONGEST_CALL = 6.0
# Two rounds of refinement do as well as ten, and hubs are best kept out of the separators' way.
SETTINGS = {"niter": 2, "pfactor": 100}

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
    return _order_in_child(start, index) if find_spec("pymetis") and _can_start_python() else None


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
