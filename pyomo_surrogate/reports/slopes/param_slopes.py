"""The slopes of the optimal value in a model's own Params."""

from itertools import chain
from typing import Any

import numpy as np

from pyomo_surrogate.core.analysis.sensitivity.curved_slopes import CurvedSlopes
from pyomo_surrogate.core.analysis.sensitivity.parameters import ParameterSlopes
from pyomo_surrogate.core.analysis.sensitivity.quadratic_slopes import QuadraticOptimum
from pyomo_surrogate.core.analysis.sensitivity.slopes import UNKNOWN, Piece
from pyomo_surrogate.core.arrays import BoolArray, FloatArray
from pyomo_surrogate.core.options import Options
from pyomo_surrogate.core.outcome import Positions, Solution
from pyomo_surrogate.core.problem import Problem
from pyomo_surrogate.core.runtime.budget import Budget
from pyomo_surrogate.log import logger
from pyomo_surrogate.model.expressions.nodes import nodes_of
from pyomo_surrogate.model.expressions.relations import sides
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
        held = _held(declared, lp)
        left, right = _reaches(extraction, params, None if declared.is_discrete else vertex[1])
        slopes = {
            reach: ParameterSlopes(
                *vertex, held, reach.moves(), settings, budget, quadratic_optimum
            )
            for reach in {left, right}
        }
        self._sides = {-1: (left, slopes[left]), 1: (right, slopes[right])}
        places = left.unknown | right.unknown
        self.without_derivative = [params[k] for k in places]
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


class CurvedParamSlopes:
    """As `ParamSlopes`, from an optimum of a model with curves."""

    def __init__(
        self, extraction: Extraction, params: list[Any], optimum: Solution, slopes: CurvedSlopes
    ) -> None:
        self._sign, lp, x = extraction.sign, extraction.lp, optimum.x
        self._pieces: dict[int, list[Piece]] = {}
        self.without_derivative: list[Any] = []
        if not params or optimum.y is None:
            return
        reaches = _reaches(extraction, params, x)
        tips = (sides(extraction.constraints[i]) for i in np.flatnonzero(np.isnan(optimum.y)))
        in_tips = set(map(id, nodes_of(*chain.from_iterable(tips))))
        for direction, reach in zip((-1, 1), reaches, strict=True):
            pieces = slopes.of_parameters(reach.moves(), _held(lp, optimum.held or lp), direction)
            self._pieces[direction] = [
                UNKNOWN
                if k in reach.unknown or k in reach.weightless or id(params[k]) in in_tips
                else piece
                for k, piece in enumerate(pieces)
            ]
        self.without_derivative = [params[k] for k in reaches[0].unknown | reaches[1].unknown]

    def of(self, param: int, direction: int) -> Piece:
        slope, length = self._pieces[direction][param]
        return Piece(self._sign * slope, length)


def _held(declared: Problem, lp: Problem) -> BoolArray:
    return declared.whole | (lp.lower != declared.lower) | (lp.upper != declared.upper)


def _reaches(
    extraction: Extraction, params: list[Any], at: FloatArray | None
) -> tuple[Reach, Reach]:
    """From the left and from the right. Warn of the Params that have no slope, or no effect."""
    right = Reach(extraction, params, 1, at=at)
    left = Reach(extraction, params, -1, at=at) if right.has_kink else right
    if places := left.unknown | right.unknown:
        logger.warning(
            "sensitivity() left NaN for %s, for lack of a derivative in %s: there is a jump, "
            "a callback, or a factor of a nonlinear term.",
            listed([params[k] for k in places]),
            listed(list({id(place): place for place in places.values()}.values())),
        )
    if unused := np.setdiff1d(np.arange(len(params)), list(right.used)).tolist():
        logger.warning(
            "These Params appear in no active constraint, bound or objective, "
            "so their slopes are 0: %s.",
            listed([params[k] for k in unused]),
        )
    return left, right
