"""The slopes of the optimal value in a model's own Params."""

from typing import Any

import numpy as np

from pyomo_surrogate.core.analysis.sensitivity.parameters import ParameterSlopes
from pyomo_surrogate.core.analysis.sensitivity.quadratic_slopes import QuadraticOptimum
from pyomo_surrogate.core.analysis.sensitivity.slopes import UNKNOWN, Piece
from pyomo_surrogate.core.arrays import FloatArray
from pyomo_surrogate.core.options import Options
from pyomo_surrogate.core.outcome import Positions
from pyomo_surrogate.core.problem import Problem
from pyomo_surrogate.core.runtime.budget import Budget
from pyomo_surrogate.log import logger
from pyomo_surrogate.model.extract import Extraction
from pyomo_surrogate.model.parameters.hessians import hessian_change_of
from pyomo_surrogate.model.parameters.reach import Reach
from pyomo_surrogate.model.survey import listed


class ParamSlopes:
    """From an optimal corner of `lp`: the model's LP with any integers held, or its tangent."""

    def __init__(
        self,
        extraction: Extraction,
        params: list[Any],
        vertex: tuple[Problem, FloatArray, Positions],
        settings: Options,
        budget: Budget,
        quadratic_optimum: QuadraticOptimum | None,
    ) -> None:
        self._sign, declared, lp = extraction.sign, extraction.lp, vertex[0]
        held = declared.whole | (lp.lower != declared.lower) | (lp.upper != declared.upper)
        at = None if declared.is_discrete else vertex[1]
        right = Reach(extraction, params, 1, at=at)
        left = Reach(extraction, params, -1, at=at) if right.has_kink else right
        slopes = {
            reach: ParameterSlopes(
                *vertex, held, reach.moves(), settings, budget, quadratic_optimum
            )
            for reach in {left, right}
        }
        self._sides = {-1: (left, slopes[left]), 1: (right, slopes[right])}
        places = left.unknown | right.unknown
        self.without_derivative = [params[k] for k in places]
        if places:
            logger.warning(
                "sensitivity() left NaN for %s, for lack of a derivative in %s: there is a jump, "
                "a callback, or a factor of a nonlinear term.",
                listed(self.without_derivative),
                listed(list({id(place): place for place in places.values()}.values())),
            )
        self._hessian_changes = {
            (param, direction): hessian_change_of(products, self._sign * direction, lp, vertex[1])
            for direction, (reach, _) in self._sides.items()
            for param, products in reach.weightless.items()
            if param not in places
        }
        if concave := sorted(
            {
                param
                for (param, _), hessian_change in self._hessian_changes.items()
                if not hessian_change
            }
        ):
            self.without_derivative += [params[k] for k in concave]
            logger.warning(
                "sensitivity() left NaN for %s where a step from a weight of 0 would make "
                "squares curve the wrong way.",
                listed([params[k] for k in concave]),
            )
        if unused := np.setdiff1d(np.arange(len(params)), list(right.used)).tolist():
            logger.warning(
                "These Params appear in no active constraint, bound or objective, "
                "so their slopes are 0: %s.",
                listed([params[k] for k in unused]),
            )

    def of(self, param: int, direction: int) -> Piece:
        """In the model's own sense."""
        reach, slopes = self._sides[direction]
        if param in reach.unknown:
            return UNKNOWN
        if param not in reach.weightless:
            slope, length = slopes.of(param, direction)
        elif hessian_change := self._hessian_changes.get((param, direction)):
            slope, length = slopes.with_hessian_change(param, direction, hessian_change)
        else:
            return UNKNOWN
        return Piece(self._sign * slope, length)
