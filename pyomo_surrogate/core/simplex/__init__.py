"""A basis, the way to it from any point, and the pivots that make it optimal.

The variables are the columns x and then a logical variable s for each row, with A x − s = 0.
"""

from pyomo_surrogate.core.simplex.simplex import Progress, Simplex

__all__ = ["Progress", "Simplex"]
