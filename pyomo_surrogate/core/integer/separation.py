"""Rounds of cuts at the root, for as long as they raise the bound."""

import numpy as np

from pyomo_surrogate.core.integer.cuts import (
    cliques,
    implied_bounds,
    paths,
    tableau_rows,
    zero_half,
)
from pyomo_surrogate.core.integer.cuts.pool import Pool
from pyomo_surrogate.core.integer.cuts.rounding import Rounding
from pyomo_surrogate.core.integer.cuts.vertex import Vertex
from pyomo_surrogate.core.integer.root import Root

# A round is idle if it adds less than this share to what the cuts have gained.
LEAST_GAIN = 0.01
MOST_IDLE_ROUNDS = 3
# A cut leaves the relaxation once it has been slack for more rounds than these.
SLACK_ROUNDS = 2
# Each family may spend this on each entry of the matrix in a round, and always this much.
FAMILY_WORK, LEAST_FAMILY_WORK = 300, 3e6
# A round adds at most so many cuts, and so many entries, beside the problem's own.
SPARE_CUTS, CUT_SHARE = 100, 0.5
SPARE_ENTRIES, ENTRY_SHARE = 3000, 0.5


class Separation:
    def __init__(self, root: Root) -> None:
        self._root, self._pool = root, Pool(root.domain)
        self._first_bound, self._idle, self.rounds = root.bound, 0, 0

    @property
    def has_stalled(self) -> bool:
        return self._idle >= MOST_IDLE_ROUNDS

    def run_round(self) -> None:
        """The root must be solved, and is solved again."""
        root, lp = self._root, self._root.problem.lp
        before, fractional = root.bound, root.relaxation.fractional_count
        self.rounds += 1
        self._separate()
        if not root.is_solved:
            return
        most_entries = SPARE_ENTRIES + ENTRY_SHARE * lp.matrix.nonzeros
        chosen = self._pool.select(root.x, int(SPARE_CUTS + CUT_SHARE * lp.rows), most_entries)
        if not chosen.count:
            self._idle = MOST_IDLE_ROUNDS
            return
        cuts, limits = chosen.to_arrays(lp.columns)
        root.rows.exchange(cuts, limits, SLACK_ROUNDS)
        root.solve()
        has_gained = root.bound - before > LEAST_GAIN * (
            root.bound - self._first_bound
        ) + 1e-7 * abs(before)
        is_nearer = root.relaxation.fractional_count < 0.8 * fractional
        self._idle = 0 if has_gained else self._idle + (not is_nearer)

    def _separate(self) -> None:
        root, pool, relaxation = self._root, self._pool, self._root.relaxation
        work = LEAST_FAMILY_WORK + FAMILY_WORK * root.problem.lp.matrix.nonzeros
        fractional = np.array(relaxation.fractional)[: relaxation.fractional_count]
        root.is_open = implied_bounds.probe_fractional(root.implications, fractional, work)
        if not root.solve():
            return
        vertex = Vertex(root.rows.lp, root.rows.model_rows, root.x, root.implications)
        rounding = Rounding(vertex, pool)
        implied_bounds.separate(vertex, root.implications, pool)
        cliques.separate(vertex, root.implications, pool, work)
        paths.separate(rounding, self.rounds, work)
        tableau_rows.separate(rounding, relaxation, work)
        zero_half.separate(rounding)
        root.standing.meter.spend(vertex.total_work())
