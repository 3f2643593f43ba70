"""How the optimal value answers to changes of the data."""
