"""From the components of a model to their names and keys, and back."""
