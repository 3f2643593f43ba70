"""From a point or a basis to a verified vertex, by pivots."""
