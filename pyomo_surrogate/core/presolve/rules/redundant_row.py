# cython: infer_types=True
"""A limit that the activity cannot pass is dropped, and so is a row with no limit left.

That covers empty rows. There is nothing to undo: the dual stays zero. The same measurement finds
the forcing rows.
"""

import cython
from cython.cimports.libc.math import INFINITY
from cython.cimports.pyomo_surrogate.core.presolve.activity import measure, size, total
from cython.cimports.pyomo_surrogate.core.presolve.rounding import allowance, noise
from cython.cimports.pyomo_surrogate.core.presolve.rules.forcing_row import force
from cython.cimports.pyomo_surrogate.core.presolve.workspace import Workspace


def apply(work: Workspace) -> None:
    work.visit_rows(_reduce)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _reduce(work: Workspace, i: cython.int) -> cython.void:
    activity, limits = measure(work, i), work.limits[i]
    least, most = total(activity.least), total(activity.most)
    least_size = size(activity.least) + work.limit_size[i]
    most_size = size(activity.most) + work.limit_size[i]
    if least > limits.upper + allowance(least_size) or most < limits.lower - allowance(most_size):
        return
    lower_idle: cython.bint = least >= limits.lower - noise(least_size)
    upper_idle: cython.bint = most <= limits.upper + noise(most_size)
    if lower_idle and upper_idle:
        work.remove_row(i)
    elif least >= limits.upper - noise(least_size):
        force(work, i, -1.0)
    elif most <= limits.lower + noise(most_size):
        force(work, i, 1.0)
    elif lower_idle and limits.lower > -INFINITY:
        work.limits[i].lower = -INFINITY
        work.touch_row(i)
    elif upper_idle and limits.upper < INFINITY:
        work.limits[i].upper = INFINITY
        work.touch_row(i)
