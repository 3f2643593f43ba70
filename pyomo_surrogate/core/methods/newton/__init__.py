"""`newton`: projections onto deep surrogates, found with a sparse factorisation.

A trial point ŵ ≥ 0 and prices s ≥ 0 are weights on the rows of system (4). If they solve the
proximal equations ρ (w − ŵ) = F(ŵ) − s with sᵀŵ = 0, then ŵ is the projection of w onto their
surrogate, and the smaller the softness ρ, the deeper that surrogate cuts. The equations are solved
along a smoothed path (path.py), which makes this a relative of the interior-point proximal method
of multipliers, and by sharp semismooth Newton steps (sharp.py), as in LP DASA and SNIPAL.
"""

from pyomo_surrogate.core.methods.newton.smoothed import follow_path as newton

__all__ = ["newton"]
