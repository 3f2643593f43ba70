"""`newton`: projections onto deep surrogates, found with a sparse factorisation.

A trial point ŵ ≥ 0 and duals s ≥ 0 are weights on the rows of system (4). If they solve the
proximal equations ρ (w − ŵ) = F(ŵ) − s with sᵀŵ = 0, then ŵ is the projection of the anchor w onto
their surrogate, and the smaller the regularisation ρ, the deeper that surrogate cuts. The equations
are solved by Newton steps along a smoothed path, which makes this a relative of the interior-point
proximal method of multipliers. With ρ as small as it is here, one or two projections are enough.
"""

from pyomo_surrogate.core.methods.newton.method import newton, newton_quadratic

__all__ = ["newton", "newton_quadratic"]
