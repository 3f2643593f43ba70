"""Hand LPs to an executor in chunks, a few at a time."""

import math
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from itertools import islice
from queue import Empty, SimpleQueue
from time import monotonic

from pyomo_surrogate.core.errors import SurrogateError
from pyomo_surrogate.core.runtime.machine.cores import usable_cores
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
# Seconds between two looks at the size of a cluster, which may grow or shrink.
RECOUNT_SECONDS = 1.0


class BrokenPool(SurrogateError, BrokenProcessPool):
    """The executor was broken before it got any scenario."""


def spread(
    executor: Executor,
    job: Job,
    tasks: Iterator[Task],
    count: int,
    finish: Callable[[int, Outcome], None],
) -> None:
    """Call `finish` once for each of the tasks, of which there are at most `count`."""
    workers, counted_at = _workers(executor) or usable_cores(), monotonic()
    chunks = _chunks(tasks, lambda: math.ceil(count / (CHUNKS_PER_WORKER * workers)))
    retries: deque[list[Task]] = deque()
    flying: dict[Future, list[Task]] = {}
    landed: SimpleQueue[Future] = SimpleQueue()
    has_started = False

    def send(chunk: list[Task]) -> Future:
        try:
            return executor.submit(solve_chunk, job, [scenario for _, scenario in chunk])
        except Exception as error:
            # An executor that breaks later must not cost the scenarios already solved.
            if not has_started and isinstance(error, BrokenExecutor):
                raise BrokenPool(
                    "The executor is broken, since one of its workers died earlier or could not "
                    "start. No scenario was solved. Make a new executor, and in a script make it "
                    "under `if __name__ == '__main__':`."
                ) from error
            if not has_started:
                raise
            (refusal := Future[None]()).set_exception(error)
            return refusal

    try:
        while True:
            if monotonic() >= counted_at + RECOUNT_SECONDS:
                workers, counted_at = _workers(executor) or workers, monotonic()
            while len(flying) < IN_FLIGHT_PER_WORKER * workers and (
                chunk := retries.popleft() if retries else next(chunks, None)
            ):
                flying[future := send(chunk)] = chunk
                has_started = True
                future.add_done_callback(landed.put)
            if not flying:
                return
            try:
                chunk = flying.pop(future := landed.get(timeout=RECOUNT_SECONDS))
            except Empty:
                continue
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


def _chunks(tasks: Iterator[Task], share: Callable[[], int]) -> Iterator[list[Task]]:
    """`share` is the length that suits the present number of workers."""
    for first in tasks:
        lp = first[1].lp
        fitting = LARGEST_CHUNK // (1 + lp.matrix.nonzeros + lp.rows + lp.columns)
        yield [first, *islice(tasks, max(min(share(), LONGEST_CHUNK, fitting) - 1, 0))]


def _workers(executor: Executor) -> int:
    """0 if unknown. An Executor has no public size, so look where the usual ones keep theirs."""
    if hasattr(client := getattr(executor, "_client", None), "nthreads"):
        # If the scheduler is gone, the futures say so, scenario by scenario.
        with suppress(Exception):
            return sum(client.nthreads().values())  # type: ignore[union-attr]
    return getattr(executor, "_max_workers", None) or 0
