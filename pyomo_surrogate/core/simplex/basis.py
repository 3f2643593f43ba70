# cython: infer_types=True
"""Which variables are basic, and the rows and columns of the tableau B⁻¹ [A, −I]."""

import cython
import numpy as np
from cython.cimports.libc.math import fabs
from cython.cimports.pyomo_surrogate.core.linalg.containers.arena import zero_ints
from cython.cimports.pyomo_surrogate.core.linalg.containers.vector import SparseVector
from cython.cimports.pyomo_surrogate.core.linalg.lu.factor import LU
from cython.cimports.pyomo_surrogate.core.native import Floats, Ints
from cython.cimports.pyomo_surrogate.core.simplex.basis import BASIC, BETWEEN

from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.runtime.budget import Budget

# Results below this share of a solve's right-hand side are taken for rounding.
DROP = cython.declare(cython.double, 1e-14)
# With a larger share of nonzeros in a row of B⁻¹, its product with A is faster column by column.
DENSE_ROW = cython.declare(cython.double, 0.4)


class Basis:
    """Variable basic[p] has position p. `column`, `inverse_row` and `row` hold the last solved.

    `row` has the entries of the variables that are nonzero in `wanted`: by default, the nonbasic.
    """

    def __init__(self, matrix: SparseMatrix, budget: Budget) -> None:
        self.rows, self.columns = matrix.shape
        self.variables = self.rows + self.columns
        by_column = _with_logicals(matrix.T)
        self.column_start, self.column_index = by_column.start, by_column.index
        self.column_value = by_column.value
        self.row_start, self.row_index, self.row_value = matrix.start, matrix.index, matrix.value
        self.basic = zero_ints(self.variables)
        self.wanted = self.status = zero_ints(self.variables)
        self.lu, self.drop, self.own_work = LU(by_column, self.basic, budget), DROP, 0.0
        self.column, self.inverse_row = SparseVector(self.rows), SparseVector(self.rows)
        self.spare, self.row = SparseVector(self.rows), SparseVector(self.variables)

    def watch(self, budget: Budget) -> None:
        """Have long factorisations look at this clock."""
        self.lu.nucleus.budget = budget

    def choose(self, smallest: float) -> int:
        """Make a basis of as many variables of status BASIC as pivots above `smallest` allow.

        The others become BETWEEN, and logical variables fill the gaps.
        """
        count: cython.int = 0
        for j in range(self.variables):
            if self.status[j] == BASIC:
                self.basic[count], self.status[j] = j, BETWEEN
                count += 1
        with cython.nogil:
            self.lu.factorise(count, smallest)
        for p in range(self.rows):
            self.status[self.basic[p]] = BASIC
        return 0

    def refactorise(self) -> int:
        """Return how many variables had to leave, and become BETWEEN, because B was singular."""
        return self.refactorise_above(0.0)

    def refactorise_above(self, smallest: float) -> int:
        """Likewise, where a pivot of `smallest` or less counts as zero."""
        for p in range(self.rows):
            self.status[self.basic[p]] = BETWEEN
        left_out = self.lu.factorise(self.rows, smallest)
        for p in range(self.rows):
            self.status[self.basic[p]] = BASIC
        return left_out

    def add_column(self, vector: SparseVector, j: cython.int, factor: float) -> None:
        for k in range(self.column_start[j], self.column_start[j + 1]):
            vector.add(self.column_index[k], factor * self.column_value[k])
        self.own_work += 5.0 * (self.column_start[j + 1] - self.column_start[j])

    def solve_column(self, j: cython.int) -> None:
        self.column.clear()
        self.add_column(self.column, j, 1.0)
        self.lu.solve(self.column, self.drop, True)

    def solve_inverse_row(self, position: cython.int) -> None:
        self.inverse_row.clear()
        self.inverse_row.add(position, 1.0)
        self.lu.solve_transposed(self.inverse_row, self.drop, True)

    def multiply_row(self, all_columns: bool) -> None:
        """Set `row` to the wanted entries of inverse_row × [A, −I], or to all its entries."""
        self.row.clear()
        value, index = cython.address(self.row.value[0]), cython.address(self.row.index[0])
        count: cython.int = 0
        entries = 0.0
        if self.inverse_row.count > DENSE_ROW * self.rows:
            for j in range(self.columns):
                total = 0.0
                if all_columns or self.wanted[j]:
                    for k in range(self.column_start[j], self.column_start[j + 1]):
                        total += self.column_value[k] * self.inverse_row.value[self.column_index[k]]
                value[j], index[count] = total, j
                count += total != 0
            entries = 0.5 * self.column_start[self.columns] + 2.0 * self.columns
        else:
            for e in range(self.inverse_row.count):
                i = self.inverse_row.index[e]
                weight = self.inverse_row.value[i]
                for k in range(self.row_start[i], self.row_start[i + 1]):
                    j = self.row_index[k]
                    index[count] = j
                    count += value[j] == 0
                    # Never zero again, so that j is not listed twice.
                    value[j] = (value[j] + weight * self.row_value[k]) + 1e-300
                entries += self.row_start[i + 1] - self.row_start[i] + 3
        for e in range(self.inverse_row.count):
            i = self.inverse_row.index[e]
            value[self.columns + i] = -self.inverse_row.value[i]
            index[count + e] = self.columns + i
        listed, count = count + self.inverse_row.count, 0
        for e in range(listed):
            j = index[e]
            kept: cython.bint = (fabs(value[j]) > self.drop + 1e-290) & (
                all_columns | (self.wanted[j] != 0)
            )
            value[j], index[count] = value[j] * kept, j
            count += kept
        self.row.count = count
        self.own_work += 2.0 * entries + 8.0 * listed

    def prepare_column(self, j: cython.int) -> None:
        """In place of `solve_column`, where only `exchange` needs it."""
        self.spare.clear()
        self.add_column(self.spare, j, 1.0)
        self.lu.find_spike(self.spare, self.drop)

    def prepare_row(self, position: cython.int) -> None:
        """In place of `solve_inverse_row`, likewise."""
        self.spare.clear()
        self.spare.add(position, 1.0)
        self.lu.find_eta(self.spare, self.drop)

    def exchange(
        self, position: cython.int, entering: cython.int, status: cython.int, pivot: float
    ) -> int:
        """The last solves must be this position's and variable's. `status` is for what leaves."""
        self.status[self.basic[position]] = status
        self.basic[position], self.status[entering] = entering, BASIC
        self.own_work += 100
        return self.lu.update(position, pivot)

    def work(self) -> float:
        return self.own_work + self.lu.work()


@cython.cfunc
def _with_logicals(by_column: SparseMatrix) -> SparseMatrix:
    """The columns of A, and then those of −I."""
    columns: cython.int = by_column.shape[0]
    rows: cython.int = by_column.shape[1]
    entries: cython.int = by_column.nonzeros
    starts, indices = np.empty(columns + rows + 1, np.int32), np.empty(entries + rows, np.int32)
    values = np.empty(entries + rows)
    starts[: columns + 1], indices[:entries] = by_column.start, by_column.index
    values[:entries] = by_column.value
    start: Ints = starts
    index: Ints = indices
    value: Floats = values
    for i in range(rows):
        start[columns + i + 1], index[entries + i], value[entries + i] = entries + i + 1, i, -1.0
    return SparseMatrix(starts, indices, values, (columns + rows, rows))
