"""Cuts for products of binaries, which a model has written as columns of their own."""
