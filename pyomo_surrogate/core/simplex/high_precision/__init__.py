"""Pivots in long decimal arithmetic, for what double precision leaves in doubt."""
