# cython: infer_types=True
"""What a set of nodes needs must come in on arcs that are open (Ortega and Wolsey 2003).

A sum of balance rows reads Σ inflow ≥ demand. An inflow that a switch shuts off may be replaced by
the demand times that switch. Along a path the demand so far will do, which gives the (l, S)
inequalities of lot sizing (Van Roy and Wolsey 1985).
"""

import cython
from cython.cimports.libc.math import INFINITY, fabs
from cython.cimports.pyomo_surrogate.core.integer.cuts.rounding import Rounding
from cython.cimports.pyomo_surrogate.core.integer.cuts.vertex import Vertex
from cython.cimports.pyomo_surrogate.core.integer.node.domain import sign_of, width
from cython.cimports.pyomo_surrogate.core.linalg.arena import zero_floats, zero_ints
from cython.cimports.pyomo_surrogate.core.native import Floats, Ints

from pyomo_surrogate.core import tolerances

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
WIDEST_WEIGHT = cython.declare(cython.double, 1e4)
# A longer column is no arc.
LONGEST_ARC = cython.declare(cython.int, 30)


def separate(rounding: Rounding, seed: cython.int, most_work: float) -> None:
    """Grow a set from each node that has a demand, against its largest inflow each time."""
    vertex: Vertex = rounding.vertex
    nodes: _Set = _Set(rounding)
    most_work += vertex.work
    for turn in range(vertex.model_rows if nodes.has_loose_switch else 0):
        if vertex.work > most_work:
            break
        row: cython.int = (7919 * seed + turn) % vertex.model_rows
        if nodes.is_node[row] and fabs(need := nodes.need[row]) > NEAR:
            nodes.grow(row, 1 / need)


@cython.final
@cython.cclass
class _Set:
    """Each variable is measured from the bound side[j], and is now at level[j].

    active[:count] lists those in the sum that are off that bound. An inflow's switch weighs
    `reach`: the demand when it joined, or else when an outflow last turned out to stay inside.
    """

    rounding: Rounding
    vertex: Vertex
    side: Ints
    switch: Ints
    is_node: Ints
    active: Ints
    level: Floats
    need: Floats
    reach: Floats
    count: cython.int
    has_loose_switch: cython.bint
    demand: cython.double
    noise: cython.double
    least_reach: cython.double

    def __init__(self, rounding: Rounding) -> None:
        vertex: Vertex = rounding.vertex
        size: cython.int = vertex.columns + vertex.rows
        self.rounding, self.vertex = rounding, vertex
        self.side, self.switch, self.active = zero_ints(size), zero_ints(size), zero_ints(size)
        self.level, self.reach = zero_floats(size), zero_floats(size)
        self.is_node, self.need = zero_ints(vertex.rows), zero_floats(vertex.rows)
        for j in range(size):
            self.side[j] = 2 * j + (vertex.bound[2 * j] == -INFINITY)
            self.level[j], self.switch[j] = vertex.slack(self.side[j]), self.find_switch(j)
            if self.switch[j] >= 0 and self.level[j] > NEAR:
                self.has_loose_switch |= vertex.slack(self.switch[j]) < 1 - NEAR
        for i in range(vertex.model_rows if self.has_loose_switch else 0):
            self.measure(i)
        vertex.work += 10.0 * size

    @cython.cfunc
    @cython.exceptval(check=False)
    def find_switch(self, j: cython.int) -> cython.int:
        """The side of an integer at which the variable must stay at its own, or −1."""
        vertex: Vertex = self.vertex
        far = self.side[j] ^ 1
        if j >= vertex.columns or vertex.lever[far] < 0:
            return -1
        slope = vertex.lever_slope[far]
        off: cython.int = 2 * vertex.lever[far] + (slope > 0)
        shut = vertex.lever_base[far] - fabs(slope) * vertex.bound[off]
        # Not a share of the slope, which may be a big M.
        return off if fabs(shut + vertex.bound[far ^ 1]) <= FIXED_RANGE else -1

    @cython.cfunc
    @cython.exceptval(check=False)
    def measure(self, i: cython.int) -> cython.void:
        """A node is an equation, or a row without switches. Its levels add up to its `need`."""
        vertex: Vertex = self.vertex
        logical = vertex.columns + i
        need = sign_of(self.side[logical]) * vertex.bound[self.side[logical]]
        terms = fabs(need)
        has_binary: cython.bint = False
        for k in range(vertex.row_start[i], vertex.row_start[i + 1]):
            j = vertex.row_index[k]
            term = vertex.row_value[k] * sign_of(self.side[j]) * vertex.bound[self.side[j]]
            need, terms = need - term, terms + fabs(term)
            has_binary |= vertex.is_integer[j] and width(vertex.bound, j) == 1
        is_exact: cython.bint = terms < INFINITY and (LEAST_NEED * terms < fabs(need) or terms == 0)
        self.need[i] = need
        self.is_node[i] = is_exact and (width(vertex.bound, logical) == 0 or not has_binary)
        vertex.work += 5.0 * (vertex.row_start[i + 1] - vertex.row_start[i])

    @cython.cfunc
    @cython.inline
    @cython.exceptval(check=False)
    def rate(self, j: cython.int) -> float:
        """Positive for an inflow."""
        return self.rounding.sum.value[j] * sign_of(self.side[j])

    @cython.cfunc
    def grow(self, row: cython.int, weight: float) -> cython.void:
        self.rounding.clear()
        self.count = 0
        self.demand = self.noise = self.least_reach = 0.0
        cuts: cython.int = 0
        for _ in range(MOST_NODES):
            self.add(row, weight)
            inflow = largest = 0.0
            row = -1
            for e in range(self.count):
                j = self.active[e]
                if self.rate(j) > TINY:
                    flow = min(self.rate(j) * self.level[j], self.switched_flow(j))
                    inflow += flow
                    if flow > largest and (k := self.tail_of(j)) >= 0:
                        largest, row = flow, self.vertex.column_index[k]
                        weight = -self.rounding.sum.value[j] / self.vertex.column_value[k]
            self.vertex.work += 10.0 * self.count
            if inflow < (1 - LEAST_SHORTFALL) * self.demand:
                cuts += self.submit()
            if row < 0 or cuts == MOST_SET_CUTS:
                return

    @cython.cfunc
    @cython.exceptval(check=False)
    def add(self, row: cython.int, weight: float) -> cython.void:
        vertex: Vertex = self.vertex
        self.demand += weight * self.need[row]
        self.noise += DERIVED_SHARE * fabs(weight * self.need[row])
        for k in range(vertex.row_start[row], vertex.row_start[row + 1]):
            self.enter(vertex.row_index[k])
        self.enter(vertex.columns + row)
        self.rounding.add_row(row, weight)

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
        vertex: Vertex = self.vertex
        found: cython.int = -1
        if j >= vertex.columns or vertex.column_start[j + 1] - vertex.column_start[j] > LONGEST_ARC:
            return -1
        for k in range(vertex.column_start[j], vertex.column_start[j + 1]):
            i, weight = vertex.column_index[k], -self.rounding.sum.value[j] / vertex.column_value[k]
            if not self.is_node[i] or self.rounding.sum.value[vertex.columns + i] != 0:
                continue
            if self.demand + weight * self.need[i] > LEAST_DEMAND and fabs(weight) < WIDEST_WEIGHT:
                if width(vertex.bound, vertex.columns + i) == 0:
                    return k
                found = k
        vertex.work += 5.0 * (vertex.column_start[j + 1] - vertex.column_start[j])
        return found

    @cython.cfunc
    @cython.exceptval(check=False)
    def switch_weight(self, j: cython.int) -> float:
        reach = min(max(self.reach[j], self.least_reach), self.demand)
        return min(reach, self.rate(j) * fabs(self.vertex.lever_slope[self.side[j] ^ 1]))

    @cython.cfunc
    @cython.exceptval(check=False)
    def switched_flow(self, j: cython.int) -> float:
        if self.switch[j] < 0:
            return INFINITY
        return self.switch_weight(j) * self.vertex.slack(self.switch[j])

    @cython.cfunc
    def submit(self) -> cython.int:
        limit = self.noise + self.rounding.noise - self.demand
        for e in range(self.rounding.sum.count):
            j = self.rounding.sum.index[e]
            side, weight = self.side[j], self.rate(j)
            if weight > TINY and width(self.vertex.bound, j) > 0:
                if self.switched_flow(j) <= weight * self.level[j] + NEAR:
                    side, weight = self.switch[j], self.switch_weight(j)
                self.rounding.knapsack.unload(self.rounding.pool, side, -weight)
                limit -= weight * self.vertex.bound[side]
        self.vertex.work += 30.0 * self.rounding.sum.count
        return self.rounding.pool.add_draft(limit, self.vertex.value)
