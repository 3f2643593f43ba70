"""A linear, mixed-integer and convex quadratic solver for Pyomo, by surrogate projections.

Importing the package registers the solver "surrogate" in both of Pyomo's factories.
"""

__version__ = "0.4.0"

from importlib import import_module
from typing import TYPE_CHECKING, Any

from pyomo.contrib.solver.common.factory import SolverFactory as _SolverFactory
from pyomo.opt import SolverFactory as _LegacyFactory

from pyomo_surrogate.core.errors import ModelError, OptionError, SizeError, SurrogateError
from pyomo_surrogate.plugin import kernels as _kernels
from pyomo_surrogate.plugin import legacy as _legacy
from pyomo_surrogate.plugin import solver as _solver

if TYPE_CHECKING:
    from pyomo_surrogate.questions.alternatives import alternatives
    from pyomo_surrogate.questions.compare import compare
    from pyomo_surrogate.questions.why_not import why_not
    from pyomo_surrogate.reports.conflicts.explain import explain
    from pyomo_surrogate.reports.repair.relax import relax
    from pyomo_surrogate.reports.report import report
    from pyomo_surrogate.reports.slopes.sensitivity import sensitivity
    from pyomo_surrogate.scenarios.solve import solve_scenarios

__all__ = [
    "ModelError",
    "OptionError",
    "SizeError",
    "SurrogateError",
    "alternatives",
    "compare",
    "explain",
    "relax",
    "report",
    "sensitivity",
    "solve_scenarios",
    "why_not",
]

# These import pandas, so each loads on first use.
_HOMES = {
    "alternatives": "questions.alternatives",
    "compare": "questions.compare",
    "explain": "reports.conflicts.explain",
    "relax": "reports.repair.relax",
    "report": "reports.report",
    "sensitivity": "reports.slopes.sensitivity",
    "solve_scenarios": "scenarios.solve",
    "why_not": "questions.why_not",
}

_DOC = "Linear, mixed-integer and convex quadratic programming by surrogate projections"
_SolverFactory.register("surrogate", doc=_DOC)(_solver.Surrogate)
# In place of the wrapper that the line above has put there.
_LegacyFactory.register("surrogate", doc=_DOC)(_legacy.LegacySurrogate)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    _kernels.require_kernels()
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
