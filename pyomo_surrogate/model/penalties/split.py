"""Split a sum into brackets and a rest, also where the brackets have been multiplied out."""

from collections import Counter, defaultdict
from fractions import Fraction
from typing import Any

import numpy as np

from pyomo_surrogate.core.arrays import BoolArray
from pyomo_surrogate.core.problem import Problem
from pyomo_surrogate.model.expressions.exact import Exact, ExactSum, exact_number
from pyomo_surrogate.model.penalties.search import Bracket, Loose, Search, size
from pyomo_surrogate.model.penalties.suspects import BIG_SHARE, DROWNING, LARGE, Suspect

# Weights are one tier up to this multiple of the least.
MOST_MULTIPLE = 10_000


class Split:
    """The sum of the parts is `rest` plus the `brackets`. `columns` has the variables' by id."""

    def __init__(
        self,
        parts: list[tuple[Any, Exact]],
        suspect: Suspect,
        lp: Problem,
        variables: list[Any],
        is_whole: BoolArray,
    ) -> None:
        self.columns = {id(variables[j]): j for j in suspect.columns.tolist()}
        self._lp, self._big, self._huge = lp, suspect.big, suspect.huge
        self._is_whole = {key: bool(is_whole[j]) for key, j in self.columns.items()}
        self._search = search = Search(parts, self._is_whole, self._big, self._huge)
        self.rest, self.brackets = search.total, list[Bracket]()
        for bracket in search.brackets:
            self._move(*bracket)
        # The loose terms of whole columns, and the loose constants, in multiples of their size.
        self._singles: dict[Exact, ExactSum] = defaultdict(ExactSum)
        for key, factor, _ in self._join_continuous_tiers(search.loose):
            term = ExactSum(1) if key is None else ExactSum(0, {key: 1})
            self._singles[max(factor, -factor)].add(term, 1 if factor > 0 else -1)
        self._join_single_terms(as_written=True)
        self._complement_single_terms()
        self._join_single_terms(as_written=False)

    def settle(self, least_other: float) -> None:
        """`least_other` is the least coefficient of the columns that were not wanted."""
        self._drop_mild_brackets(least_other)
        self._merge_opposing_brackets()

    def round_constants(self) -> None:
        """Move what floats lose of the brackets' constants into the rest."""
        for weight, bracket in self.brackets:
            self.rest.constant += weight * (bracket.constant - Fraction(float(bracket.constant)))

    def _move(self, weight: Exact, bracket: ExactSum) -> None:
        bracket.terms = {key: entry for key, entry in bracket.terms.items() if entry}
        self.brackets.append(Bracket(weight, bracket))
        self.rest.add(bracket, -weight)

    def _whole_costs(self) -> dict[int, Exact]:
        return {key: cost for key, cost in self.rest.terms.items() if self._is_whole[key]}

    def _join_continuous_tiers(self, loose: list[Loose]) -> list[Loose]:
        """For M d − M x: a bracket for each tier with a continuous column. Return the others."""
        others: list[Loose] = []
        while top := max((each.weight for each in loose if each.key is not None), default=0):
            tier = [each for each in loose if each.weight * MOST_MULTIPLE >= top]
            loose = [each for each in loose if each.weight * MOST_MULTIPLE < top]
            if all(self._is_whole.get(each.key or 0, True) for each in tier):
                others += tier
                continue
            [(weight, _)] = Counter(each.weight for each in tier if each.key).most_common(1)
            bracket = ExactSum()
            for key, factor, _ in tier:
                bracket.add(
                    ExactSum(0, {key: 1}) if key else ExactSum(1), Fraction(factor) / weight
                )
            if self._is_penalty(weight, bracket):
                # What a float loses of an entry stays in the rest.
                bracket.terms = {key: exact_number(float(a)) for key, a in bracket.terms.items()}
                self._move(weight, bracket)
        return others + loose

    def _is_penalty(self, weight: Exact, bracket: ExactSum) -> bool:
        """Whether it drowns an ordinary cost of its own columns, or can cancel its constant."""
        others = [self.rest.terms[key] - weight * a for key, a in bracket.terms.items()]
        if any(0 < DROWNING * size(each) < weight for each in others):
            return True
        least, most = self._range_of(bracket)
        columns = [self.columns[key] for key in bracket.terms]
        has_constant = (
            bracket.constant or (self._lp.lower[columns] == self._lp.upper[columns]).any()
        )
        return bool(has_constant) and least <= 0 <= most

    def _complement_single_terms(self) -> None:
        """For M - M * z, if such terms at their cheapest ends all but cancel the constant."""
        rest, lp = self.rest, self._lp
        while largest := max(map(size, (costs := self._whole_costs()).values()), default=0):
            ends = {
                key: (lp.lower if cost > 0 else lp.upper)[self.columns[key]]
                for key, cost in costs.items()
                if size(cost) >= max(BIG_SHARE * largest, self._big)
            }
            whole_ends = {key: int(end) for key, end in ends.items() if end and np.isfinite(end)}
            left = rest.constant + sum(costs[key] * end for key, end in whole_ends.items())
            if size(left) >= BIG_SHARE * size(rest.constant):
                return
            for key, end in whole_ends.items():
                self._move(costs[key], ExactSum(-end, {key: 1}))
            for singles in self._singles.values():
                singles.terms = {key: a for key, a in singles.terms.items() if rest.terms[key]}

    def _join_single_terms(self, *, as_written: bool) -> None:
        """For M - M * y - M * z and M * y - M * z: with the constants that are written as M, or
        else with the multiple of M that the whole constant is.
        """
        for weight in sorted(self._singles, reverse=True):
            count, terms = self._singles[weight].constant, self._singles[weight].terms
            if not as_written:
                count = round(float(self.rest.constant / weight))
                if size(self.rest.constant - count * weight) >= BIG_SHARE * weight:
                    count = 0
            is_mixed = self._search.cancels_itself(weight, self._singles[weight])
            if terms and (count or (is_mixed and not as_written)):
                least, most = self._range_of(bracket := ExactSum(count, terms))
                if least <= 0 <= most:
                    self._move(weight, bracket)
                    del self._singles[weight]

    def _range_of(self, bracket: ExactSum) -> tuple[float, float]:
        terms = {self.columns[key]: float(entry) for key, entry in bracket.terms.items() if entry}
        columns, entries, lp = list(terms), np.array(list(terms.values())), self._lp
        least, most = np.sort([entries * lp.lower[columns], entries * lp.upper[columns]], axis=0)
        return least.sum() + float(bracket.constant), most.sum() + float(bracket.constant)

    def _drop_mild_brackets(self, least_other: float) -> None:
        """Those that dwarf no other number are better left multiplied out."""
        numbers = *self.rest.terms.values(), *(each.weight for each in self.brackets)
        least = min([least_other, *(size(each) for each in numbers if each)])
        brackets, self.brackets = self.brackets, []
        for each in brackets:
            if size(each.weight) >= min(LARGE * least, self._huge):
                self.brackets.append(each)
            else:
                self.rest.add(each.sum, each.weight)

    def _merge_opposing_brackets(self) -> None:
        """In M (y − z) + M z one term can earn what another pays, and only integers cancel."""
        whole = [each for each in self.brackets if self._search.is_whole(each.sum)]
        can_earn = [
            min(float(weight) * end for end in self._range_of(each)) < 0 for weight, each in whole
        ]
        if not any(can_earn):
            return
        self.brackets = [each for each in self.brackets if not self._search.is_whole(each.sum)]
        costs = self._whole_costs().items()
        parts = whole + [Bracket(a, ExactSum(0, {k: 1})) for k, a in costs if size(a) >= self._huge]
        weights, waiting = np.array([weight for weight, _ in parts], float), np.arange(len(parts))
        while len(waiting):
            ratios = weights[waiting] / np.abs(weights[waiting]).min()
            multiples = np.round(ratios)
            fits = (np.abs(multiples) <= MOST_MULTIPLE) & (LARGE * np.abs(ratios - multiples) <= 1)
            tier = dict(zip(waiting[fits].tolist(), map(int, multiples[fits]), strict=True))
            waiting, own = waiting[~fits], [k for k in tier if k < len(whole)]
            if len(tier) == 1 or not any(can_earn[k] for k in own):
                self.brackets += [parts[k] for k in own]
                continue
            merged = ExactSum()
            for k, multiple in tier.items():
                merged.add(parts[k].sum, multiple)
            # A plain cost has an ordinary one in it, which a bracket's weight has not.
            unit = Fraction(parts[own[0]].weight) / tier[own[0]]
            self._move(unit, merged)
            for k in own:
                self.rest.add(parts[k].sum, parts[k].weight)
                if size(left := parts[k].weight - tier[k] * unit) >= self._big:
                    self._move(left, parts[k].sum)
