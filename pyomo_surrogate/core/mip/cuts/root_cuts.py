"""Rounds of cuts at the root, for as long as they raise the bound."""

import math

from pyomo_surrogate.core.mip.cuts.separation import MOST_COSINE, RoundLimits, Separation
from pyomo_surrogate.core.mip.statistics import Statistics
from pyomo_surrogate.core.mip.worker import Worker

# The cuts go on while so many recent rounds have each gained this share of all their gain.
RECENT_ROUNDS, LEAST_GAIN = 3, 0.02
# The same after a hard tree.
PATIENT_ROUNDS, PATIENT_GAIN = 5, 0.005
# A gain counts only from this share of the bound.
LEAST_RISE = 1e-7
# Cuts that double the entries must close this share of the gap.
PAYING_SHARE = 0.15
# A gap above this share of the bound tells only that the incumbent pays penalties.
WIDEST_GAP = 0.5
# A cut leaves the relaxation once it has been slack for more rounds than these.
SLACK_ROUNDS, PATIENT_SLACK_ROUNDS = 2, 10
# The work of each separator in a round: for each entry of the matrix, at least, and about at most.
SEPARATOR_WORK, LEAST_SEPARATOR_WORK, MOST_SEPARATOR_WORK = 200, 2e6, 2e7
# A round adds at most so many cuts and entries, and these shares of the problem's own.
SPARE_CUTS, CUT_SHARE = 100, 0.5
SPARE_ENTRIES, ENTRY_SHARE = 3000, 0.5
# The cosine that two cuts may have where the last solve cost so many times the search for its cuts.
DEAR_COSINE, DEAR_SOLVE = 0.7, 2
# After a solve of more work than this, later rounds add fewer cuts, and none if it gained nothing.
SLOW_SOLVE = 5e8


def has_wide_gap(worker: Worker) -> bool:
    """Whether there is no incumbent to speak of."""
    return worker.cutoff - worker.root_bound > WIDEST_GAP * abs(worker.root_bound)


class RootCuts:
    def __init__(self, worker: Worker, statistics: dict[str, Statistics], patience: float) -> None:
        """For as much work as `patience`, the cuts go on even if they gain nothing."""
        self._worker, self._separation = worker, Separation(worker, statistics, at_root=True)
        self._budget, self._most_cosine = worker.state.budget, MOST_COSINE
        self._first_bound, self._patient_until = (
            worker.root_bound,
            worker.state.budget.work + patience,
        )
        self._gains, self.rounds, self._is_exhausted = [math.inf], 0, False
        self._most_cuts = math.inf
        self._recent = PATIENT_ROUNDS if patience else RECENT_ROUNDS
        self._least_gain = PATIENT_GAIN if patience else LEAST_GAIN

    @property
    def are_gaining(self) -> bool:
        """Beside what the cuts have gained in all, or the gap that is left if that is less."""
        bound, recent = self._worker.root_bound, self._gains[-self._recent :]
        scale = min(bound - self._first_bound, self._worker.cutoff - bound)
        least = self._least_gain * scale + self._least_rise
        return not self._is_exhausted and (self._is_patient or sum(recent) > least * len(recent))

    @property
    def _least_rise(self) -> float:
        return LEAST_RISE * (abs(self._worker.root_bound) + self._worker.state.objective_scale)

    @property
    def _is_patient(self) -> bool:
        return self._budget.work < self._patient_until

    @property
    def have_paid(self) -> bool:
        """Whether the cuts close enough of the gap to be worth their entries at every node."""
        worker = self._worker
        burden = worker.rows.lp.matrix.nonzeros / worker.problem.lp.matrix.nonzeros - 1
        if (gap := worker.cutoff - self._first_bound) == math.inf:
            return burden < 1 or worker.root_bound - self._first_bound > self._least_rise
        gap = min(gap, WIDEST_GAP * abs(worker.root_bound))
        return worker.root_bound - self._first_bound > PAYING_SHARE * min(burden, 1) * gap

    def renew(self) -> None:
        """After bounds have changed, which may allow deeper cuts."""
        self._gains, self._is_exhausted = [math.inf], False

    def run_round(self) -> None:
        """The root must be solved, and is solved again."""
        worker, budget, limits = self._worker, self._budget, self._limits()
        before, started, self.rounds = worker.root_bound, budget.work, self.rounds + 1
        if not worker.probe_root(limits.work):
            return
        if (cuts := self._separation.find_cuts(self.rounds, limits)) is None:
            self._is_exhausted = True
            return
        found = budget.work
        worker.rows.exchange(*cuts, PATIENT_SLACK_ROUNDS if self._is_patient else SLACK_ROUNDS)
        worker.solve_root()
        self._gains.append(worker.root_bound - before)
        if budget.work - found > SLOW_SOLVE:
            self._most_cuts = SPARE_CUTS + len(cuts[1]) * SLOW_SOLVE / (budget.work - found)
            self._is_exhausted = self._gains[-1] <= self._least_rise and not self._is_patient
        is_dear = budget.work - found > DEAR_SOLVE * (found - started)
        self._most_cosine = DEAR_COSINE if is_dear else MOST_COSINE

    def _limits(self) -> RoundLimits:
        lp = self._worker.problem.lp
        entries = lp.matrix.nonzeros
        work = min(
            LEAST_SEPARATOR_WORK + SEPARATOR_WORK * entries, MOST_SEPARATOR_WORK + 30 * entries
        )
        most_cuts = int(min(SPARE_CUTS + CUT_SHARE * lp.rows, self._most_cuts))
        return RoundLimits(
            work, most_cuts, SPARE_ENTRIES + ENTRY_SHARE * entries, self._most_cosine
        )
