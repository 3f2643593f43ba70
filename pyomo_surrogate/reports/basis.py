"""Where the basis of a corner has each variable and constraint of a report."""

import numpy as np
import pandas as pd

from pyomo_surrogate.core.outcome import Position, Positions
from pyomo_surrogate.plugin.load.record import SolveRecord
from pyomo_surrogate.reports.names.inventory import Inventory, positions

# The last is for a variable that the LP does not have.
STATUSES = np.array([*(position.name.lower() for position in Position), "unused"], object)


def positions_in_basis(
    variables: Inventory, constraints: Inventory, record: SolveRecord | None
) -> Positions | None:
    """For the variables and then the constraints; −1 where unused. None without a corner."""
    if record is None or record.solution.basis is None:
        return None
    solved = record.extraction
    places = positions(
        variables.members + constraints.members, solved.variables + solved.constraints
    )
    return np.append(record.solution.basis, np.int8(-1))[places]


def basis_frame(
    variables: pd.DataFrame, constraints: pd.DataFrame, held: Positions | None
) -> pd.DataFrame:
    frame = pd.concat((variables[["component"]], constraints[["component"]]))
    kinds = np.array(["variable", "constraint"], object)
    frame["kind"] = np.repeat(kinds, (len(variables), len(constraints)))
    frame["status"] = "" if held is None else STATUSES[held]
    return frame.head(0) if held is None else frame
