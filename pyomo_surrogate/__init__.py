"""A linear programming solver for Pyomo that works by surrogate projections."""
