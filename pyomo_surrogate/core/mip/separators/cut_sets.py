# cython: infer_types=True
"""What a set of nodes needs must come in on arcs that are open (Ortega and Wolsey 2003).

A sum of balance rows reads Σ inflow ≥ demand. An inflow that a switch shuts off may be replaced by
the demand times that switch. Along a path the demand so far will do, which gives the (l, S)
inequalities of lot sizing (Van Roy and Wolsey 1985). A demand beyond one arc's capacity needs a
whole number of them, each of which counts for the last one's load (Magnanti and others 1993).
"""

import cython
from cython.cimports.libc.math import INFINITY, ceil, fabs
from cython.cimports.pyomo_surrogate.core.linalg.containers.arena import zero_floats, zero_ints
from cython.cimports.pyomo_surrogate.core.mip.cuts.aggregation import Aggregation
from cython.cimports.pyomo_surrogate.core.mip.cuts.point import CutPoint
from cython.cimports.pyomo_surrogate.core.mip.node.domain import sign_of, width
from cython.cimports.pyomo_surrogate.core.native import Floats, Ints

from pyomo_surrogate.core import tolerances
from pyomo_surrogate.core.mip.cuts.separator import SeparatorCall

NEAR = cython.declare(cython.double, tolerances.NEAR)
TINY = cython.declare(cython.double, tolerances.TINY)
FIXED_RANGE = cython.declare(cython.double, tolerances.FIXED_RANGE)
DERIVED_SHARE = cython.declare(cython.double, tolerances.DERIVED_SHARE)

MOST_NODES = cython.declare(cython.int, 100)
# One start gives no more cuts than these.
MOST_SET_CUTS = cython.declare(cython.int, 3)
# The inflows must fall short by this share of the demand.
LEAST_SHORTFALL = cython.declare(cython.double, 0.01)
# A set must keep this share of its first demand, and a node this share of the terms in its need.
LEAST_DEMAND, LEAST_NEED = cython.declare(cython.double, 1e-3), cython.declare(cython.double, 1e-3)
# A capacity is rounded to from this share of the demand on, if this share of it is left over.
LEAST_UNIT = cython.declare(cython.double, 1e-2)
WIDEST_WEIGHT = cython.declare(cython.double, 1e4)
# A longer column is no arc.
LONGEST_ARC = cython.declare(cython.int, 30)


def separate(call: SeparatorCall) -> None:
    """Grow a set from each node that has a demand, against its largest inflow each time."""
    aggregation: Aggregation = call.aggregation
    seed: cython.int = call.seed
    most_work: cython.double = call.most_work
    point: CutPoint = aggregation.point
    nodes: _Set = _Set(aggregation)
    most_work += point.work
    for turn in range(point.model_rows if nodes.has_fractional_indicator else 0):
        if point.work > most_work:
            break
        row: cython.int = (7919 * seed + turn) % point.model_rows
        if nodes.is_node[row] and fabs(need := nodes.need[row]) > NEAR:
            nodes.grow(row, 1 / need)


@cython.final
@cython.cclass
class _Set:
    """Each variable is measured from the bound side[j], and is now at level[j].

    active[:count] lists those in the sum that are off that bound. An inflow's switch weighs
    `reach`: the demand when it joined, or else when an outflow last turned out to stay inside.
    """

    aggregation: Aggregation
    point: CutPoint
    side: Ints
    indicator: Ints
    is_node: Ints
    active: Ints
    level: Floats
    need: Floats
    reach: Floats
    count: cython.int
    has_fractional_indicator: cython.bint
    demand: cython.double
    noise: cython.double
    least_reach: cython.double
    # The capacity in which the demand is rounded up, or 0, and what is left for the last arc.
    unit: cython.double
    rest: cython.double

    def __init__(self, aggregation: Aggregation) -> None:
        point: CutPoint = aggregation.point
        size: cython.int = point.columns + point.rows
        self.aggregation, self.point = aggregation, point
        self.side, self.indicator, self.active = zero_ints(size), zero_ints(size), zero_ints(size)
        self.level, self.reach = zero_floats(size), zero_floats(size)
        self.is_node, self.need = zero_ints(point.rows), zero_floats(point.rows)
        for j in range(size):
            self.side[j] = 2 * j + (point.bound[2 * j] == -INFINITY)
            self.level[j], self.indicator[j] = point.slack(self.side[j]), self.find_indicator(j)
            if self.indicator[j] >= 0 and self.level[j] > NEAR:
                self.has_fractional_indicator |= point.slack(self.indicator[j]) < 1 - NEAR
        for i in range(point.model_rows if self.has_fractional_indicator else 0):
            self.measure(i)
        point.work += 10.0 * size

    @cython.cfunc
    @cython.exceptval(check=False)
    def find_indicator(self, j: cython.int) -> cython.int:
        """The side of an integer at which the variable must stay at its own, or −1."""
        point: CutPoint = self.point
        far = self.side[j] ^ 1
        if j >= point.columns or point.bounding_column[far] < 0:
            return -1
        slope = point.variable_bound_slope[far]
        off: cython.int = 2 * point.bounding_column[far] + (slope > 0)
        shut = point.variable_bound_base[far] - fabs(slope) * point.bound[off]
        # Not a share of the slope, which may be a big M.
        return off if fabs(shut + point.bound[far ^ 1]) <= FIXED_RANGE else -1

    @cython.cfunc
    @cython.exceptval(check=False)
    def measure(self, i: cython.int) -> cython.void:
        """A node is an equation, or a row without switches. Its levels add up to its `need`."""
        point: CutPoint = self.point
        logical = point.columns + i
        need = sign_of(self.side[logical]) * point.bound[self.side[logical]]
        terms = fabs(need)
        has_binary: cython.bint = False
        for k in range(point.row_start[i], point.row_start[i + 1]):
            j = point.row_index[k]
            term = point.row_value[k] * sign_of(self.side[j]) * point.bound[self.side[j]]
            need, terms = need - term, terms + fabs(term)
            has_binary |= point.is_integer[j] and width(point.bound, j) == 1
        is_exact: cython.bint = terms < INFINITY and (LEAST_NEED * terms < fabs(need) or terms == 0)
        self.need[i] = need
        self.is_node[i] = is_exact and (width(point.bound, logical) == 0 or not has_binary)
        point.work += 5.0 * (point.row_start[i + 1] - point.row_start[i])

    @cython.cfunc
    @cython.inline
    @cython.exceptval(check=False)
    def rate(self, j: cython.int) -> float:
        """Positive for an inflow."""
        return self.aggregation.sum.value[j] * sign_of(self.side[j])

    @cython.cfunc
    def grow(self, row: cython.int, weight: float) -> cython.void:
        self.aggregation.clear()
        self.count = 0
        self.demand = self.noise = self.least_reach = 0.0
        cuts: cython.int = 0
        for _ in range(MOST_NODES):
            self.add(row, weight)
            inflow = largest = unit = self.unit = 0.0
            row = -1
            for e in range(self.count):
                j = self.active[e]
                if self.rate(j) > TINY:
                    flow = min(self.rate(j) * self.level[j], self.indicated_flow(j))
                    inflow += flow
                    unit = max(unit, self.capacity(j) if self.indicator[j] >= 0 else 0.0)
                    if flow > largest and (k := self.tail_of(j)) >= 0:
                        largest, row = flow, self.point.column_index[k]
                        weight = -self.aggregation.sum.value[j] / self.point.column_value[k]
            self.point.work += 10.0 * self.count
            if inflow < (1 - LEAST_SHORTFALL) * self.demand:
                cuts += self.submit(self.demand)
            elif LEAST_UNIT * self.demand < unit < self.demand:
                cuts += self.round_up(unit)
            if row < 0 or cuts == MOST_SET_CUTS:
                return

    @cython.cfunc
    def round_up(self, unit: float) -> cython.int:
        """Return whether that has given a cut."""
        demand = self.demand - self.noise - self.aggregation.noise
        arcs, inflow = ceil(demand / unit), 0.0
        self.unit, self.rest = unit, demand - (arcs - 1) * unit
        for e in range(self.count):
            if self.rate(j := self.active[e]) > TINY:
                inflow += min(self.rate(j) * self.level[j], self.indicated_flow(j))
        self.point.work += 10.0 * self.count
        is_short: cython.bint = inflow < (arcs - LEAST_SHORTFALL) * self.rest
        return is_short and self.rest > LEAST_UNIT * unit and self.submit(arcs * self.rest)

    @cython.cfunc
    @cython.exceptval(check=False)
    def add(self, row: cython.int, weight: float) -> cython.void:
        point: CutPoint = self.point
        self.demand += weight * self.need[row]
        self.noise += DERIVED_SHARE * fabs(weight * self.need[row])
        for k in range(point.row_start[row], point.row_start[row + 1]):
            self.enter(point.row_index[k])
        self.enter(point.columns + row)
        self.aggregation.add_row(row, weight)

    @cython.cfunc
    @cython.exceptval(check=False)
    def enter(self, j: cython.int) -> cython.void:
        self.reach[j] = self.demand
        if self.rate(j) < -TINY:
            self.least_reach = max(self.least_reach, self.demand)
        if self.rate(j) == 0 and self.level[j] > NEAR:
            self.active[self.count] = j
            self.count += 1

    @cython.cfunc
    @cython.exceptval(check=False)
    def tail_of(self, j: cython.int) -> cython.int:
        """The column's entry in a new node that leaves some demand, or −1. Equations go first."""
        point: CutPoint = self.point
        found: cython.int = -1
        if j >= point.columns or point.column_start[j + 1] - point.column_start[j] > LONGEST_ARC:
            return -1
        for k in range(point.column_start[j], point.column_start[j + 1]):
            i, weight = (
                point.column_index[k],
                -self.aggregation.sum.value[j] / point.column_value[k],
            )
            if not self.is_node[i] or self.aggregation.sum.value[point.columns + i] != 0:
                continue
            if self.demand + weight * self.need[i] > LEAST_DEMAND and fabs(weight) < WIDEST_WEIGHT:
                if width(point.bound, point.columns + i) == 0:
                    return k
                found = k
        point.work += 5.0 * (point.column_start[j + 1] - point.column_start[j])
        return found

    @cython.cfunc
    @cython.exceptval(check=False)
    def capacity(self, j: cython.int) -> float:
        """For each unit of its switch."""
        return self.rate(j) * fabs(self.point.variable_bound_slope[self.side[j] ^ 1])

    @cython.cfunc
    @cython.exceptval(check=False)
    def indicator_weight(self, j: cython.int) -> float:
        if self.unit:
            return self.rest * ceil(self.capacity(j) / self.unit)
        reach = min(max(self.reach[j], self.least_reach), self.demand)
        return min(reach, self.capacity(j))

    @cython.cfunc
    @cython.exceptval(check=False)
    def indicated_flow(self, j: cython.int) -> float:
        if self.indicator[j] < 0:
            return INFINITY
        return self.indicator_weight(j) * self.point.slack(self.indicator[j])

    @cython.cfunc
    def submit(self, demand: float) -> cython.int:
        limit = self.noise + self.aggregation.noise - demand
        for e in range(self.aggregation.sum.count):
            j = self.aggregation.sum.index[e]
            side, weight = self.side[j], self.rate(j)
            if weight > TINY and width(self.point.bound, j) > 0:
                if self.indicated_flow(j) <= weight * self.level[j] + NEAR:
                    side, weight = self.indicator[j], self.indicator_weight(j)
                self.aggregation.knapsack.unload(self.aggregation.pool, side, -weight)
                limit -= weight * self.point.bound[side]
        self.point.work += 30.0 * self.aggregation.sum.count
        return self.aggregation.pool.add_draft(limit, self.point.value)
