"""The tangents that a search has found, as its pool of lazy rows."""

from dataclasses import replace

import numpy as np

from pyomo_surrogate.core.arrays import BoolArray, FloatArray
from pyomo_surrogate.core.conic.discrete.atoms import Atoms
from pyomo_surrogate.core.lazy_rows.pool import RowPool
from pyomo_surrogate.core.problem import Problem

# A tangent must cut a fractional point off by this share of its terms, and a whole one by the next.
LEAST_CUT, LEAST_WHOLE_CUT = 1e-3, 3e-8
# Terms below this count as this much, where those of a tangent are likely to be about 1.
LEAST_TERMS = 1e-2


class Tangents:
    def __init__(self, atoms: Atoms) -> None:
        self.atoms = atoms
        self.pool = RowPool(atoms.lp, self._cutting_off, max(atoms.count, 100), is_users=False)
        self._seen: set[complex] = set()

    def add_at(self, x: FloatArray) -> None:
        self.add(self.atoms.slopes_at(x))

    def add(self, slopes: FloatArray) -> None:
        self.pool.add(self._new_rows(np.abs(slopes) > 0, slopes))

    def cut_off(self, x: FloatArray) -> bool:
        """Return whether there is a new tangent that the point violates, however slightly."""
        self.pool.add(rows := self._cutting_off(x, LEAST_WHOLE_CUT))
        return rows is not None

    def cut_off_ray(self, direction: FloatArray) -> bool:
        atoms = self.atoms
        s, u = (each.widened(len(direction)).matrix @ direction for each in (atoms.s, atoms.u))
        w = direction[len(direction) - atoms.count :]
        slopes = np.where(u > 0, s / u, np.sign(s) * np.maximum(2 * w / np.abs(s), 1.0))
        self.pool.add(rows := self._new_rows(s * s > u * w, np.nan_to_num(slopes)))
        return rows is not None

    def _cutting_off(self, x: FloatArray, share: float = LEAST_CUT) -> Problem | None:
        misses, terms = self.atoms.misses(slopes := self.atoms.slopes_at(x), x)
        return self._new_rows(misses > share * (terms + LEAST_TERMS), slopes)

    def _new_rows(self, is_wanted: BoolArray, slopes: FloatArray) -> Problem | None:
        wanted = np.flatnonzero(is_wanted)
        keys = (wanted + 1j * self.atoms.rounded(wanted, slopes[wanted])[0]).tolist()
        wanted = wanted[[key not in self._seen for key in keys]]
        if not len(wanted):
            return None
        self._seen.update(keys)
        sums, rows = self.atoms.tangents(wanted, slopes[wanted]), self.pool.rows
        least = np.full(len(wanted), -np.inf)
        return replace(
            rows, matrix=sums.matrix, row_lower=least, row_upper=-sums.constants, tails=None
        )
