"""Follow the smoothed path, and project whenever its trial point has settled."""

import math
import os
from collections.abc import Iterator

import numpy as np

from pyomo_surrogate.core.linalg.symbolic import Layout
from pyomo_surrogate.core.methods.newton.path import Path
from pyomo_surrogate.core.methods.protocol import Proposal, Task
from pyomo_surrogate.core.problem import LinearProgram, Point

E = lambda k, d: float(os.environ.get(k, d))
FIRST_SOFTNESS = E("SOFT", 1e-10)
LEAST_SOFTNESS = E("LEAST", 1e-16)
PATIENCE = 25
DEBUG = E("DEBUG", 0)


def follow_path(task: Task) -> Iterator[Proposal]:
    lp, tolerance = task.lp, task.options.tolerance
    equations = task.memory.equations(lp.matrix, task.budget)
    path = Path(lp, equations, FIRST_SOFTNESS)
    path.start_cold()
    correctors = _correctors(lp, task.memory.layout(lp.matrix, task.budget))
    z, y = np.asarray(path.z), np.asarray(path.y)
    best, idle, offered = math.inf, 0, 1e5
    for _ in range(400):
        path.step(correctors)
        if not math.isfinite(path.squared_move + path.overlap):
            return
        soft = path.softness
        primal, dual = (
            path.primal_error + soft * path.dual_move,
            path.dual_error + soft * path.primal_move,
        )
        gap = path.overlap / (E("GF", 1e-2) + abs(path.objective))
        if DEBUG:
            print(
                f"{_:3} obj {path.objective:.9e} {path.dual_objective:.9e} p {path.primal_error:.1e} d {path.dual_error:.1e} gap {gap:.1e} mv {path.primal_move:.1e} {path.dual_move:.1e} soft {soft:.0e} {path.damping:.0e} st {path.primal_step:.3f} {path.dual_step:.3f} {equations.solves}"
            )
        growth = max(
            path.dual_objective / (1 + dual) / (1 + path.primal_move) if primal > tolerance else 0,
            -path.objective / (1 + primal) / (1 + path.dual_move) if dual > tolerance else 0,
        )
        settled = path.overlap <= E("SET", 0.5) * soft * path.squared_move and max(
            path.primal_error, path.dual_error
        ) <= 0.5 * soft * max(path.primal_move, path.dual_move) + 1e-14 * max(
            path.primal_move, path.dual_move
        )
        promising = gap <= E("PROM", 1) * tolerance and max(primal, dual) <= 1e3 * tolerance
        rays = None
        if growth > offered or (settled and not promising):
            offered = max(offered, 100 * growth)
            rays = Point((z - path.anchor_z)[: lp.columns], y - path.anchor_y)
        yield Proposal(
            "newton",
            Point(z[: lp.columns].copy(), y.copy()),
            1,
            math.sqrt(soft * path.squared_move),
            promising,
            rays,
        )
        merit = max(path.primal_error, path.dual_error, 1e-14) * max(path.overlap, 1e-300)
        best, idle = (merit, 0) if merit < 0.7 * best else (best, idle + 1)
        if idle > PATIENCE or gap < 1e-22:
            return
        if settled:
            path.move_anchor(max(soft * E("SHR", 0.1), LEAST_SOFTNESS))
            best = math.inf


def _correctors(lp: LinearProgram, layout: Layout) -> int:
    """More correctors pay off as a factorisation grows dearer than a solve."""
    solve = 2 * layout.entries + 4 * lp.matrix.nonzeros + 12 * (lp.rows + lp.columns)
    return min(
        int(math.log2(1 + E("CORW", 0.5) * layout.operations / (solve + 1))) + int(E("COR", 0)), 4
    )
