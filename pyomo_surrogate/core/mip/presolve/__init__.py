"""From the problem as given to the smaller and tighter one that is searched."""
