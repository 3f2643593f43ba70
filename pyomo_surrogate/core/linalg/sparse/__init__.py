"""A sparse matrix, its products and its scaling."""

from pyomo_surrogate.core.linalg.sparse.matrix import SparseMatrix

__all__ = ["SparseMatrix"]
