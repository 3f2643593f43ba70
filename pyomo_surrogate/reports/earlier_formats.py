"""From pickles of format 1 (release 0.2.0) and format 2 (0.3.0) to the plain data of format 3.

Those name their classes, so each class that has since gone gets a stand-in at its old place.
"""

import sys
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd


class _Fields:
    """Holds the attributes that a pickle gives it."""


class _Values(tuple):
    """Holds the fields of a named tuple."""

    def __new__(cls, *values: Any) -> "_Values":
        return super().__new__(cls, values)


_NAMES = {"Directory": _Fields, "Group": _Fields, "Step": _Values}
_STAND_INS: dict[str, dict[str, type]] = {
    "core.linalg.sparse": {"SparseMatrix": _Fields},
    "core.linalg.sparse.matrix": {"SparseMatrix": _Fields},
    "core.problem": {"LinearProgram": _Fields, "OrderedSet": _Fields},
    "core.quadratic_cost": {"QuadraticCost": _Fields, "Squares": _Fields},
    "reports.directory": _NAMES,
    "reports.inventory": _NAMES,
    "reports.names.directory": _NAMES,
    "reports.names.inventory": _NAMES,
    "reports.trace": {"Journey": _Fields},
    "reports.long_conflict": {"LongConflict": pd.DataFrame},
    "reports.no_conflict": {"NoConflict": pd.DataFrame},
    "reports.slight_conflict": {"SlightConflict": pd.DataFrame},
}


def install_stand_ins() -> None:
    for place, classes in _STAND_INS.items():
        name = f"pyomo_surrogate.{place}"
        if name not in sys.modules and find_spec(name) is None:
            sys.modules[name] = ModuleType(name)
        attributes = vars(import_module(name))
        attributes |= classes | attributes


def plain_report(state: dict[str, Any]) -> dict[str, Any]:
    plain = {"_milestones": None} | state
    journey = plain.pop("_journey")
    return plain | {
        "_path": journey and _plain_path(journey),
        "_directories": list(map(_plain_directory, state["_directories"])),
    }


def plain_scenario_results(state: dict[str, Any]) -> dict[str, Any]:
    grids = [
        vars(grid) | {"directory": _plain_directory(grid.directory)} for grid in state["_grids"]
    ]
    return {"_gaps": None, "_expressions": None} | state | {"_grids": grids}


def _plain_directory(directory: Any) -> dict[str, Any]:
    groups, references = (
        [vars(group) | {"blocks": list(map(tuple, group.blocks))} for group in each]
        for each in (directory._groups, directory._references)
    )
    return {
        "names": directory.names,
        "prefix": directory._prefix,
        "groups": groups,
        "references": references,
    }


def _plain_path(journey: Any) -> dict[str, Any]:
    plain = dict(vars(journey))
    lp = plain.pop("lp")
    matrix, normals = lp.matrix, np.zeros(lp.matrix.shape)
    normals[np.repeat(np.arange(len(normals)), np.diff(matrix.start)), matrix.index] = matrix.value
    lower, upper = np.append(lp.row_lower, lp.lower), np.append(lp.row_upper, lp.upper)
    return plain | {"region": (np.vstack((normals, np.eye(2))), lower, upper)}
