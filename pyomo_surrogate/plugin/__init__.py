"""Extraction, loading, and Pyomo's two solver interfaces."""
