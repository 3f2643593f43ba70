"""Choices among the solutions whose objective is within an allowance of the optimum."""
