"""Rows that are too many to list, so that a function names those which a point violates."""
