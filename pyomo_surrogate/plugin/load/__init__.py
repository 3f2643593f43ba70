"""From arrays to the model and its results."""
