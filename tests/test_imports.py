"""Imports go one way between the folders, and no modules import each other in a ring."""

import ast
import re
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parent.parent / "pyomo_surrogate"
# A part may import those above it. A module belongs to the longest name that it starts with.
LAYERS = (
    ("core.arrays", "core.errors", "core.immutable", "core.lazy", "core.native", "log"),
    ("core.tolerances",),
    ("core.runtime",),
    ("core.linalg",),
    ("core.linear_sums", "core.tails"),
    ("core.curves", "core.options", "core.penalties", "core.quadratic_cost"),
    ("core.outcome", "core.problem"),
    ("core.runtime.journal",),
    ("core.lazy_rows.pool",),
    ("core.proof",),
    ("core.presolve", "core.products", "core.transforms"),
    ("core.simplex",),
    ("core.methods",),
    ("core.continuous",),
    ("core.continuous.quadratic",),
    ("core.continuous.choices",),
    ("core.continuous.driver", "core.lazy_rows"),
    ("core.mip.node", "core.mip.constraints", "core.mip.presolve", "core.mip.symmetry"),
    ("core.mip.cuts", "core.mip.heuristics.kernels", "core.mip.statistics", "core.mip.tree"),
    ("core.mip.separators", "core.mip.settings", "core.mip.solutions", "core.mip.state"),
    ("core.mip.worker",),
    ("core.mip.cuts.node_cuts", "core.mip.cuts.root_cuts", "core.mip.cuts.separation"),
    ("core.mip.cuts.supplied_cuts",),
    ("core.mip.heuristics",),
    ("core.mip.partner", "core.mip.team", "core.mip.tree_search"),
    ("core.mip.branch_and_cut", "core.mip.root_loop", "core.mip.root_lp", "core.mip.sub_mip"),
    ("core.mip.heuristics.neighbourhoods",),
    ("core.mip",),
    ("core.conic",),
    ("core.conic.discrete", "core.conic.solve"),
    ("core.within",),
    ("core.solve",),
    ("core.analysis", "core.stored_basis"),
    ("model",),
    ("plugin.load",),
    ("plugin",),
    ("reports",),
    ("scenarios",),
    ("questions",),
)
LAYER_OF = {part: depth for depth, parts in enumerate(LAYERS) for part in parts}


def name_of(path):
    parts = path.relative_to(PACKAGE).with_suffix("").parts
    return ".".join(parts).removesuffix(".__init__")


SOURCES = [path for pattern in ("*/**/*.py", "*/**/*.pxd") for path in PACKAGE.glob(pattern)]
MODULES = {name_of(path) for path in SOURCES}


def imported_by(path):
    """All that a file imports, also inside functions and for type checking."""
    text = path.read_text(encoding="utf-8")
    if path.suffix == ".pxd":
        yield from re.findall(r"^from (\S+) cimport", text, re.MULTILINE)
        return
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = node.module.removeprefix("cython.cimports.")
            for alias in node.names:
                inner = f"{module}.{alias.name}"
                yield inner if inner.removeprefix("pyomo_surrogate.") in MODULES else module


def own_imports(path):
    names = {name.removeprefix("pyomo_surrogate.") for name in imported_by(path)}
    return (names & MODULES) - {name_of(path)}


def layer(module):
    while module not in LAYER_OF:
        module, _ = module.rsplit(".", 1)
    return LAYER_OF[module]


def test_imports_go_one_way():
    edges = [(name_of(path), other) for path in SOURCES for other in own_imports(path)]
    assert len(edges) > 300
    assert [(user, used) for user, used in edges if layer(used) > layer(user)] == []


def test_there_is_no_ring():
    graph = {module: set() for module in MODULES}
    for path in SOURCES:
        graph[name_of(path)] |= own_imports(path)
    assert set(TopologicalSorter(graph).static_order()) == MODULES


@pytest.mark.parametrize("library", ["pyomo", "pandas", "scipy", "highspy"])
def test_the_core_does_without(library):
    core = [path for path in SOURCES if name_of(path).startswith("core")]
    users = [path for path in core for name in imported_by(path) if name.split(".")[0] == library]
    assert users == []
