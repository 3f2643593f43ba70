"""A fill-reducing order by nested dissection, from METIS (Karypis and Kumar 1998)."""

import numpy as np

from pyomo_surrogate.core.arrays import IntArray
from pyomo_surrogate.core.budget import Budget
from pyomo_surrogate.core.linalg.ordering.layout import LongArray

# Seconds that METIS takes for each node and each link, on a slow machine.
NODE_SECONDS, LINK_SECONDS = 7e-6, 2e-7
# Nothing can interrupt it, so it gets no graph that would take longer than this.
LONGEST_CALL = 6.0
# Two rounds of refinement do as well as ten, and hubs are best kept out of the separators' way.
SETTINGS = {"niter": 2, "pfactor": 100}


def dissection_seconds(start: LongArray) -> float:
    return NODE_SECONDS * len(start) + LINK_SECONDS * int(start[-1])


def dissection_order(start: LongArray, index: IntArray, budget: Budget) -> IntArray | None:
    """Order a symmetric graph without loops. None means that METIS is missing or out of time."""
    if dissection_seconds(start) > min(
        LONGEST_CALL, budget.deadline - budget.started - budget.elapsed
    ):
        return None
    try:
        # Not at the top: few solves get here, and every script pays for an import.
        import pymetis

        graph = pymetis.CSRAdjacency(start.astype(np.int64), index.astype(np.int64))
        order, _ = pymetis.nested_dissection(graph, options=pymetis.Options(**SETTINGS))
    except (ImportError, RuntimeError):
        return None
    return np.array(order, np.int32)
