"""Conflicts and sensitivity."""
