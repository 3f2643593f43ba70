"""The performance profile of a race (Dolan and Moré)."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from benchmarks.timing.race import Race


def slowdowns(race: Race) -> dict[str, np.ndarray]:
    """Each solver's times over the best time for the same LP, sorted; unsolved LPs left out."""
    seconds = np.array(
        [[run.seconds if run.solved else np.inf for run in runs] for runs in race.runs.values()]
    )
    best = seconds.min(axis=0)
    return {
        solver: np.sort(times[times < np.inf] / best[times < np.inf])
        for solver, times in zip(race.runs, seconds, strict=True)
    }


def draw(race: Race, path: Path) -> None:
    curves, count = slowdowns(race), len(race.runs[race.ours])
    end = 1.5 * max(factors.max(initial=2) for factors in curves.values())
    figure = Figure(figsize=(7, 4), layout="constrained")
    ax = figure.subplots()
    for solver, factors in curves.items():
        shares = np.r_[np.arange(len(factors) + 1), len(factors)] / count
        width = 2.5 if solver == race.ours else 1.3
        ax.step(np.r_[1, factors, end], shares, where="post", label=solver, linewidth=width)
    ax.set_xscale("log", base=2)
    ax.set(title=race.title, xlim=(1, end), ylim=(0, 1.02))
    ax.set(
        xlabel="time, as a multiple of the fastest solver's", ylabel=f"share of {count} LPs solved"
    )
    ax.xaxis.set_major_formatter("{x:g}")
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.grid(alpha=0.3)
    ax.legend(loc="lower right")
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=110, metadata={"Software": None})
