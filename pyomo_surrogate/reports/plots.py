"""The chart of binding constraints."""

from numbers import Integral
from typing import Any

import pandas as pd

from pyomo_surrogate.core.errors import SurrogateError
from pyomo_surrogate.reports.display import shortened

GAIN, LOSS = "#2a6f97", "#c8553d"
INCHES_PER_BAR = 0.28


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
    if ax is None:
        ax = new_axes((7, 1.3 + INCHES_PER_BAR * max(len(shown), 3)))
    places = range(len(shown))
    bars = ax.barh(places, shown, color=[GAIN if price >= 0 else LOSS for price in shown])
    ax.bar_label(bars, fmt="{:.4g}", padding=3)
    ax.set_yticks(places, map(shortened, shown.index), parse_math=False)
    ax.set_ylim(max(len(shown), 1) - 0.4, -0.6)
    ax.margins(x=0.15)
    ax.axvline(0, color="black", linewidth=0.8)
    ax.spines[["top", "right"]].set_visible(False)
    ax.set_xlabel("dual: change in the objective per unit of the bound")
    share = f" ({len(shown)} of {len(prices):,})" if len(shown) < len(prices) else ""
    ax.set_title(f"Binding constraints by price{share}" if len(prices) else "No constraint binds")
    return ax


def new_axes(size: tuple[float, float]) -> Any:
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise SurrogateError(
            "Plots need matplotlib: pip install 'pyomo-surrogate[plot]'."
        ) from error
    return pyplot.subplots(figsize=size, layout="constrained")[1]
