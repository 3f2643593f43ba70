"""Reductions that whole numbers allow. They keep every column, and so need no undo."""
