"""A ward's roster: who works which shift, and what a planner asks about it."""

from datetime import date, timedelta

import numpy as np
import pyomo.environ as pyo

import pyomo_surrogate

DAYS = 14
# The share of the staff that each shift needs.
SHIFTS = {"early": 0.27, "late": 0.23, "night": 0.13}
# Nobody works the second of these on the day after the first.
NO_REST = (("late", "early"), ("night", "early"), ("night", "late"))
FEWEST_SHIFTS, MOST_SHIFTS, MOST_NIGHTS, LONGEST_RUN = 7, 10, 4, 5
SATURDAY, WEEKEND_SCORE = 5, 3


def build(size: int = 1260, seed: int = 0) -> pyo.ConcreteModel:
    """Everyone has scored each shift from 1, for welcome, to 9."""
    rng = np.random.default_rng(seed)
    staff = [f"nurse{i + 1}" for i in range(max(3, round(size / DAYS / len(SHIFTS))))]
    days = [date(2030, 1, 7) + timedelta(t) for t in range(DAYS)]
    need = {shift: max(round(share * len(staff) - 0.2), 1) for shift, share in SHIFTS.items()}
    need["night"] = min(need["night"], MOST_NIGHTS * len(staff) // DAYS)

    model = pyo.ConcreteModel("roster")
    model.nurse, model.day = pyo.Set(initialize=staff), pyo.Set(initialize=days)
    model.shift = pyo.Set(initialize=list(SHIFTS))
    model.need = pyo.Param(model.shift, initialize=need, mutable=True)
    model.works = pyo.Var(model.nurse, model.day, model.shift, within=pyo.Binary)
    model.weekend = pyo.Var(model.nurse, range(1, DAYS // 7 + 1), within=pyo.Binary)

    @model.Constraint(model.day, model.shift)
    def cover(m, day, shift):
        return sum(m.works[nurse, day, shift] for nurse in staff) >= m.need[shift]

    def shifts_on(nurse, some_days):
        return sum(model.works[nurse, day, shift] for day in some_days for shift in SHIFTS)

    @model.Constraint(model.nurse, model.day)
    def one_a_day(m, nurse, day):
        return shifts_on(nurse, [day]) <= 1

    @model.Constraint(model.nurse, days[1:], NO_REST)
    def rest(m, nurse, day, before, after):
        return m.works[nurse, day - timedelta(1), before] + m.works[nurse, day, after] <= 1

    @model.Constraint(model.nurse, days[:-LONGEST_RUN])
    def day_off(m, nurse, first):
        return (
            shifts_on(nurse, [first + timedelta(t) for t in range(LONGEST_RUN + 1)]) <= LONGEST_RUN
        )

    @model.Constraint(model.nurse, days[1:-1])
    def no_lone_day(m, nurse, day):
        return shifts_on(nurse, [day]) <= shifts_on(nurse, [day - timedelta(1), day + timedelta(1)])

    @model.Constraint(model.nurse, [day for day in days if day.weekday() >= SATURDAY])
    def weekend_duty(m, nurse, day):
        return shifts_on(nurse, [day]) <= m.weekend[nurse, days.index(day) // 7 + 1]

    @model.Constraint(model.nurse)
    def contract(m, nurse):
        return FEWEST_SHIFTS, shifts_on(nurse, days), MOST_SHIFTS

    @model.Constraint(model.nurse)
    def nights(m, nurse):
        return sum(m.works[nurse, day, "night"] for day in days) <= MOST_NIGHTS

    scores = rng.integers(1, 10, len(model.works)).tolist()
    model.shifts = pyo.Expression(
        expr=sum(score * works for score, works in zip(scores, model.works.values(), strict=True))
    )
    model.weekends = pyo.Expression(expr=WEEKEND_SCORE * sum(model.weekend.values()))
    model.dislike = pyo.Objective(expr=model.shifts + model.weekends)
    return model


def main() -> None:
    model = build()
    print(pyomo_surrogate.report(model, pyo.SolverFactory("surrogate").solve(model)))

    idle = next(works for works in model.works.values() if not works.value)
    print(f"\nWhy not {idle}?\n{pyomo_surrogate.why_not(model, idle == 1)}")
    first_day = [
        model.works["nurse1", model.day.first(), shift] == 1 for shift in ("early", "late")
    ]
    print(f"\nWhy not a double shift?\n{pyomo_surrogate.why_not(model, first_day)}")
    print(f"\nOther rosters\n{pyomo_surrogate.alternatives(model)}")


if __name__ == "__main__":
    main()
