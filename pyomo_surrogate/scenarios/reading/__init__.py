"""From a table of scenarios, in any shape, to numbers for the model's Params."""
