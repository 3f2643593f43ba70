"""Give a problem its penalties, if it has any."""

from dataclasses import replace

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.problem import Problem
from pyomo_surrogate.model.penalties.suspects import Components, suspect_objective, suspect_rows


def with_penalties(
    lp: Problem,
    components: Components,
    constants: FloatArray,
    swallowed: FloatArray,
    in_objective: float,
) -> Problem:
    """`constants` are those of the constraints' bodies. `swallowed` has for each row the least
    number that lost digits to a larger one, and `in_objective` is the same for the objective.
    """
    objective = suspect_objective(lp, in_objective)
    rows = suspect_rows(lp, constants, swallowed)
    if not (objective or rows):
        return lp
    # Not at the top: few models have penalties, and every script pays for an import.
    from pyomo_surrogate.model.penalties.assembly import read_penalties

    return replace(lp, penalties=read_penalties(lp, components, objective, rows))
