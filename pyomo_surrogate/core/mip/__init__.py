"""Branch and cut, for problems with integers or ordered sets. Start reading at driver.py.

Two things never rest on the search: a solution is verified on the original data, and a node is
pruned only by a surrogate of the true costs, or by propagation.
"""
