"""What one search is made of, and how hard it tries. defaults.py has those of a user's solve."""

from __future__ import annotations

import sys
from dataclasses import dataclass, field, replace
from typing import Any

from pyomo_surrogate.core.mip.cuts.separator import Separator

# A problem with no more entries than these is tiny.
TINY_ENTRIES = 500


class Listener:
    """Hears of a search's steps, and changes nothing. Tests check a known optimum this way."""

    def on_start(self) -> None:
        """A search begins on a problem that no earlier one stands for."""

    def on_presolve(self, given: Any, reduced: Any, state: Any) -> None:
        """Both are Subproblems. `reduced` is None if presolve has left no solution."""

    def on_report(self, state: Any) -> None:
        """The SearchState is up to date. To end the search, raise what a limit raises."""

    def for_choice(self) -> Listener:
        """The one for searches that choose among solutions, and so have another objective."""
        return self

    def on_progress(self, worker: Any) -> None:
        """The worker has solved its root, or its tree has paused between two nodes."""


@dataclass(frozen=True)
class Settings:
    separators: tuple[Separator, ...] = ()
    # Subclasses of Heuristic.
    heuristics: tuple[Any, ...] = ()
    listener: Listener = field(default_factory=Listener)
    # Whether a status rests on the bound. If not, a node that rounding leaves in doubt is dropped.
    proves_bound: bool = True
    probing: bool = True

    # A problem with no more entries than these tries a tree without cuts first.
    bare_tree_entries: int = TINY_ENTRIES
    # Its work: a few milliseconds.
    bare_tree_work: float = 4e6
    # The most work of the search for symmetries, which checks no clock: a few tenths of a second.
    symmetry_work: float = 3e8
    root_rounds: int = 200
    # Whether the root pauses its cuts for heuristics, and cuts again once it has a cutoff.
    thorough_root: bool = True
    # A continuous column links the problem if it is in so many rows, and so many times the mean.
    linking_rows: int = 20
    linking_multiple: float = 8

    # From this work on, a few tenths of a second, more heuristics run, and for longer.
    long_work: float = 5e8

    nodes_per_tree: int = sys.maxsize
    # Bytes for the open nodes, or None for what the machine has left.
    tree_memory: float | None = None
    # A tree's work beyond the root's, after which a second worker shares its nodes.
    lone_tree_work: float = 3e8
    # Work between two of the driver's turns.
    slice_work: float = 1e7
    # Strong branching starts with this share of the root's work.
    strong_branching_share: float = 0.5
    node_cuts: bool = True
    work_before_node_cuts: float = 3e7
    # Work beyond the root's after which a tree restarts with more cuts.
    hard_tree_work: float = 2e8
    # Whether a restart drops the cuts of a symmetric problem, since as rows they would hide that.
    keeps_symmetry: bool = True

    def for_sub_mip(self) -> Settings:
        """For a short search that only looks for solutions."""
        return replace(
            self,
            heuristics=tuple(each for each in self.heuristics if not each.is_large),
            listener=Listener(),
            proves_bound=False,
            probing=False,
            root_rounds=5,
            thorough_root=False,
            long_work=float("inf"),
            nodes_per_tree=500,
            strong_branching_share=0.2,
            node_cuts=False,
            hard_tree_work=float("inf"),
            keeps_symmetry=False,
        )
