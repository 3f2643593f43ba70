"""Choosing among equal optima. Each choice is a second problem, on the face of all optima."""

from pyomo_surrogate.core.continuous.choices.choose import choose

__all__ = ["choose"]
