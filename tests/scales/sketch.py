"""An integer model in its natural units, with implications in the place of any M."""

from dataclasses import dataclass, field, replace

import numpy as np

from tests.lps import INF, make_lp


@dataclass
class Column:
    cost: float
    lower: float
    upper: float
    # "amount", "count" or "choice".
    kind: str


@dataclass
class Rule:
    """Σ terms ≤ limit, or = limit. Each unit of `unless` lets an inequality miss by `least_m`.

    `unless` is a constant and terms in integers, whose sum is never negative in a plan.
    """

    terms: dict
    limit: float
    is_equation: bool = False
    unless: tuple | None = None
    least_m: float = 0.0


def on(*choices):
    """The rule holds where all of these are 1."""
    return len(choices), dict.fromkeys(choices, -1)


def off(*choices):
    """The rule holds where all of these are 0."""
    return 0, dict.fromkeys(choices, 1)


def one_of(*choices):
    """The rule holds where one of these is 1. No two may be."""
    return 1, dict.fromkeys(choices, -1)


@dataclass
class Sketch:
    columns: list = field(default_factory=list)
    rules: list = field(default_factory=list)

    def _add(self, *column):
        self.columns.append(Column(*column))
        return len(self.columns) - 1

    def amount(self, cost=0, lower=0, upper=INF):
        return self._add(float(cost), float(lower), float(upper), "amount")

    def count(self, cost=0, upper=INF):
        return self._add(float(cost), 0.0, float(upper), "count")

    def choice(self, cost=0):
        return self._add(float(cost), 0.0, 1.0, "choice")

    def at_most(self, terms, limit, unless=None, least_m=0):
        terms = {j: float(entry) for j, entry in terms.items() if entry}
        self.rules.append(Rule(terms, float(limit), False, unless, float(least_m)))

    def at_least(self, terms, limit, unless=None, least_m=0):
        self.at_most({j: -entry for j, entry in terms.items()}, -limit, unless, least_m)

    def equal(self, terms, limit):
        self.at_most(terms, limit)
        self.rules[-1].is_equation = True

    def twin(self):
        """With each M the least that is safe."""
        matrix = np.zeros((len(self.rules), len(self.columns)))
        limits = np.array([rule.limit for rule in self.rules])
        for i, rule in enumerate(self.rules):
            matrix[i, list(rule.terms)] = list(rule.terms.values())
            if rule.unless:
                limits[i] += rule.least_m * rule.unless[0]
                for j, entry in rule.unless[1].items():
                    matrix[i, j] -= rule.least_m * entry
        lp = make_lp(
            matrix,
            [each.cost for each in self.columns],
            lower=[each.lower for each in self.columns],
            upper=[each.upper for each in self.columns],
            row_lower=np.where([rule.is_equation for rule in self.rules], limits, -INF),
            row_upper=limits,
        )
        return replace(lp, integer=np.array([each.kind != "amount" for each in self.columns]))
