"""A sketch as a user might write it in Pyomo: with one huge M, and in units of their own."""

import sys
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
import pyomo.environ as pyo

from tests.lps import INF

UNITS = (1e-4, 1e-3, 0.01, 1 / 60, 1, 1, 1, 24, 1e3, 1e6, 1e9)


@dataclass
class Habits:
    big_m: float | int
    # What one natural unit of an amount, and of the objective, is in the model.
    unit: float
    money: float
    # How a rule with an M is spelt.
    spelling: int
    is_param: bool
    # What bounds an amount that has none.
    stand_in: float | None
    # The share of the integers that are complemented, and that are shifted.
    complemented: float
    shifted: float
    is_maximised: bool

    @classmethod
    def drawn(cls, rng):
        power = int(rng.integers(3, 19))
        big_m = (10.0**power, 10.0**power, 10**power, 10**power - 1, sys.maxsize)[rng.integers(5)]
        unit = float(rng.choice(UNITS))
        return cls(
            big_m,
            unit,
            float(rng.choice([1, 1, unit, 1e-3, 1e4])),
            int(rng.integers(5)),
            rng.random() < 0.3,
            max(float(big_m), 1e5 * unit) if rng.random() < 0.15 else None,
            rng.choice([0, 0, 0.5, 1]),
            rng.choice([0, 0, 0.5]),
            rng.random() < 0.3,
        )


class Written:
    """A natural value is origin + step × the variable's."""

    def __init__(self, sketch, habits, rng):
        self.sketch, self.habits, self.model = sketch, habits, pyo.ConcreteModel()
        m, columns = self.model, range(len(sketch.columns))
        m.x, m.rules = pyo.Var(columns), pyo.ConstraintList()
        m.big_m = pyo.Param(initialize=habits.big_m, mutable=True)
        m.price = pyo.Param(columns, initialize=0, mutable=True)
        self.scales = [self._declare(m.x[j], sketch.columns[j], rng) for j in columns]
        self.parts = [self._part(j) for j in columns]
        for k in rng.permutation(len(sketch.rules)):
            m.rules.add(self._relation(sketch.rules[k]))
        self.sign = -1 if habits.is_maximised else 1
        m.goal = pyo.Objective(
            expr=sum(m.price[j] * self.parts[j] for j in columns), sense=self.sign
        )
        self.write_costs()

    def write_costs(self):
        for j, column in enumerate(self.sketch.columns):
            unit = self.habits.unit if column.kind == "amount" else 1
            self.model.price[j] = self.sign * column.cost * self.habits.money / unit

    def values(self):
        """In natural units, and exact."""
        pairs = zip(self.scales, self.model.x.values(), strict=True)
        return [origin + step * Fraction(x.value or 0) for (origin, step), x in pairs]

    def set_values(self, values):
        for (origin, step), x, value in zip(
            self.scales, self.model.x.values(), values, strict=True
        ):
            x.set_value(float((Fraction(value) - origin) / step), skip_validation=True)

    def _declare(self, variable, column, rng):
        habits = self.habits
        if column.kind == "amount":
            far = habits.stand_in or INF
            variable.bounds = np.clip(
                np.multiply((column.lower, column.upper), habits.unit), -far, far
            ).tolist()
            return 0, 1 / Fraction(habits.unit)
        shift = int(rng.choice([1, 5, -3, 2024])) if rng.random() < habits.shifted else 0
        is_flipped = column.upper < INF and rng.random() < habits.complemented
        variable.domain, variable.bounds = pyo.Integers, (shift, shift + column.upper)
        return (shift + int(column.upper), -1) if is_flipped else (-shift, 1)

    def _part(self, j):
        """An integer's natural value, or an amount in the model's units."""
        (origin, step), x = self.scales[j], self.model.x[j]
        if self.sketch.columns[j].kind == "amount" or (origin, step) == (0, 1):
            return x
        return origin + x if step == 1 else origin - x

    def _relation(self, rule):
        habits, kinds = self.habits, {j: self.sketch.columns[j].kind for j in rule.terms}
        unit = habits.unit if "amount" in kinds.values() else 1
        factors = {j: 1 if kind == "amount" else unit for j, kind in kinds.items()}
        body = sum(entry * factors[j] * self.parts[j] for j, entry in rule.terms.items())
        limit = rule.limit * unit
        if not rule.unless:
            return body == limit if rule.is_equation else body <= limit
        big_m = self.model.big_m if habits.is_param else habits.big_m
        big_m = big_m if habits.big_m >= rule.least_m * unit else rule.least_m * unit
        constant, terms = rule.unless
        slack = constant + sum(entry * self.parts[j] for j, entry in terms.items())
        if habits.spelling == 0:
            return body - big_m * slack <= limit
        if habits.spelling == 1:
            return -body >= -limit - slack * big_m
        if habits.spelling == 2:
            return (body - limit) / big_m <= slack
        if habits.spelling == 3:
            spread = sum(big_m * entry * self.parts[j] for j, entry in terms.items())
            return body - spread - limit <= big_m * constant
        return body <= limit + big_m * slack
