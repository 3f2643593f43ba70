"""One whole call through Pyomo."""
