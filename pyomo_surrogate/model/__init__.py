"""From a Pyomo model to arrays. Start reading at extract.py."""
