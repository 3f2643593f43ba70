# cython: infer_types=True
"""Half cuts (Applegate and Cook 1991): a job waits for all that come before it on its machine.

Two nodes are jobs of one machine if a binary holds an arc between them either way. In reverse, a
job leaves time for all that come after it, up to their bounds or up to the makespan.
"""

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, fabs
from cython.cimports.pyomo_surrogate.core.linalg.containers.arena import zero_floats, zero_ints
from cython.cimports.pyomo_surrogate.core.linalg.containers.lists import Lists, Triplets, record
from cython.cimports.pyomo_surrogate.core.linalg.containers.sorting import sort_by
from cython.cimports.pyomo_surrogate.core.mip.cuts.point import CutPoint
from cython.cimports.pyomo_surrogate.core.mip.cuts.pool import Pool
from cython.cimports.pyomo_surrogate.core.mip.node.domain import sign_of
from cython.cimports.pyomo_surrogate.core.mip.separators.sequences.arcs import HEAD, TAIL, Arcs
from cython.cimports.pyomo_surrogate.core.native import Floats, Ints

from pyomo_surrogate.core import tolerances
from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.mip.cuts.separator import SeparatorCall

DERIVED_SHARE = cython.declare(cython.double, tolerances.DERIVED_SHARE)
LARGEST_RISE = cython.declare(cython.double, tolerances.LARGEST_RISE)

# A job must start too early by this share of the work that comes before it.
LEAST_EXCESS = cython.declare(cython.double, 0.01)
# Chains of rows towards the makespan are followed for so many passes.
MOST_PASSES = cython.declare(cython.int, 30)


def separate(call: SeparatorCall) -> None:
    point: CutPoint = call.point
    arcs: Arcs = Arcs(point)
    if not arcs.count:
        return
    jobs: _Jobs = _Jobs(arcs, call.pool, point.work + call.most_work)
    bounds = np.reshape(point.bound[: 2 * point.columns], (-1, 2))
    jobs.cut_all(TAIL, bounds[:, 0].copy(), -1)
    paid = np.flatnonzero(call.lp.cost)
    if len(paid) == 1 and call.lp.cost[paid[0]] > 0:
        jobs.cut_all(HEAD, _tails(point, paid[0]), paid[0])
    jobs.cut_all(HEAD, bounds[:, 1].copy(), -1)


@cython.cfunc
def _tails(point: CutPoint, makespan: cython.int) -> FloatArray:
    """By how much each column stays below the makespan, through rows on the difference of two."""
    tails = np.full(point.columns, -np.inf)
    tail: Floats = tails
    tail[makespan] = 0.0
    for _ in range(MOST_PASSES):
        has_risen: cython.bint = False
        for side in range(2 * point.columns, 2 * (point.columns + point.model_rows)):
            i = (side >> 1) - point.columns
            k = point.row_start[i]
            if point.row_start[i + 1] == k + 2 and point.row_value[k] == -point.row_value[k + 1]:
                is_later: cython.int = sign_of(side) * point.row_value[k] > 0
                later, earlier = point.row_index[k + 1 - is_later], point.row_index[k + is_later]
                lag = point.bound[side] / fabs(point.row_value[k])
                lag += tail[later] - DERIVED_SHARE * (fabs(lag) + fabs(tail[later]))
                if lag > tail[earlier] and earlier != makespan:
                    tail[earlier], has_risen = lag, True
        point.work += 6.0 * point.model_rows
        if not has_risen:
            break
    return tails


@cython.final
@cython.cclass
class _Jobs:
    """Each arc lasts the `duration` of the job at one of its ends, which is the same for all.

    Time runs from the end `early` of the arcs: forwards from their tails, or else backwards.
    """

    arcs: Arcs
    point: CutPoint
    pool: Pool
    most_work: cython.double
    # At 2 × job + end, the arcs of its machines that have that end there.
    meeting: Lists
    duration: Floats
    lasting_end: cython.int
    early: cython.int
    # The column from which time is counted, or −1, and each job's earliest beginning.
    origin: cython.int
    release: Floats
    # The arcs that may come before one job.
    order: Ints
    key: Floats
    # For each job, how many of the chosen ones are of its machine.
    shared: Ints

    def __init__(self, arcs: Arcs, pool: Pool, most_work: float) -> None:
        self.arcs, self.point, self.pool, self.most_work = arcs, arcs.point, pool, most_work
        jobs = arcs.point.columns
        meeting: Triplets = Triplets(2 * arcs.count)
        least = zero_floats(2 * jobs)
        for arc in range(1, arcs.count + 1):
            for end in range(2 * arcs.is_reversible(arc)):
                place = 2 * arcs.end[2 * arc + end] + end
                record(meeting, place, arc, 0.0)
                least[place] = min(least[place] or INFINITY, arcs.length[arc])
        self.meeting = Lists(2 * jobs, meeting.count + 1)
        self.meeting.fill(meeting, True, 2 * jobs, 0)
        durations = np.reshape(least, (-1, 2))
        self.lasting_end = durations.sum(axis=0).argmax()
        self.duration = durations[:, self.lasting_end].copy()
        self.order, self.key = zero_ints(arcs.count), zero_floats(arcs.count + 1)
        self.shared = zero_ints(jobs)

    @cython.cfunc
    def cut_all(self, early: cython.int, least: FloatArray, origin: cython.int) -> cython.void:
        """`least` bounds each column, as time runs and from the origin."""
        self.early, self.origin = early, origin
        self.release = least if self.lasting_end == early else least - self.duration
        for job in range(self.point.columns):
            is_timed: cython.bint = self.duration[job] and fabs(self.release[job]) < LARGEST_RISE
            if is_timed and job != origin and self.point.work < self.most_work:
                self.cut(job, self.choose_earlier(job))

    @cython.cfunc
    def choose_earlier(self, job: cython.int) -> cython.int:
        """List arcs from jobs that are all of one machine, the last to be released first."""
        arcs, meeting, count, chosen = self.arcs, self.meeting, 0, 0
        place = 2 * job + 1 - self.early
        for k in range(meeting.start[place], meeting.end[place]):
            arc = self.order[count] = meeting.index[k]
            self.key[arc], count = -self.release[arcs.end[2 * arc + self.early]], count + 1
            self.shared[arcs.end[2 * arc + self.early]] = 0
        sort_by(self.key, self.order, count)
        for rank in range(count):
            other = arcs.end[2 * (arc := self.order[rank]) + self.early]
            if self.shared[other] == chosen and self.key[arc] < LARGEST_RISE:
                self.order[chosen], chosen = arc, chosen + 1
                for k in range(meeting.start[2 * other], meeting.end[2 * other]):
                    third = arcs.end[2 * meeting.index[k] + HEAD]
                    self.shared[third] += self.shared[third] == chosen - 1
                self.point.work += 40 + 4.0 * (meeting.end[2 * other] - meeting.start[2 * other])
        return chosen

    @cython.cfunc
    def cut(self, job: cython.int, count: cython.int) -> cython.void:
        """With as many of the listed jobs as make the cut deepest.

        Where all those are released after this job, it waits for that if the likeliest comes first.
        """
        arcs, point, own = self.arcs, self.point, self.release[job]
        lead = 0.0 if self.lasting_end == self.early else self.duration[job]
        begins = sign_of(self.early) * point.value[job] - lead
        begins += point.value[self.origin] if self.origin >= 0 else 0.0
        work, level, best, size = 0.0, -1.0, 0.0, 0
        likeliest: cython.int = 0
        waited_for: cython.int = 0
        for rank in range(count):
            arc = self.order[rank]
            before, release = point.slack(arcs.side[arc]), -self.key[arc]
            work += before * self.duration[arcs.end[2 * arc + self.early]]
            if before > level:
                level, likeliest = before, arc
            excess = min(release, own) + level * max(release - own, 0.0) + work - begins
            if excess > max(best, LEAST_EXCESS * work) and rank:
                best, size, waited_for = excess, rank + 1, likeliest
        if not size:
            return
        release = -self.key[self.order[size - 1]]
        limit = self.pool.add_slack(arcs.side[waited_for], max(release - own, 0.0))
        for rank in range(size):
            arc = self.order[rank]
            duration = self.duration[arcs.end[2 * arc + self.early]]
            limit += self.pool.add_slack(arcs.side[arc], duration)
        self.pool.draft.add(job, -sign_of(self.early))
        if self.origin >= 0:
            self.pool.draft.add(self.origin, -1.0)
        self.pool.add_draft(limit - min(release, own) - lead, point.value)
