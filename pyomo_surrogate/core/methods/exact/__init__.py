"""Surrogate-R that remembers its half-spaces: Goldfarb and Idnani's method on system (4)."""

from pyomo_surrogate.core.methods.exact.method import SIZE_LIMIT, exact, fits

__all__ = ["SIZE_LIMIT", "exact", "fits"]
