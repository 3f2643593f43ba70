"""Heuristics that fix most integers, and search the rest as a sub-MIP."""
