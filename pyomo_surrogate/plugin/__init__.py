"""Pyomo's two solver interfaces, and the loading of results."""
