"""Seeded convex QPs, and an audit of their answers."""
