"""A problem with a big M or in awkward units, stated anew so that floating point can search it.

Every step is exact, or widens a limit by its rounding.
"""

from pyomo_surrogate.core.mip.presolve.restatement.restate import Restatement, restate

__all__ = ["Restatement", "restate"]
