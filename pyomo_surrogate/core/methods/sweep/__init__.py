"""`sweep`: project onto a surrogate of all rows at once, for two matrix-vector products.

With F(w) = (c − Aᵀy, A x) and the metric M = [[T⁻¹, Aᵀ], [A, Σ⁻¹]], the projection ŵ of w is
explicit: it is the primal-dual hybrid gradient step with diagonal step sizes T and Σ. As in
cuPDLPx, w is reflected through ŵ and averaged with an anchor (Halpern), which moves on progress.
"""

from pyomo_surrogate.core.methods.sweep.method import step_work, sweep

__all__ = ["step_work", "sweep"]
