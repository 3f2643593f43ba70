"""`auto`: `newton`, unless its factorisations are dear enough to give `sweep` the first try."""

from collections.abc import Iterator

from pyomo_surrogate.core.linalg.symbolic import TooDear
from pyomo_surrogate.core.methods.newton import newton
from pyomo_surrogate.core.methods.protocol import Proposal, Task
from pyomo_surrogate.core.methods.sweep import sweep


def auto(task: Task) -> Iterator[Proposal]:
    try:
        task.memory.layout(task.lp.matrix, task.budget)
    except TooDear:
        yield from sweep(task)
        return
    yield from newton(task)
