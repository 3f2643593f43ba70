"""Whether a quadratic objective is convex, or so nearly that it cannot matter."""
