"""The record of a solve: the methods that ran, the log, and the trace."""

from collections.abc import Callable

from pyomo_surrogate.core.outcome import Errors, SystemRow, TraceEntry
from pyomo_surrogate.core.problem import Point, Problem
from pyomo_surrogate.core.runtime.budget import Budget

Log = Callable[[str], None]

# A longer trace is thinned by half, and goes on at half the rate.
TRACE_LENGTH = 2000
SECONDS_PER_LINE = 1.0


class Journal:
    """It reads the time and the steps from the budget, and a trace sets that one's stride."""

    def __init__(self, budget: Budget, log: Log | None, tracing: bool, sign: int = 1) -> None:
        # What the log multiplies an objective by: −1 where the model maximises.
        self.sign = sign
        self._budget, self.log, self.tracing = budget, log, tracing
        self.methods: list[str] = []
        self.trace: list[TraceEntry] = []
        self._next_line = SECONDS_PER_LINE
        self._method = ""
        if tracing:
            budget.stride = 1

    def say(self, stage: str, text: str) -> None:
        if self.log:
            self.log(f"{self._budget.elapsed:8.2f} s  {stage:<9} {text}")

    def say_size(self, stage: str, lp: Problem) -> None:
        if self.log:
            sizes = (lp.rows, "row"), (lp.columns, "column"), (lp.matrix.nonzeros, "nonzero")
            self.say(stage, ", ".join(counted(*size) for size in sizes))

    def note_method(self, method: str) -> None:
        if method != self._method:
            self._method = method
            self.say(method, "started")
            if method not in self.methods:
                self.methods.append(method)

    def note(
        self,
        method: str,
        measure: Callable[[], tuple[Point, Errors]],
        distance: float = 0.0,
        rows: tuple[SystemRow, ...] = (),
    ) -> None:
        """Record where a method stands. `measure` is costly, and called only for what is kept."""
        self.note_method(method)
        if self.is_line_due():
            self.say(method, f"step {self._budget.steps:<9,} {describe(measure()[1])}")
        if self.tracing:
            self._trace(method, *measure(), distance, rows)

    def is_line_due(self) -> bool:
        if is_due := self.log is not None and self._budget.elapsed >= self._next_line:
            self._next_line = self._budget.elapsed + SECONDS_PER_LINE
        return is_due

    def _trace(
        self,
        method: str,
        point: Point,
        errors: Errors,
        distance: float,
        rows: tuple[SystemRow, ...],
    ) -> None:
        step, trace = self._budget.steps, self.trace
        # The newest entry stays only until one comes that is a full stride past the one before it.
        if trace and (
            step == trace[-1].step
            or (len(trace) > 1 and trace[-1].step - trace[-2].step < self._budget.stride)
        ):
            trace.pop()
        x = tuple(point.x.tolist()) if len(point.x) == 2 else None
        trace.append(TraceEntry(step, method, distance, errors, rows, x))
        if len(trace) > TRACE_LENGTH:
            del trace[1::2]
            self._budget.stride *= 2


def describe(errors: Errors) -> str:
    return f"errors: primal {errors.primal:.1e}, dual {errors.dual:.1e}, gap {errors.gap:.1e}"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
