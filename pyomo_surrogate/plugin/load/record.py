"""All that is known of one solve, kept with its results for the reports."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pyomo_surrogate.core.options import Options
    from pyomo_surrogate.core.outcome import Solution
    from pyomo_surrogate.plugin.read.extract import Extraction


@dataclass(eq=False)
class SolveRecord:
    extraction: Extraction
    solution: Solution
    options: Options
    extract_seconds: float = 0.0
    load_seconds: float = 0.0

    @property
    def solve_seconds(self) -> float:
        return self.solution.seconds

    @property
    def total_seconds(self) -> float:
        return self.extract_seconds + self.solve_seconds + self.load_seconds


@dataclass(frozen=True)
class _Attachment:
    record: SolveRecord

    def __reduce__(self) -> tuple[Any, ...]:
        # A pickle or a deep copy of the results must not drag the model's components along.
        return type(None), ()


def attach(record: SolveRecord, results: Any) -> None:
    """Keep the record where Pyomo's writers and printers do not look."""
    vars(results)["_surrogate"] = _Attachment(record)


def record_of(results: Any) -> SolveRecord | None:
    """The record behind the results of either interface; None for another solver's."""
    attachment = getattr(results, "__dict__", {}).get("_surrogate")
    return None if attachment is None else attachment.record
