"""The families of cuts."""
