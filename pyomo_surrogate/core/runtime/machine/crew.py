"""Threads for the kernels. A job's parts depend on the data alone, and so does its result."""

import cython
from cython.cimports.pyomo_surrogate.core.runtime.machine.crew import (
    MOST_LIMITERS,
    Job,
    await_flag,
    close_pool,
    open_pool,
    share_job,
)

from pyomo_surrogate.core.runtime.machine.cores import usable_cores
from pyomo_surrogate.core.runtime.machine.threads import thread_limiters

# Sparse kernels are bound by memory, so more threads than this seldom help unless asked for.
DEFAULT_THREADS = 8


def thread_limit(asked: int | None) -> int:
    return min(asked or DEFAULT_THREADS, usable_cores())


class Crew:
    """The calling thread and `size` − 1 more, which end when the crew is dropped."""

    def __init__(self, size: int = 1) -> None:
        self.size = size
        if size > 1:
            limiters = cython.declare(cython.size_t[4], [0, 0, 0, 0])
            for k, address in enumerate(thread_limiters()[:MOST_LIMITERS]):
                limiters[k] = address
            self.pool = open_pool(size - 1, limiters)

    def __dealloc__(self):  # type: ignore[no-untyped-def]
        if self.pool:
            close_pool(self.pool)

    def run(self, job: Job, context: cython.p_void, parts: cython.Py_ssize_t) -> cython.int:
        """Call job(context, part, thread) for each part. The threads are numbered from 0."""
        part: cython.Py_ssize_t
        if self.pool and parts > 1:
            return share_job(self.pool, job, context, parts)
        for part in range(parts):
            job(context, part, 0)
        return 0

    def wait_for(self, flag: cython.p_long) -> cython.bint:
        """Wait for an earlier part to raise the flag. False means that the job has failed."""
        return not self.pool or await_flag(self.pool, flag)
