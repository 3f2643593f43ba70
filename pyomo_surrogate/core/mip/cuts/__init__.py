"""Cuts: surrogates that have been rounded. Each family is a file with a `separate(...)`.

All hold at the root's bounds, and so at every node.
"""
