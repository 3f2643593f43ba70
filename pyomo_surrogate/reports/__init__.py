"""Tables, explanations and sensitivity, in the names of the model."""
