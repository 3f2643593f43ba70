"""Exact optima with a guessed set of bounds held, and the steps that mend the guess."""
