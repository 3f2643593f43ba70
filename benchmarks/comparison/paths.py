"""Draw docs/images/paths.png, every method's path on one small LP.

python -m benchmarks.comparison.paths
"""

from pathlib import Path

import pyomo.environ as pyo
from matplotlib import colormaps, rc_context
from matplotlib.figure import Figure

from benchmarks.timing.small_model import build
from pyomo_surrogate import report

PICTURE = Path(__file__).parents[2] / "docs" / "images" / "paths.png"
ROWS = {
    "The paper's methods, on max 3 doors + 5 windows": ("I", "II", "III", "R"),
    "Their extensions": ("exact", "sweep", "newton"),
}
# The last step often reaches 0, which a logarithmic axis cannot show.
LEAST_ERROR = 1e-9


@rc_context({"font.size": 9, "axes.titlesize": 10, "axes.titlelocation": "left"})
def draw(path: Path = PICTURE) -> None:
    model, solver = build(), pyo.SolverFactory("surrogate")
    figure = Figure(figsize=(9.6, 5.8), layout="constrained")
    rows = figure.subfigures(2, hspace=0.04)
    panels = [row.subplots(1, 4) for row in rows]
    errors, colours = panels[-1][-1], iter(colormaps["tab10"].colors)
    for row, axes, (title, methods) in zip(rows, panels, ROWS.items(), strict=True):
        row.suptitle(title, x=0.005, horizontalalignment="left", fontweight="bold")
        for method, ax, colour in zip(methods, axes, colours, strict=False):
            options = {"method": method, "trace": True, "presolve": False}
            found = report(model, solver.solve(model, options=options))
            ax.set_prop_cycle(color=[colour])
            found.plot_path(ax).get_legend().remove()
            ax.set_title(f"{method}: {found.summary['steps']:,} steps", color=colour)
            ax.set(xticks=range(5), ylim=(-0.6, 7), ylabel="windows" if ax is axes[0] else "")
            trace = found.trace.query("step > 0").set_index("step")
            worst = trace[["primal_error", "dual_error", "gap_error"]].max(axis=1)
            errors.loglog(worst.cummin().clip(lower=LEAST_ERROR), color=colour, linewidth=1.2)
    errors.set(title="least error so far", xlabel="step", ylim=(LEAST_ERROR, 10))
    errors.spines[["top", "right"]].set_visible(False)
    errors.minorticks_off()
    figure.savefig(path, dpi=130, metadata={"Software": None})


if __name__ == "__main__":
    draw()
