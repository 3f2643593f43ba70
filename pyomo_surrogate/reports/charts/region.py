"""The feasible region of a two-variable LP, as the backdrop of a plot."""

from typing import Any

import numpy as np

from pyomo_surrogate.core.problem import Problem
from pyomo_surrogate.reports.display import shortened

# Marks what is drawn here, so that a later call on the same axes can replace it.
REGION = "surrogate region"
FILL, EDGE = "#e4edf3", "#7b8b96"
# Corners of the region come into view up to this many times the paths' distance from zero away.
REACH = 2.0
MARGIN = 0.1
LABEL_PLACE = 0.25
# More constraints than these would bury the picture under their lines and names.
MOST_LINES = 12

# The normals of the rows and then of the two columns, with their lower and their upper bounds.
Region = tuple[np.ndarray, np.ndarray, np.ndarray]


def region_of(lp: Problem) -> Region:
    lower, upper = np.append(lp.row_lower, lp.lower), np.append(lp.row_upper, lp.upper)
    return np.vstack((lp.matrix.to_dense(), np.eye(2))), lower, upper


def draw_region(ax: Any, region: Region, names: list[str], points: np.ndarray) -> None:
    """Fit the view to `points` and the corners near them, and draw the region and its rows."""
    for artist in [child for child in ax.get_children() if child.get_gid() == REGION]:
        artist.remove()
    points = points if len(points) else np.zeros((1, 2))
    low, high = _widened(np.vstack((points, np.zeros(2))), REACH)
    corners = feasible_polygon(region, low, high)
    corners = corners[((low < corners) & (corners < high)).all(axis=1)]
    low, high = _widened(np.vstack((points, corners)), MARGIN)

    polygon = feasible_polygon(region, low, high)
    # An equality leaves only a segment, which shows by its edge.
    ax.fill(*polygon.T, facecolor=FILL, edgecolor=EDGE, linewidth=1.5, zorder=0, gid=REGION)
    if len(names) <= MOST_LINES:
        for normal, *sides, name in zip(*region, names, strict=False):
            for side in filter(np.isfinite, set(sides)) if normal.any() else ():
                _draw_line(ax, _between(_box(low, high), normal, side, side), name)
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))


def feasible_polygon(region: Region, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """The corners, in order, of the part of the region that lies in a box."""
    polygon = _box(low, high)
    normals, lower, upper = region
    for normal, least, most in zip(normals, lower, upper, strict=True):
        polygon = _between(polygon, normal, least, most)
    return polygon


def _draw_line(ax: Any, points: np.ndarray, name: str) -> None:
    if not len(points):
        return
    along = np.ptp(points, axis=0).argmax()
    first, last = points[points[:, along].argsort()[[0, -1]]]
    ax.plot(*np.transpose((first, last)), color=EDGE, linewidth=0.6, zorder=1, gid=REGION)
    run, rise = last - first
    # The name lies along the line, the right way up.
    ax.text(
        *(first + LABEL_PLACE * (last - first)),
        shortened(name),
        rotation=np.degrees(np.arctan2(rise, run) if run >= 0 else np.arctan2(-rise, -run)),
        rotation_mode="anchor",
        transform_rotates_text=True,
        horizontalalignment="center",
        verticalalignment="bottom",
        color=EDGE,
        fontsize="small",
        parse_math=False,
        gid=REGION,
    )


def _widened(points: np.ndarray, share: float) -> tuple[np.ndarray, np.ndarray]:
    low, high = points.min(axis=0), points.max(axis=0)
    extent = high - low
    # Paths that hardly move along an axis take its scale from the other one, or from their place.
    size = np.abs(points).max() or 1.0
    moves = extent > 1e-6 * size
    extent = np.where(moves, extent, extent.max() if moves.any() else size)
    return low - share * extent, high + share * extent


def _box(low: np.ndarray, high: np.ndarray) -> np.ndarray:
    return np.array([low, (high[0], low[1]), high, (low[0], high[1])])


def _between(polygon: np.ndarray, normal: np.ndarray, least: float, most: float) -> np.ndarray:
    """The part of a convex polygon in which least ≤ normal·x ≤ most."""
    for sign, bound in ((1, most), (-1, least)):
        if not (np.isfinite(bound) and len(polygon)):
            continue
        excess = sign * (polygon @ normal - bound)
        # Rounding must not lose a corner that the previous cut has just put on this line.
        excess[np.abs(excess) <= 1e-9 * np.max(np.abs(polygon) @ np.abs(normal))] = 0
        kept = []
        for i in range(len(polygon)):
            if excess[i - 1] * excess[i] < 0:
                share = excess[i - 1] / (excess[i - 1] - excess[i])
                kept.append(polygon[i - 1] + share * (polygon[i] - polygon[i - 1]))
            if excess[i] <= 0:
                kept.append(polygon[i])
        polygon = np.array(kept).reshape(-1, 2)
    return polygon
