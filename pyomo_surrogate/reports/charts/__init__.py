"""Charts of a solution and of the way to it."""
