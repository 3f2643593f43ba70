"""Read a sum again, without rounding, as a rest plus weights times brackets."""
