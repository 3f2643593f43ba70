"""Permutations of the columns that leave a problem as it is, as equal bins or machines give."""
