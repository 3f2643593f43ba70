"""Running a method on an LP, from presolve to a verdict."""
