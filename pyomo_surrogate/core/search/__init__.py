"""One continuous solve, from presolve to a verdict. Start reading at verdict.py."""
