"""The search for cuts, and its rounds at the root, for as long as they raise the bound."""

import math

import numpy as np

from pyomo_surrogate.core.mip.cuts.aggregation import Aggregation
from pyomo_surrogate.core.mip.cuts.point import CutPoint
from pyomo_surrogate.core.mip.cuts.pool import Pool
from pyomo_surrogate.core.mip.separators import cliques, cut_sets, implied_bounds, paths, zero_half
from pyomo_surrogate.core.mip.separators import gomory as tableau_rows
from pyomo_surrogate.core.mip.worker import Root

# The cuts go on while so many recent rounds have gained this share each.
RECENT_ROUNDS, LEAST_GAIN = 3, 0.02
# Any gain counts only from this share of the bound.
LEAST_RISE = 1e-7
# After a hard tree, less will do.
PATIENT_ROUNDS, PATIENT_GAIN = 5, 0.005
# Cuts that double the entries must close this share of the gap.
PAYING_SHARE = 0.15
# A gap above this share of the bound tells only that the solution pays penalties.
WIDEST_GAP = 0.5
# A cut leaves the relaxation once it has been slack for more rounds than these.
SLACK_ROUNDS, PATIENT_SLACK_ROUNDS = 2, 10
# Each family may spend this on each entry of the matrix in a round, and always this much.
FAMILY_WORK, LEAST_FAMILY_WORK, MOST_FAMILY_WORK = 200, 2e6, 2e7
# A round adds at most so many cuts, and so many entries, beside the problem's own.
SPARE_CUTS, CUT_SHARE = 100, 0.5
SPARE_ENTRIES, ENTRY_SHARE = 3000, 0.5
# Two cuts of one round may have no larger cosine than this,
MOST_COSINE = 0.3
# or than this where the last solve has cost so many times the search for its cuts.
DEAR_COSINE, DEAR_SOLVE = 0.7, 2


class Separation:
    def __init__(self, root: Root, patience: float) -> None:
        """For as much work as `patience`, the cuts go on even if they gain nothing."""
        self._root, self._pool, self._patient_until = (
            root,
            Pool(root.domain),
            root.standing.meter.work + patience,
        )
        self._most_cosine = MOST_COSINE
        self._first_bound, self._gains, self.rounds = root.bound, [math.inf], 0
        self._recent = PATIENT_ROUNDS if patience else RECENT_ROUNDS
        self._least_gain, self._is_exhausted = PATIENT_GAIN if patience else LEAST_GAIN, False

    @property
    def is_gaining(self) -> bool:
        """Beside what the cuts have gained in all, or the gap that is left if that is less."""
        root, recent = self._root, self._gains[-self._recent :]
        scale = min(root.bound - self._first_bound, root.candidates.cutoff - root.bound)
        least = self._least_gain * scale + LEAST_RISE * abs(root.bound)
        return not self._is_exhausted and (self._is_patient or sum(recent) > least * len(recent))

    @property
    def _is_patient(self) -> bool:
        return self._root.standing.meter.work < self._patient_until

    @property
    def has_paid(self) -> bool:
        """Whether the cuts close enough of the gap to be worth their entries at every node."""
        root, entries = self._root, self._root.problem.lp.matrix.nonzeros
        burden = root.rows.lp.matrix.nonzeros / entries - 1
        gap = root.candidates.cutoff - self._first_bound
        if gap == math.inf:
            return True
        gap = min(gap, WIDEST_GAP * abs(root.bound))
        return root.bound - self._first_bound > PAYING_SHARE * min(burden, 1) * gap

    def renew(self) -> None:
        """After bounds have changed, which may allow deeper cuts."""
        self._gains, self._is_exhausted = [math.inf], False

    def run_round(self) -> None:
        """The root must be solved, and is solved again."""
        root, lp = self._root, self._root.problem.lp
        before = root.bound
        self.rounds += 1
        started = root.standing.meter.work
        self._separate()
        found = root.standing.meter.work
        if not root.is_solved:
            return
        most_entries = SPARE_ENTRIES + ENTRY_SHARE * lp.matrix.nonzeros
        chosen = self._pool.select(
            root.x, int(SPARE_CUTS + CUT_SHARE * lp.rows), most_entries, self._most_cosine
        )
        if not chosen.count:
            self._is_exhausted = True
            return
        cuts, limits = chosen.to_arrays(lp.columns)
        root.rows.exchange(cuts, limits, PATIENT_SLACK_ROUNDS if self._is_patient else SLACK_ROUNDS)
        root.solve()
        self._gains.append(root.bound - before)
        is_dear = root.standing.meter.work - found > DEAR_SOLVE * (found - started)
        self._most_cosine = DEAR_COSINE if is_dear else MOST_COSINE

    def _separate(self) -> None:
        root, relaxation = self._root, self._root.relaxation
        entries = root.problem.lp.matrix.nonzeros
        work = min(LEAST_FAMILY_WORK + FAMILY_WORK * entries, MOST_FAMILY_WORK + 30 * entries)
        fractional = np.array(relaxation.fractional)[: relaxation.fractional_count]
        root.is_open = root.implications.probe_all(fractional, work)
        if root.solve():
            find_cuts(root, self._pool, self.rounds, work, at_root=True)


def find_cuts(root: Root, pool: Pool, seed: int, work: float, *, at_root: bool) -> None:
    """Each family may take this much work. Cliques probe the root, and zero-half cuts are dear."""
    point = CutPoint(root.rows.lp, root.rows.model_rows, root.x, root.implications)
    aggregation = Aggregation(point, pool)
    implied_bounds.separate(point, root.implications, pool)
    cut_sets.separate(aggregation, seed, work)
    paths.separate(aggregation, seed, work)
    root.standing.look()
    tableau_rows.separate(aggregation, root.relaxation, work)
    if at_root:
        cliques.separate(point, root.implications, pool, work)
        zero_half.separate(aggregation, seed)
    root.standing.meter.spend(point.total_work())
