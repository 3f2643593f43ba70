"""The solver: arrays in, arrays out. Nothing here imports Pyomo or pandas."""
