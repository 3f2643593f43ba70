"""How a model's arrays depend on its Params."""
