"""The numbers of the factor of A D Aᵀ, and solves with it."""
