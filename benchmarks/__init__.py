"""Time the solver beside its peers, checking every answer. See `python -m benchmarks --help`."""
