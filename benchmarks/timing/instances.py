"""The LPs to time: MPS files and the gallery, each as arrays and as a Pyomo model."""

import bz2
import gzip
import tempfile
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any

import highspy
import numpy as np
import pyomo.environ as pyo

from models import dispatch, portfolio, production, transport
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.problem import Point, Problem
from pyomo_surrogate.core.quadratic_cost import QuadraticCost
from pyomo_surrogate.model.extract import extract

GALLERY = {
    "dispatch": dispatch.build,
    "portfolio": portfolio.build,
    "production": production.build,
    "transport": transport.build,
}
# The size of the gallery's models where they stand in for a folder.
STAND_IN_SIZE = 10_000
_OPENERS: dict[str, Any] = {".mps": open, ".mps.gz": gzip.open, ".mps.bz2": bz2.open}


@dataclass(frozen=True, eq=False)
class Instance:
    """A model with `dual` and `rc` suffixes, and the LP against which its answers are checked."""

    model: Any
    lp: Problem
    variables: list[Any]
    constraints: list[Any]
    # −1 where the model maximises; the LP always minimises.
    sign: int = 1

    @classmethod
    def from_model(cls, model: Any) -> "Instance":
        found = extract(with_suffixes(model))
        return cls(model, found.lp, found.variables, found.constraints, found.sign)

    @classmethod
    def from_lp(cls, lp: Problem) -> "Instance":
        model = with_suffixes(pyo.ConcreteModel())
        bounds = _bounds(lp.lower, lp.upper)
        model.x = pyo.Var(range(lp.columns), bounds=lambda _, j: bounds[j])
        x = list(model.x.values())
        model.cost = pyo.Objective(
            expr=sum(c * x[j] for j, c in enumerate(lp.cost.tolist()) if c) + lp.offset
        )
        model.row = pyo.ConstraintList()
        entries = list(zip(lp.matrix.value.tolist(), lp.matrix.index.tolist(), strict=True))
        spans = pairwise(lp.matrix.start.tolist())
        for (first, end), (low, high) in zip(
            spans, _bounds(lp.row_lower, lp.row_upper), strict=True
        ):
            body = sum(value * x[j] for value, j in entries[first:end])
            model.row.add(body == low if low == high else (low, body, high))
        return cls(model, lp, x, list(model.row.values()))

    def forget_answer(self) -> None:
        for variable in self.variables:
            if not variable.fixed:
                variable.set_value(None)
        self.model.dual.clear()
        self.model.rc.clear()

    def answer(self) -> Point:
        """What the model now holds. What a solver left out counts as 0, or the bound next to it."""
        x = np.array([variable.value for variable in self.variables], float)
        y = np.array([self.model.dual.get(row, 0.0) for row in self.constraints], float)
        return Point(
            np.where(np.isnan(x), np.clip(0, self.lp.lower, self.lp.upper), x), self.sign * y
        )


def with_suffixes(model: Any) -> Any:
    for name in ("dual", "rc"):
        if model.component(name) is None:
            model.add_component(name, pyo.Suffix(direction=pyo.Suffix.IMPORT))
    return model


def mps_files(folder: Path) -> dict[str, Path]:
    found = ((ending, path) for ending in _OPENERS for path in folder.glob(f"*{ending}"))
    return dict(sorted((path.name.removesuffix(ending), path) for ending, path in found))


def set_name(folder: Path | None) -> str:
    return folder.resolve().name if folder else "gallery"


def picked(names: Collection[str], only: Collection[str]) -> list[str]:
    """Those of a set's names that are asked for. Where none of them is, the whole set runs."""
    return [name for name in names if name in only] or list(names)


def programs(
    folder: Path | None, gallery_size: int, only: Collection[str] = ()
) -> Iterator[tuple[str, Problem]]:
    """The folder's LPs, or without one the gallery's."""
    if folder:
        files = mps_files(folder)
        return ((name, read_mps(files[name])) for name in picked(files, only))
    return ((name, gallery_lp(name, gallery_size)) for name in picked(GALLERY, only))


@cache
def read_mps(path: Path, with_integers: bool = False) -> Problem:
    """The rows that cannot bind are dropped: free ones, and 0 ≤ 1."""
    highs = quiet_highs()
    opener = next(opener for ending, opener in _OPENERS.items() if path.name.endswith(ending))
    with tempfile.TemporaryDirectory() as folder, opener(path, "rb") as source:
        plain = Path(folder, "problem.mps")
        plain.write_bytes(source.read())
        if highs.readModel(str(plain)) == highspy.HighsStatus.kError:
            raise SystemExit(f"'{path}' cannot be read as an MPS file.")
    read = highs.getLp()
    columns = read.a_matrix_
    matrix = SparseMatrix.from_rows(columns.start_, columns.index_, columns.value_, read.num_row_).T
    low, high = np.array(read.row_lower_), np.array(read.row_upper_)
    idle = np.isinf(low) & np.isinf(high) | (matrix.row_lengths == 0) & (low <= 0) & (high >= 0)
    rows, sign = np.flatnonzero(~idle), int(read.sense_.value)
    cost, bounds = (
        sign * np.array(read.col_cost_),
        map(np.array, (read.col_lower_, read.col_upper_)),
    )
    whole = np.array([kind == highspy.HighsVarType.kInteger for kind in read.integrality_], bool)
    return Problem(
        matrix.take_rows(rows),
        cost,
        *bounds,
        low[rows],
        high[rows],
        sign * read.offset_,
        quadratic=_quadratic(highs.getModel().hessian_, sign),
        integer=whole if with_integers and whole.any() else None,
    )


def _quadratic(lower_half: Any, sign: int) -> QuadraticCost | None:
    if not (size := lower_half.dim_):
        return None
    values = sign * np.array(lower_half.value_)
    half = SparseMatrix.from_rows(lower_half.start_, lower_half.index_, values, size)
    is_own = half.entry_rows == half.index
    apart = half.keep_entries(~is_own)
    diagonal = np.bincount(half.index[is_own], values[is_own], size).astype(float)
    return QuadraticCost(diagonal, apart.plus(apart.T) if apart.nonzeros else None)


def quiet_highs() -> highspy.Highs:
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    return highs


@cache
def gallery_lp(name: str, size: int) -> Problem:
    return extract(GALLERY[name](size)).lp


def _bounds(lower: np.ndarray, upper: np.ndarray) -> list[list[float | None]]:
    pairs = np.column_stack((lower, upper))
    return np.where(np.isinf(pairs), None, pairs).tolist()
