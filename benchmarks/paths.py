"""Draw docs/images/paths.png, every method's path on one small LP: python -m benchmarks.paths"""

from pathlib import Path

import pyomo.environ as pyo
from matplotlib import colormaps
from matplotlib.figure import Figure

from benchmarks.small_model import build
from pyomo_surrogate.plugin.record import record_of
from pyomo_surrogate.reports.trace import plot_paths

PICTURE = Path(__file__).parent.parent / "docs" / "images" / "paths.png"
PANELS = [["I", "II", "III", "R"], ["exact", "sweep", "newton", "."]]
CAPTION = "max 3 doors + 5 windows\n\nAbove: the paper's methods.\nLeft: their extensions."


def draw(path: Path = PICTURE) -> None:
    model, solver = build(), pyo.SolverFactory("surrogate")
    figure = Figure(figsize=(9.6, 5), layout="constrained")
    panels = figure.subplot_mosaic(PANELS)
    for number, (method, ax) in enumerate(panels.items()):
        options = {"method": method, "trace": True, "presolve": False}
        record = record_of(solver.solve(model, options=options))
        ax.set_prop_cycle(color=[colormaps["tab10"](number)])
        plot_paths(record.extraction, [record], ax)
        ax.set_title(ax.get_legend().get_texts()[0].get_text(), loc="left")
        ax.get_legend().remove()
    figure.text(0.77, 0.28, CAPTION, verticalalignment="center", linespacing=1.5)
    figure.savefig(path, dpi=90, metadata={"Software": None})


if __name__ == "__main__":
    draw()
