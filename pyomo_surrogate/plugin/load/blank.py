"""Blank results, copied from a pattern: Pyomo's constructors take as long as a small solve."""

from functools import cache
from typing import Any

from pyomo.opt import SolverResults
from pyomo.opt.results.container import MapContainer, ScalarData


def blank_results() -> SolverResults:
    """A SolverResults with one `problem` and one `solver`."""
    return _copied(_pattern())


@cache
def _pattern() -> SolverResults:
    results = SolverResults()
    results.problem.add()
    results.solver.add()
    return results


def _empty_like(part: Any) -> Any:
    return part.__new__(type(part))


def _copied(part: Any) -> Any:
    """A deep copy that shares only what Pyomo never changes in place."""
    if type(part) is list:
        return [entry if type(entry) is str else _copied(entry) for entry in part]
    copy = _empty_like(part)
    attributes = vars(copy)
    for name, value in vars(part).items():
        kind = type(value)
        attributes[name] = (
            _copied(value) if kind is list else dict(value) if kind is dict else value
        )
    if isinstance(part, MapContainer):
        for name, entry in dict.items(part):
            if type(entry) is ScalarData:
                twin = _empty_like(entry)
                twin.__dict__ = entry.__dict__.copy()
            else:
                twin = _copied(entry)
            dict.__setitem__(copy, name, twin)
    return copy
