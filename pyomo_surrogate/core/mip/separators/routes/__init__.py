"""Cuts for tours and routes that a model forbids to cycle by an order, a time or a load."""
