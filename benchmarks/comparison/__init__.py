"""The methods beside each other."""
