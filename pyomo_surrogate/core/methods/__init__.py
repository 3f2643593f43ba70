"""The ways of choosing the weights of a surrogate."""
