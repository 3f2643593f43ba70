"""Where the entries of a Cholesky factor lie, from the pattern of the matrix alone."""
