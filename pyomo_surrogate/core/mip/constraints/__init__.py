"""The constraints that are no linear rows."""
