"""The walk through Pyomo's expressions, and the loops over its components."""
