"""`relax`, and what it may change."""
