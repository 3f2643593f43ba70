"""Cuts are surrogates that have been rounded. Here is what all families share, and their loops.

All hold at the root's bounds, and so at every node.
"""
