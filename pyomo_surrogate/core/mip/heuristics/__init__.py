"""Ways to a solution that prove nothing. Each is a Heuristic, and a line in mip/defaults.py."""
