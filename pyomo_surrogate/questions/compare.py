"""What differs between two plans."""

from typing import Any

import numpy as np
import pandas as pd

from pyomo_surrogate.core.arrays import BoolArray
from pyomo_surrogate.core.errors import ModelError
from pyomo_surrogate.plugin.options import checking_keywords
from pyomo_surrogate.reports.frames import NOISE, OWN_ROUNDING
from pyomo_surrogate.reports.report import Report

# What solvers leave in a zero beside numbers of size 1 or more: in its component, or in any.
STRAY, FAR_STRAY = 1e-7, 1e-9
# What a number can inherit from the largest of its component, as a share of that.
INHERITED = 1e-13
# Below this, a float is whole by design and not for lack of digits.
WHOLE_BY_DESIGN = 1e15


@checking_keywords
def compare(before: Report, after: Report) -> pd.DataFrame:
    """The objective, Expressions and variables that differ between two reports, matched by name.

    Rounding is no difference. What only one report has is NaN in the other's column.
    """
    for name, given in (("before", before), ("after", after)):
        if not isinstance(given, Report):
            raise ModelError(
                f"compare() needs two reports, and '{name}' is of type {type(given).__name__}. "
                "Make one with report(model, results) after each solve."
            )
    # The pickles of earlier releases lack the objective's name.
    known = before._objective or after._objective or "objective"
    return differences(*(_values(each, each._objective or known) for each in (before, after)))


def _values(report: Report, objective: str) -> pd.DataFrame:
    variables, _, expressions = report._frames
    return plan_values(objective, report.summary["objective"], expressions, variables)


def plan_values(
    objective: str, value: Any, expressions: pd.DataFrame, variables: pd.DataFrame
) -> pd.DataFrame:
    """The `component` and `value` of all three kinds, by kind and name."""
    goal = pd.DataFrame({"component": [objective], "value": [float(value)]}, [objective])
    kinds = {"objective": goal, "expression": expressions, "variable": variables}
    parts = {kind: table[["component", "value"]] for kind, table in kinds.items()}
    table = pd.concat(parts, names=["kind", "name"])
    # Two components can have one name, such as the members 1 and "1" of a kernel container.
    return table.set_index(table.groupby(level=[0, 1], sort=False).cumcount(), append=True)


def differences(before: pd.DataFrame, after: pd.DataFrame) -> pd.DataFrame:
    """Of two `plan_values`."""
    index = before.index.append(after.index[~after.index.isin(before.index)])
    before, after = before.reindex(index), after.reindex(index)
    table = pd.DataFrame(
        {
            "component": before["component"].fillna(after["component"]).to_numpy(),
            "kind": index.get_level_values("kind"),
            "before": before["value"].to_numpy(float),
            "after": after["value"].to_numpy(float),
        },
        index.get_level_values("name"),
    )
    table["change"] = table["after"] - table["before"]
    ranks = {"objective": 0, "expression": 1, "variable": 2}
    differing = table[~_are_alike(table)]
    return differing.sort_values("kind", key=lambda kinds: kinds.map(ranks), kind="stable")


@np.errstate(invalid="ignore")
def _are_alike(table: pd.DataFrame) -> BoolArray:
    before, after = table["before"].to_numpy(), table["after"].to_numpy()
    sizes = pd.Series(np.nan_to_num(np.fmax(np.abs(before), np.abs(after)), posinf=0.0))
    # Variables have other units than what is worked out from them.
    of_its_sort = sizes.groupby(table["kind"].to_numpy() == "variable").transform("max")
    of_its_component = sizes.groupby(table["component"].to_numpy()).transform("max")
    rounding = OWN_ROUNDING * sizes + INHERITED * of_its_component
    rounding += STRAY * np.minimum(of_its_component, 1) + FAR_STRAY * np.minimum(of_its_sort, 1)
    rounding += NOISE * min(sizes.max(), 1)
    are_whole = (before % 1 == 0) & (after % 1 == 0) & (sizes.to_numpy() < WHOLE_BY_DESIGN)
    are_near = (np.abs(after - before) <= rounding.to_numpy()) & ~are_whole
    return are_near | (before == after) | (np.isnan(before) & np.isnan(after))
