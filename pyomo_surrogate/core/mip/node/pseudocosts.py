# cython: infer_types=True
"""What raising each side has done so far: to the objective, to other bounds, and to feasibility."""

from __future__ import annotations

import cython
import numpy as np
from cython.cimports.pyomo_surrogate.core.linalg.containers.arena import zero_floats

from pyomo_surrogate.core.arrays import IndexArray


class Pseudocosts:
    """All are sums. A side that has no record counts as an average one."""

    def __init__(self, columns: int) -> None:
        self.gain, self.samples = zero_floats(2 * columns), zero_floats(2 * columns)
        self.inferences, self.tries = zero_floats(2 * columns), zero_floats(2 * columns)
        self.failures = zero_floats(2 * columns)
        self.total_gain = self.total_samples = self.total_inferences = 0.0
        self.total_tries = self.total_failures = 0.0

    def inherit(self, older: Pseudocosts, columns: IndexArray) -> None:
        """Take an earlier tree's means, as one sample each. `columns` are ours, in that one."""
        sides = np.column_stack((2 * columns, 2 * columns + 1)).ravel()
        gain, samples = np.asarray(older.gain)[sides], np.asarray(older.samples)[sides]
        for side in np.flatnonzero(samples):
            self.note_gain(side, gain[side] / samples[side])

    def copy_from(self, other: Pseudocosts) -> None:
        self.gain[:], self.samples[:], self.tries[:] = other.gain, other.samples, other.tries
        self.inferences[:], self.failures[:] = other.inferences, other.failures
        self.total_gain, self.total_samples = other.total_gain, other.total_samples
        self.total_inferences, self.total_tries = other.total_inferences, other.total_tries
        self.total_failures = other.total_failures

    def note_gain(self, side: cython.int, gain: float) -> None:
        """For each unit of distance."""
        self.gain[side] += gain
        self.samples[side] += 1
        self.total_gain += gain
        self.total_samples += 1

    def note_try(self, side: cython.int, inferences: cython.int) -> None:
        self.inferences[side] += inferences
        self.tries[side] += 1
        self.total_inferences += inferences
        self.total_tries += 1

    def note_failure(self, side: cython.int) -> None:
        self.failures[side] += 1
        self.total_failures += 1

    def mean(self) -> float:
        return self.total_gain / max(self.total_samples, 1.0)

    def of(self, side: cython.int) -> float:
        return self.gain[side] / self.samples[side] if self.samples[side] else self.mean()

    def inferences_of(self, side: cython.int) -> float:
        """As a multiple of the mean."""
        mean = self.total_inferences / max(self.total_tries, 1.0)
        return self.inferences[side] / self.tries[side] / mean if self.tries[side] and mean else 1.0

    def failure_rate(self, side: cython.int) -> float:
        """Likewise."""
        mean = self.total_failures / max(self.total_tries, 1.0)
        return self.failures[side] / self.tries[side] / mean if self.tries[side] and mean else 1.0
