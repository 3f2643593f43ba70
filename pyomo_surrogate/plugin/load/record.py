"""All that is known of one solve, kept with its results for the reports."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from pyomo_surrogate.core.arrays import FloatArray
    from pyomo_surrogate.core.options import Options
    from pyomo_surrogate.core.outcome import Solution
    from pyomo_surrogate.model.extract import Extraction
    from pyomo_surrogate.plugin.load.snapshot import PackedSnapshot, Snapshot


@dataclass(eq=False)
class SolveRecord:
    extraction: Extraction
    solution: Solution
    options: Options
    snapshot: Snapshot | PackedSnapshot
    extract_seconds: float = 0.0
    load_seconds: float = 0.0

    @property
    def values(self) -> FloatArray:
        """Those of the extraction's variables. Without a point, only the fixed ones are known."""
        lp, fixed, x = self.extraction.lp, self.extraction.fixed, self.solution.x
        values = np.full(lp.columns, np.nan) if x is None else x.copy()
        values[fixed] = lp.lower[fixed]
        return values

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
        # Not at the top: registering the solver must work without the kernels.
        from pyomo_surrogate.plugin.load.packing import pack

        return bytes, (pack(self.record),)


def attach(record: SolveRecord, results: Any) -> None:
    """Keep the record where Pyomo's writers and printers do not look."""
    vars(results)["_surrogate"] = _Attachment(record)


def record_of(results: Any, model: Any = None) -> SolveRecord | None:
    """The record behind the results of either interface; None for another solver's.

    Results that were pickled or copied need a model whose components match by name.
    """
    attachment = getattr(results, "__dict__", {}).get("_surrogate")
    if isinstance(attachment, _Attachment):
        return attachment.record
    if attachment is None or model is None:
        return None
    from pyomo_surrogate.plugin.load.packing import unpack

    return unpack(attachment, model)
