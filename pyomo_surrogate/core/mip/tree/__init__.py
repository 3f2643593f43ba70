"""The tree: which node comes next, and where it is split."""
