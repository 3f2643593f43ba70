"""Whether a point within the tolerance is right, and its refinement if that is in doubt."""
