"""The chart of binding constraints, and what other charts share with it."""

from numbers import Integral
from typing import Any

import pandas as pd

from pyomo_surrogate.core.errors import SurrogateError
from pyomo_surrogate.reports.display import plain, shortened

GAIN, LOSS = "#2a6f97", "#c8553d"
INCHES_PER_BAR = 0.28
# The share of the axis that a character of a label takes.
LABEL_SHARE = 0.025
# Enough to tell close ticks apart, and too few to show their rounding.
TICK_DIGITS = 10


def plot_prices(constraints: pd.DataFrame, ax: Any, top: int) -> Any:
    """Draw a bar for each of the `top` binding constraints with the largest prices."""
    if not isinstance(top, Integral) or top < 1:
        raise SurrogateError(f"`top` must be a whole number of at least 1, not {top!r}.")
    if len(constraints) and constraints["dual"].isna().all():
        raise SurrogateError(
            "This report has no duals to plot. Give report() the results of an optimal solve, "
            "or declare model.dual = Suffix(direction=Suffix.IMPORT) before another solver runs."
        )
    prices = constraints.loc[constraints["binding"], "dual"].dropna()
    shown = prices.iloc[(-prices.abs()).to_numpy().argsort(kind="stable")[:top]]
    ax = draw_bars(ax, list(shown.index), shown.tolist(), list(map(plain, shown)))
    ax.set_xlabel("dual: change in the objective per unit of the bound")
    share = f" ({len(shown)} of {len(prices):,})" if len(shown) < len(prices) else ""
    ax.set_title(f"Binding constraints by price{share}" if len(prices) else "No constraint binds")
    return ax


def draw_bars(ax: Any, names: list[str], lengths: list[float], labels: list[str]) -> Any:
    if ax is None:
        ax = new_axes((7, 1.3 + INCHES_PER_BAR * max(len(names), 3)))
    places = range(len(names))
    bars = ax.barh(places, lengths, color=[GAIN if length >= 0 else LOSS for length in lengths])
    ax.bar_label(bars, labels, padding=3)
    ax.set_yticks(places, map(shortened, names), parse_math=False)
    ax.set_ylim(max(len(names), 1) - 0.4, -0.6)
    # Room for the labels, of which a bar of no length has its own on the right.
    low, high = min([0, *lengths]), max([0, *lengths])
    room = ((high - low) or 1) * LABEL_SHARE * (2 + max(map(len, labels), default=0))
    ax.set_xlim(low - room * (low < 0), high + room * (high > 0 or low == 0 or 0 in lengths))
    ax.axvline(0, color="black", linewidth=0.8)
    ax.spines[["top", "right"]].set_visible(False)
    ax.locator_params(axis="x", nbins=5)
    with_plain_ticks(ax.xaxis)
    return ax


def with_plain_ticks(axis: Any) -> None:
    axis.set_major_formatter(lambda tick, _: plain(tick, TICK_DIGITS))


def new_axes(size: tuple[float, float]) -> Any:
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise SurrogateError(
            "Plots need matplotlib: pip install 'pyomo-surrogate[plot]'."
        ) from error
    return pyplot.subplots(figsize=size, layout="constrained")[1]
