"""Make a problem smaller, and carry its solutions and certificates back to the original."""

from pyomo_surrogate.core.presolve.reduction import Reduction
from pyomo_surrogate.core.presolve.schedule import presolve

__all__ = ["Reduction", "presolve"]
