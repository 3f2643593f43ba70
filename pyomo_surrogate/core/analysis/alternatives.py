"""Solutions up to an allowed objective, each as far as can be found from the nearest before it.

The distance is a sum of absolute differences, whose greatest value is no convex problem. For a
column that starts at a bound the difference is linear, and a bounded integer gets a binary for its
sign. For the others the signs are guessed, and then taken from each solution in turn.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray, IndexArray
from pyomo_surrogate.core.errors import UnboundedTieBreak
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.mip.defaults import DEFAULT_SETTINGS
from pyomo_surrogate.core.mip.heuristics.dives import TreeDives
from pyomo_surrogate.core.mip.heuristics.neighbourhoods.rens import Rens
from pyomo_surrogate.core.mip.heuristics.neighbourhoods.rins import Rins
from pyomo_surrogate.core.mip.node.domain import bounds_of
from pyomo_surrogate.core.mip.presolve.reduce import propagated
from pyomo_surrogate.core.mip.settings import Listener
from pyomo_surrogate.core.mip.state import OutOfNodes, SearchState
from pyomo_surrogate.core.options import Options
from pyomo_surrogate.core.outcome import Solution, Status
from pyomo_surrogate.core.problem import Problem
from pyomo_surrogate.core.runtime.budget import Budget, OutOfTime
from pyomo_surrogate.core.solve import solve

# The proof of a distance can take for ever, so without a node limit a search gets this many times
# the optimum's work. Up to so many entries it gets about a second's, and ever less beyond.
WORK_SHARE, SMALL_ENTRIES, SMALL_WORK = 1.5, 1000, 3e9
# A search that has found no other solution by then gets this many times as much.
PERSISTENCE = 200
# The random directions from which to guess the signs, and how often each guess may be mended.
GUESSES, MOST_ROUNDS = 2, 5
# An integer with a wider range gets no binary for its sign.
WIDEST_RANGE = 1e6
# A move is rounding below these shares of its own column's value, and of the largest.
OWN_SHARE, INHERITED_SHARE = 1e-7, 1e-13
# The row that limits the objective defeats dives, and cuts for a bound that nobody needs are dear.
SETTINGS = replace(DEFAULT_SETTINGS, root_rounds=2, heuristics=(Rens, Rins, TreeDives))


@dataclass(frozen=True, eq=False)
class Alternative:
    x: FloatArray
    objective: float
    distance: float
    # OPTIMAL unless one of the user's limits, or rounding, has ended its search.
    status: Status
    # Whether it is proved that none is further away.
    is_farthest: bool


def distant_solutions(
    lp: Problem,
    best: Solution,
    columns: IndexArray,
    allowed: float,
    count: int,
    options: Options,
    budget: Budget,
) -> list[Alternative]:
    """Up to `count`. A last one with the distance 0 tells how the search for another has ended.

    `budget` has paid for `best`.
    UnboundedTieBreak has the columns of which some can move without end.
    """
    assert best.x is not None
    assert best.objective is not None
    options = replace(options, solution="auto", duals="any", trace=False)
    found = [Alternative(best.x, best.objective, np.inf, best.status, True)]
    least_work = SMALL_WORK * min(SMALL_ENTRIES / (lp.matrix.nonzeros + lp.columns + 1), 1) ** 2
    work = max(WORK_SHARE * budget.work, least_work) if options.node_limit is None else np.inf
    with suppress(OutOfTime):
        lp = _with_implied_bounds(lp, allowed, best.x, budget)
    while len(found) <= count and found[-1].distance and len(columns):
        search = _Search(lp, found, columns, allowed, options)
        seconds = budget.seconds_left / (count + 1 - len(found))
        with budget.child(seconds=seconds, work=PERSISTENCE * work) as share:
            found.append(search.farthest(share, work))
    return found[1:]


@dataclass(frozen=True)
class _Impatience(Listener):
    enough_work: float
    least_distance: float

    def on_report(self, state: SearchState) -> None:
        if state.work > self.enough_work and -state.incumbent.objective > self.least_distance:
            raise OutOfNodes


class _Search:
    """The arrays have a row for each known solution, and a column for each chosen one."""

    def __init__(
        self,
        lp: Problem,
        earlier: list[Alternative],
        columns: IndexArray,
        allowed: float,
        options: Options,
    ) -> None:
        self._lp, self._best, self._columns = lp, earlier[0], columns
        self._allowed, self._options = allowed, options
        self._known = np.array([each.x[columns] for each in earlier])
        self._rooms = self._known - lp.lower[columns], lp.upper[columns] - self._known
        sizes = np.abs(self._known).max(axis=0)
        self._rounding = (OWN_SHARE * sizes + INHERITED_SHARE * sizes.max()) * ~lp.whole[columns]
        is_inside = (self._rooms[0] > 0) & (self._rooms[1] > 0)
        is_narrow = lp.whole[columns] & (sum(self._rooms) <= WIDEST_RANGE)
        self._has_binary, self._is_guessed = is_inside & is_narrow, is_inside & ~is_narrow

    def farthest(self, budget: Budget, enough_work: float) -> Alternative:
        """It ends once it has both done that work and found some other solution."""
        found = []
        for last in self._guesses(budget, enough_work):
            found.append(last)
            farthest = max(found, key=_distance)
            has_done_enough = farthest.distance and budget.work > enough_work
            if last.status is Status.TIME_LIMIT:
                return replace(farthest, status=last.status)
            if has_done_enough and farthest.status is Status.NODE_LIMIT:
                return replace(farthest, status=Status.OPTIMAL)
            if has_done_enough:
                break
        return farthest

    def _guesses(self, budget: Budget, enough_work: float) -> Iterator[Alternative]:
        sure = np.where(self._rooms[1] > 0, 1.0, -1.0)
        for guess in self._directions():
            signs = np.where(self._is_guessed, guess, sure)
            for _ in range(MOST_ROUNDS):
                yield (last := self._solve(self._problem(signs), budget, enough_work - budget.work))
                moves = last.x[self._columns] - self._known
                mended = np.where(self._is_guessed, np.sign(np.where(moves, moves, signs)), sure)
                if not last.distance or (mended == signs).all():
                    break
                signs = mended

    def _directions(self) -> Iterator[FloatArray]:
        """Of any size, since signs alone can cancel in what a row keeps constant."""
        rng, known = np.random.default_rng(0), self._known
        for _ in range(GUESSES):
            yield (
                direction := rng.choice((-1, 1), known.shape[1])
                * rng.uniform(0.5, 1, known.shape[1])
            )
            if not self._is_guessed.any():
                return
            yield -direction
            if len(known) > 1:
                yield np.where(rng.dirichlet(np.full(len(known), 9)) @ known > known, 1.0, -1.0)

    def _solve(self, lp: Problem, budget: Budget, enough_work: float) -> Alternative:
        x, objective, n = self._best.x, self._best.objective, self._lp.columns
        goal = -1.0 * (np.arange(lp.columns) == n)
        settings = replace(SETTINGS, listener=_Impatience(enough_work, self._rounding.max()))
        again = partial(solve, lp, self._options, budget=budget, settings=settings)
        try:
            found = again(tie_breaks=[goal], known=(x, self._allowed))
        except UnboundedTieBreak:
            is_open = np.isinf(sum(self._rooms)).any(axis=0)
            raise UnboundedTieBreak(self._columns[is_open].tolist()) from None
        if found.x is not None and found.objective is not None and not np.isnan(found.x[:n]).any():
            x, objective = found.x[:n], found.objective
        moves = np.abs(x[self._columns] - self._known)
        distance = float(moves.sum(axis=1, where=moves > self._rounding).min())
        is_farthest = found.status is Status.OPTIMAL and not self._is_guessed.any()
        return Alternative(x, objective, distance, found.status, is_farthest)

    def _problem(self, signs: FloatArray) -> Problem:
        """With a column for the least distance, and a difference d and a binary b where needed."""
        lp, known, n = self._lp, self._known, self._lp.columns
        plans, places = np.nonzero(self._has_binary)
        count, own, values = len(plans), self._columns[places], known[plans, places]
        below, above = (each[plans, places] for each in self._rooms)
        differences, binaries = n + 1 + np.arange(2 * count).reshape(2, count)
        wider = lp.with_more_columns(
            np.append(-np.inf, np.zeros(2 * count)),
            np.concatenate(([np.inf], np.maximum(below, above), np.ones(count))),
            np.arange(1 + 2 * count) > 0,
        )
        linear = signs * ~self._has_binary
        sums, rises = np.arange(len(known)), len(known) + np.arange(count)
        falls, ones = rises + count, np.ones(count)
        entries = (
            # The least distance is at most that from each known solution.
            (sums.repeat(known.shape[1]), np.tile(self._columns, len(sums)), linear.ravel()),
            (plans, differences, ones),
            (sums, np.full(len(sums), n), np.full(len(sums), -1.0)),
            # d ≤ x − value where b = 1, and d ≤ value − x where b = 0.
            *(
                (rises, *each)
                for each in ((own, ones), (differences, -ones), (binaries, -2 * below))
            ),
            *(
                (falls, *each)
                for each in ((own, -ones), (differences, -ones), (binaries, 2 * above))
            ),
        )
        rows, columns, numbers = map(np.concatenate, zip(*entries, strict=True))
        shape = len(known) + 2 * count, wider.columns
        least = np.concatenate(((linear * known).sum(axis=1), values - 2 * below, -values))
        matrix = SparseMatrix.from_entries(rows, columns, numbers, shape)
        return wider.with_more_rows(matrix, least, np.inf)


def _distance(alternative: Alternative) -> float:
    return alternative.distance


def _with_implied_bounds(lp: Problem, allowed: float, x: FloatArray, budget: Budget) -> Problem:
    """Integers need bounds for the binaries of their signs. x stays within them."""
    if lp.penalties or not (lp.whole & (lp.upper - lp.lower > WIDEST_RANGE)).any():
        return lp
    if (domain := propagated(lp.with_cost_up_to(allowed - lp.offset), budget)) is None:
        return lp
    lower, upper = np.where(lp.whole, bounds_of(domain.bound), (lp.lower, lp.upper))
    return replace(lp, lower=np.minimum(lower, x), upper=np.maximum(upper, x))
