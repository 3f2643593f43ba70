"""A corner among the optima.

A random cost is least at a vertex only. So each solve with one, on the smallest face of the present
point, either makes the point hold more bounds or shows that this face is that point alone.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.choices.faces import Faces
from pyomo_surrogate.core.outcome import Optimum
from pyomo_surrogate.core.problem import LinearProgram
from pyomo_surrogate.core.search.decide import Prover

# One solve reaches the vertex and one confirms it, unless a cost happens to be nearly tied.
MOST_SOLVES = 8


def vertices(prover: Prover, faces: Faces) -> Iterator[FloatArray]:
    """Yield the vertex, if it is reached. Where the optima hold a whole line there is none, and
    the point yielded holds as many bounds as it can.
    """
    random, face = np.random.default_rng(0), faces.smallest()
    for _ in range(MOST_SOLVES):
        face = replace(face, cost=_random_cost(face, faces.units, random))
        found = Prover(face, prover.method, prover.options, prover.journal).decide()
        if not isinstance(found, Optimum):
            continue
        smaller = Faces(face, found.point, fitted=faces.fitted).smallest()
        if _fixed_lines(smaller) == _fixed_lines(face):
            yield found.point.x
            return
        face = smaller


def _random_cost(face: LinearProgram, units: FloatArray, random: np.random.Generator) -> FloatArray:
    """A random price on one bound of each line, so that the cost cannot fall for ever."""
    lower, upper = face.bounds
    sign = np.where(np.isfinite(lower), 1.0, -1.0 * np.isfinite(upper)) * (lower < upper)
    price = sign * random.uniform(1, 2, len(sign)) / units
    cost = price[: face.columns] + face.matrix.T @ price[face.columns :]
    return cost * (face.lower < face.upper)


def _fixed_lines(face: LinearProgram) -> int:
    return int(np.equal(*face.bounds).sum())
