"""The verification of solutions on the original data, and the best one so far."""
