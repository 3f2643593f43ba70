"""Several solvers on a set of LPs: the table of their times, and our ratio to each."""

from statistics import geometric_mean

from benchmarks.timing.harness import Figure
from benchmarks.timing.runs import Run
from benchmarks.timing.tables import Table
from pyomo_surrogate.core.problem import Problem


class Race:
    """The first solver is ours, and the second is the peer of the table's ratio."""

    def __init__(self, title: str, *solvers: str) -> None:
        self.title, (self.ours, self.peer) = title, solvers[:2]
        self.runs: dict[str, list[Run]] = {solver: [] for solver in solvers}
        times = (f"{solver} (s)" for solver in solvers)
        self._table = Table(title, "LP", "rows", "columns", "nonzeros", *times, "ratio")

    def add(self, name: str, lp: Problem, *runs: Run) -> None:
        for earlier, run in zip(self.runs.values(), runs, strict=True):
            earlier.append(run)
        times = map(_time_with_remarks, runs)
        self._table.add(name, lp.rows, lp.columns, lp.matrix.nonzeros, *times, self.ratios()[-1])

    def ratios(self, peer: str | None = None) -> list[float]:
        pairs = zip(self.runs[self.ours], self.runs[peer or self.peer], strict=True)
        return [ours.seconds / theirs.seconds for ours, theirs in pairs]

    @property
    def mean(self) -> float:
        return geometric_mean(self.ratios())

    @property
    def right(self) -> bool:
        return not any(run.fault for run in self.runs[self.ours])

    @property
    def all_right(self) -> bool:
        """For a race between settings of our own solver."""
        return not any(run.fault for runs in self.runs.values() for run in runs)

    def print_totals(self) -> None:
        ratio = f"{self.ours} / solver"
        columns = "solver", "solved", "right", "total (s)", f"{ratio}, geometric mean", "worst"
        table = Table(f"{self.title}: totals", *columns)
        for solver, runs in self.runs.items():
            table.add(
                solver,
                f"{sum(run.solved for run in runs)} of {len(runs)}",
                sum(not run.fault for run in runs),
                sum(run.seconds for run in runs),
                geometric_mean(self.ratios(solver)),
                max(self.ratios(solver)),
            )


def _time_with_remarks(run: Run) -> float | str:
    remarks = ", ".join(filter(None, (run.note, run.fault)))
    return f"{run.seconds:.3g} ({remarks})" if remarks else run.seconds


def duel(work: str, ours: float, highs: float, right: bool, most: float) -> Figure:
    """Print our seconds and HiGHS's for one piece of work, and return their ratio."""
    table = Table(work[0].upper() + work[1:], "surrogate (s)", "highs (s)", "ratio")
    table.add(ours, highs, ours / highs)
    return Figure(f"{work} / highs", ours / highs, right, most=most)
