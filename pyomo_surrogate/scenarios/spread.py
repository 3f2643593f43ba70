"""Hand LPs to an executor in chunks, a few at a time."""

import math
import os
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from itertools import islice
from queue import SimpleQueue

from pyomo_surrogate.scenarios.runner import Job, Outcome, Scenario, failure, solve_chunk

# A scenario, after its position in the table.
Task = tuple[int, Scenario]

# Enough chunks that no worker idles long at the end.
CHUNKS_PER_WORKER = 8
# Longer chunks would save little more on the cold start that opens each.
LONGEST_CHUNK = 50
# The count of numbers in a chunk, which bounds the size of a message.
LARGEST_CHUNK = 1_000_000
# One chunk to work on, and one ready for when that is done.
IN_FLIGHT_PER_WORKER = 2


def spread(
    executor: Executor,
    job: Job,
    tasks: Iterator[Task],
    count: int,
    finish: Callable[[int, Outcome], None],
) -> None:
    """Call `finish` once for each of the tasks, of which there are at most `count`."""
    workers = _workers(executor)
    longest = min(math.ceil(count / (CHUNKS_PER_WORKER * workers)), LONGEST_CHUNK)
    chunks = _chunks(tasks, longest)
    retries: deque[list[Task]] = deque()
    flying: dict[Future, list[Task]] = {}
    landed: SimpleQueue[Future] = SimpleQueue()
    has_started = False

    def send(chunk: list[Task]) -> Future:
        try:
            return executor.submit(solve_chunk, job, [scenario for _, scenario in chunk])
        except Exception as error:
            # An executor that breaks later must not cost the scenarios already solved.
            if not has_started:
                raise
            (refusal := Future[None]()).set_exception(error)
            return refusal

    try:
        while True:
            while len(flying) < IN_FLIGHT_PER_WORKER * workers and (
                chunk := retries.popleft() if retries else next(chunks, None)
            ):
                flying[future := send(chunk)] = chunk
                has_started = True
                future.add_done_callback(landed.put)
            if not flying:
                return
            chunk = flying.pop(future := landed.get())
            try:
                outcomes = future.result()
            except Exception as error:
                if len(chunk) > 1:
                    # One scenario may have killed its worker. Alone, it takes no other with it.
                    retries.extend([task] for task in chunk)
                    continue
                outcomes = [failure(error)]
            for (position, _), outcome in zip(chunk, outcomes, strict=True):
                finish(position, outcome)
    finally:
        for future in flying:
            future.cancel()


def _chunks(tasks: Iterator[Task], longest: int) -> Iterator[list[Task]]:
    for first in tasks:
        lp = first[1].lp
        fitting = LARGEST_CHUNK // (1 + lp.matrix.nonzeros + lp.rows + lp.columns)
        yield [first, *islice(tasks, max(min(longest, fitting) - 1, 0))]


def _workers(executor: Executor) -> int:
    """An Executor has no public size, so look where the standard ones and Dask's keep theirs."""
    if client := getattr(executor, "_client", None):
        size = sum(client.nthreads().values()) if hasattr(client, "nthreads") else None
    else:
        size = getattr(executor, "_max_workers", None)
    return size or os.cpu_count() or 1
