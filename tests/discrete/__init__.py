"""Seeded discrete problems, their independent optima, and a known optimum to carry along."""
