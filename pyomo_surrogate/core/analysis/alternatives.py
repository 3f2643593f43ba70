"""Solutions up to an allowed objective, each as far as can be found from the nearest before it.

The distance is a sum of absolute differences, whose greatest value is no convex problem. For a
column that starts at a bound the difference is linear, and a bounded integer gets a binary for its
sign. For the others the signs are guessed, and then taken from each solution in turn.
"""

from dataclasses import dataclass, replace

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray, IndexArray
from pyomo_surrogate.core.errors import UnboundedTieBreak
from pyomo_surrogate.core.linalg.sparse import SparseMatrix
from pyomo_surrogate.core.options import Options
from pyomo_surrogate.core.outcome import Solution, Status
from pyomo_surrogate.core.problem import Problem
from pyomo_surrogate.core.runtime.budget import Budget
from pyomo_surrogate.core.solve import solve

# Without a node limit, a search gets this many: the proof of a distance can take for ever.
NODES = 50
# It gets this many if it has found no other solution by then.
NODES_FOR_ANY = 10_000
# The guesses at the signs, and how often each may be mended.
GUESSES, MOST_ROUNDS = 4, 5
# An integer with a wider range gets no binary for its sign.
WIDEST_RANGE = 1e6
# A distance below this share of the values is rounding.
SAME_PLAN = 1e-7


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

    UnboundedTieBreak has the columns of which some can move without end.
    """
    assert best.x is not None
    assert best.objective is not None
    options = replace(options, solution="auto", duals="any", trace=False)
    found = [Alternative(best.x, best.objective, np.inf, best.status, True)]
    while len(found) <= count and found[-1].distance and len(columns):
        search = _Search(lp, found, columns, allowed, options)
        with budget.child(seconds=budget.seconds_left / (count + 1 - len(found))) as share:
            found.append(search.farthest(share))
    return found[1:]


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
        is_inside = (self._rooms[0] > 0) & (self._rooms[1] > 0)
        is_narrow = lp.whole[columns] & (sum(self._rooms) <= WIDEST_RANGE)
        self._has_binary, self._is_guessed = is_inside & is_narrow, is_inside & ~is_narrow

    def farthest(self, budget: Budget) -> Alternative:
        has_guesses, rng = bool(self._is_guessed.any()), np.random.default_rng(0)
        guess, found = np.zeros(len(self._columns)), []
        for number in range(GUESSES if has_guesses else 1):
            # Each second guess is the opposite of the one before it.
            guess = -guess if number % 2 else rng.choice((-1.0, 1.0), len(guess))
            signs = np.where(self._is_guessed, guess, np.where(self._rooms[1] > 0, 1.0, -1.0))
            for _ in range(MOST_ROUNDS):
                found.append(last := self._with_signs(signs, budget))
                if last.status is Status.TIME_LIMIT:
                    return replace(max(found, key=_distance), status=last.status)
                is_wrong = self._is_guessed & (signs * (last.x[self._columns] - self._known) < 0)
                if not is_wrong.any():
                    break
                signs = np.where(is_wrong, -signs, signs)
        return max(found, key=_distance)

    def _with_signs(self, signs: FloatArray, budget: Budget) -> Alternative:
        lp, options = self._problem(signs), self._options
        if options.node_limit is not None:
            return self._solve(lp, options, budget)
        found = self._solve(lp, replace(options, node_limit=NODES), budget)
        if found.status is Status.NODE_LIMIT and not found.distance:
            found = self._solve(lp, replace(options, node_limit=NODES_FOR_ANY), budget)
        is_ended = found.status is Status.NODE_LIMIT and found.distance
        return replace(found, status=Status.OPTIMAL) if is_ended else found

    def _solve(self, lp: Problem, options: Options, budget: Budget) -> Alternative:
        x, objective, n = self._best.x, self._best.objective, self._lp.columns
        goal = -1.0 * (np.arange(lp.columns) == n)
        try:
            found = solve(lp, options, tie_breaks=[goal], known=(x, self._allowed), budget=budget)
        except UnboundedTieBreak:
            is_open = np.isinf(sum(self._rooms)).any(axis=0)
            raise UnboundedTieBreak(self._columns[is_open].tolist()) from None
        if found.x is not None and found.objective is not None and not np.isnan(found.x[:n]).any():
            x, objective = found.x[:n], found.objective
        distance = float(np.abs(x[self._columns] - self._known).sum(axis=1).min())
        if distance <= SAME_PLAN * np.abs(x[self._columns][~self._lp.whole[self._columns]]).sum():
            distance = 0.0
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
