"""The differences between the releases of Pyomo, from 6.9.2 on."""

from typing import Any

from pyomo.common.collections import ComponentMap
from pyomo.contrib.solver.common import solution_loader
from pyomo.core.expr.numeric_expr import ProductExpression

# Before 6.11 each node has its arguments in `_args_`. Since then each has a slot of its own.
HAS_PACKED_ARGS = "_l_arg" not in getattr(ProductExpression, "__slots__", ())

# A ComponentMap keys what has no hash by (MAP_TAG, id), and before 6.11 by the id alone.
_key = ComponentMap.hasher[list]([])
MAP_TAG = _key[0] if isinstance(_key, tuple) else None

if hasattr(solution_loader, "SolutionLoader"):
    SolutionLoader = solution_loader.SolutionLoader
else:

    class SolutionLoader(solution_loader.SolutionLoaderBase):  # type: ignore[no-redef]
        """The loader's methods got their present names in 6.10.1."""

        def get_primals(self, vars_to_load: Any = None) -> Any:
            return self.get_vars(vars_to_load)

        def load_solution(self) -> None:
            self.load_vars()
            self.load_import_suffixes()


def with_reason(kind: type[Exception], reason: str) -> Exception:
    """One of Pyomo's errors, with the reason before its own words. In 6.9.2 they take none."""
    error = kind()
    error.args = (f"{reason} {error}",)
    return error


def note_iterations(results: Any, count: int) -> None:
    results.extra_info.iteration_count = count
    # Its place up to 6.9.5.
    if "iteration_count" in results:
        results.iteration_count = count
