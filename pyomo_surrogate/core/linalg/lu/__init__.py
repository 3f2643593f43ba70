"""A sparse LU factorisation with updates, and solves whose cost follows their result's size."""
