"""Small LPs under random edits of every kind, as ordinary models and as kernel blocks."""

import random

import numpy as np
import pyomo.environ as pyo
import pyomo.kernel as pmo
from pyomo.core.expr.numeric_expr import LinearExpression, MonomialTermExpression


class Editor:
    """Each method named `edit_...` changes the model in one way."""

    def __init__(self, seed):
        self.rng = random.Random(seed)
        self.variables, self.params, self.named, self.rows, self.blocks = [], [], [], [], []
        # What a user may still hold: sums, the lists inside sums, and data behind a callback.
        self.sums, self.lists, self.outside = [], [], [1.0]
        self.count = 0
        self.build()
        for edit, times in (("add_variable", 4), ("add_named", 3), ("add_row", 6)):
            for _ in range(times):
                getattr(self, f"edit_{edit}")()
        self.edit_objective()

    def edit(self):
        name = self.rng.choice([name for name in dir(self) if name.startswith("edit_")])
        getattr(self, name)()
        return name

    def add(self, component, block=None):
        self.count += 1
        setattr(self.model if block is None else block, f"c{self.count}", component)
        return component

    def pick(self, *choices):
        """Call one of the functions."""
        return self.rng.choice(choices)()

    def number(self):
        return self.rng.choice([0, 1, 2, -1, 3, 0.5, -2.5, np.float64(1.5), np.int64(2)])

    def param(self):
        return self.rng.choice(self.params)

    def variable(self):
        return self.rng.choice(self.variables)

    def data(self):
        return self.pick(
            *[self.number, self.param] * 4,
            lambda: self.param() * self.param() - 1,
            lambda: abs(self.param()),
            self.callback,
        )

    def term(self, named):
        return self.pick(
            *[self.variable, lambda: self.data() * self.variable()] * 4,
            lambda: self.rng.choice(named) if named else self.variable(),
            lambda: self.rng.choice(named) * self.param() if named else self.param(),
            lambda: -(self.variable() + self.data()) / 2,
            lambda: self.switch * self.variable(),
            lambda: pyo.Expr_if(self.param() >= 1, self.variable(), 2 * self.variable()),
        )

    def body(self, named=None):
        if named is None and self.sums and self.rng.random() < 0.2:
            return self.rng.choice(self.sums)
        if self.rng.random() < 0.15:
            self.lists.append([self.monomial(), self.monomial()])
            return LinearExpression(self.lists[-1])
        terms = (self.term(self.named if named is None else named) for _ in range(2))
        self.sums.append(sum(terms, self.variable()))
        return self.sums[-1]

    def monomial(self):
        return MonomialTermExpression((self.rng.randint(1, 3), self.variable()))

    def relation(self):
        return self.pick(
            *[lambda: self.body() <= 9 + self.data()] * 3,
            lambda: self.body() >= self.data() - 9,
            lambda: self.body() <= self.body() + 6,
            lambda: self.body() == self.variable(),
            lambda: (-8 - self.param(), self.body(), 8 + self.data()),
        )

    def edit_param(self):
        self.param().value = self.number()

    def edit_data_behind_a_callback(self):
        self.outside[0] = float(self.number())

    def edit_bounds(self):
        variable = self.variable()
        variable.lb = self.pick(lambda: 0, lambda: -4 - self.param(), lambda: -3)
        variable.ub = self.pick(lambda: None, lambda: 4 + self.data(), lambda: 5)

    def edit_fixing(self):
        variable = self.variable()
        variable.unfix() if variable.fixed else variable.fix(0.0)

    def edit_fixed_factor(self):
        """Unfixed, it makes its products nonlinear."""
        self.switch.unfix() if self.rng.random() < 0.1 else self.switch.fix(self.number())

    def edit_row(self):
        self.set_relation(self.rng.choice(self.rows), self.relation())

    def edit_row_activity(self):
        part = self.rng.choice(self.rows)
        part.deactivate() if part.active else part.activate()

    def edit_block_activity(self):
        part = self.rng.choice(self.blocks)
        part.deactivate() if part.active else part.activate()

    def edit_delete_row(self):
        if len(self.rows) > 2:
            self.delete(self.rows.pop(self.rng.randrange(len(self.rows))))

    def edit_replace_row(self):
        """The new one is likely to get the address of the old."""
        self.edit_delete_row()
        self.edit_add_row()

    def edit_named(self):
        place = self.rng.randrange(len(self.named))
        self.named[place].expr = self.pick(lambda: self.body(self.named[:place]), self.number)

    def edit_named_in_place(self):
        self.rng.choice(self.named).expr += self.term([])

    def edit_sum_in_place(self):
        """It lengthens the list that a row's sum shares."""
        self.sums[self.rng.randrange(len(self.sums))] += self.term([])

    def edit_list_of_a_sum(self):
        if self.lists:
            self.rng.choice(self.lists)[self.rng.randrange(2)] = self.monomial()

    def edit_objective(self):
        self.objective.expr = self.body()

    def edit_objective_in_place(self):
        self.objective.expr += self.term(self.named)

    def edit_sense(self):
        self.objective.sense = -self.objective.sense


class ModelEditor(Editor):
    def build(self):
        self.model = m = pyo.ConcreteModel()
        m.p = pyo.Param(range(3), initialize=1, mutable=True, within=pyo.Any)
        m.q = pyo.Param(default=2, mutable=True, within=pyo.Any)
        m.function = pyo.ExternalFunction(lambda factor: factor * self.outside[0])
        m.cuts = pyo.ConstraintList()
        m.part = pyo.Block([1, 2])
        self.params, self.blocks = [*m.p.values(), m.q], list(m.part.values())
        self.switch, self.objective = self.add(pyo.Var()), self.add(pyo.Objective(expr=0))
        self.switch.fix(1)

    def callback(self):
        return self.model.function(2)

    def set_relation(self, row, relation):
        row.set_value(relation)

    def delete(self, row):
        if row.parent_component() is row:
            row.parent_block().del_component(row)
        else:
            del row.parent_component()[row.index()]

    def edit_add_variable(self):
        self.variables.append(self.add(pyo.Var(bounds=(-3, 5))))

    def edit_add_named(self):
        self.named.append(self.add(pyo.Expression(expr=self.body())))

    def edit_add_row(self):
        if self.rng.random() < 0.5:
            self.rows.append(self.model.cuts.add(self.relation()))
        else:
            block = self.rng.choice([self.model, *self.blocks])
            self.rows.append(self.add(pyo.Constraint(expr=self.relation()), block))

    def edit_move_row(self):
        """The same object, at another place."""
        if (row := self.rng.choice(self.rows)).parent_component() is row:
            self.delete(row)
            self.add(row, self.rng.choice([self.model, *self.blocks]))

    def edit_domain(self):
        for variable in self.variables:
            if not variable.is_continuous():
                variable.domain = pyo.Reals
                return
        domains = [pyo.Reals, pyo.NonNegativeReals, pyo.UnitInterval] * 3
        self.variable().domain = self.rng.choice([*domains, pyo.Binary])

    def edit_param_to_hold_an_expression(self):
        self.model.p[0].value = self.model.p[1] + 1

    def edit_swap_objective(self):
        self.objective.deactivate()
        self.objective = self.add(pyo.Objective(expr=self.body()))


class KernelEditor(Editor):
    def build(self):
        self.model = pmo.block()
        self.params = [self.add(pmo.parameter(1)) for _ in range(3)]
        self.derived = self.add(pmo.data_expression(self.params[0] + 1))
        self.function = self.add(pmo.functional_value(lambda: self.outside[0]))
        self.blocks = [self.add(pmo.block()) for _ in range(2)]
        self.switch = self.add(pmo.variable(value=1, fixed=True))
        self.objective = self.add(pmo.objective(0))
        self.linear = self.add(pmo.linear_constraint(ub=9))

    def callback(self):
        return self.rng.choice([self.function, self.derived])

    def set_relation(self, row, relation):
        row.expr = relation

    def delete(self, row):
        delattr(row.parent, row.storage_key)

    def edit_add_variable(self):
        self.variables.append(self.add(pmo.variable(lb=-3, ub=5)))

    def edit_add_named(self):
        self.named.append(self.add(pmo.expression(self.body())))

    def edit_add_row(self):
        block = self.rng.choice([self.model, *self.blocks])
        self.rows.append(self.add(pmo.constraint(self.relation()), block))

    def edit_side_of_a_row(self):
        row = self.rng.choice(self.rows)
        side = self.rng.choice(["body", "rhs"] if row.equality else ["body", "lb", "ub", "rhs"])
        limit = {"lb": -7, "ub": 7}.get(side, 0) + self.data()
        setattr(row, side, self.body() if side == "body" else limit)

    def edit_linear_constraint(self):
        self.linear.terms = [(self.variable(), self.data()) for _ in range(2)]

    def edit_data_expression(self):
        self.derived.expr = self.param() * self.number()
