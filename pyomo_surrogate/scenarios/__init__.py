"""One solve for each row of a DataFrame, here or on an executor."""
