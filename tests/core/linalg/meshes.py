import numpy as np

from pyomo_surrogate.core.linalg.sparse import SparseMatrix


def mesh(*shape):
    """The incidence matrix of a grid: a row for each point, and a column for each link."""
    points = np.arange(np.prod(shape)).reshape(shape)
    ends = [
        np.concatenate([np.delete(points, end, axis).ravel() for axis in range(len(shape))])
        for end in (0, -1)
    ]
    links = np.arange(len(ends[0]))
    values = np.repeat([1.0, -1.0], len(links))
    return SparseMatrix.from_entries(
        np.r_[*ends], np.r_[links, links], values, (points.size, len(links))
    )
