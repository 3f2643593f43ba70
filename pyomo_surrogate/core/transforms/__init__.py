"""Changes of a problem that keep its solutions, besides presolve. Each can be undone."""
