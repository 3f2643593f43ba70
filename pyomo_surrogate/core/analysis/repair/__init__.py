"""The least change that makes a problem feasible."""
