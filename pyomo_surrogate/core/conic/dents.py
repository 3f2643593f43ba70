"""A covariance that is convex but for its rounding is solved without its dent, if that is harmless.

The cones then exceed the model's own terms, so their solutions are the model's. What remains to be
judged is how much a better one may have been missed by.
"""

from dataclasses import replace

import numpy as np

from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.conic.reading.form import ConicForm
from pyomo_surrogate.core.continuous.context import Context
from pyomo_surrogate.core.continuous.quadratic.convexity.allowance import most_gain
from pyomo_surrogate.core.errors import NotConvex
from pyomo_surrogate.core.options import REL_GAP
from pyomo_surrogate.core.proof.auxiliary import without_cost


def refuse_harmful_dents(form: ConicForm, worths: FloatArray | None, context: Context) -> None:
    """`worths` has for each row, and then for the objective, the share of the answer that a unit of
    its dent can change. Without an optimum there are none, and any dent may matter.
    """
    lp = replace(without_cost(form.lp).relaxation(), tails=None)
    for owner in np.unique(form.dents.owners).tolist():
        own = form.dents.where(form.dents.owners == owner)
        columns, weights, centre = (
            own.right.matrix.index,
            np.zeros(lp.columns),
            np.zeros(lp.columns),
        )
        weights[columns], centre[columns] = 2 * own.weights, -own.right.constants
        if (
            worths is None
            or not abs(worths[owner]) * most_gain(lp, centre, weights, context) <= REL_GAP
        ):
            raise NotConvex(columns.tolist(), int(form.origins[owner]))
