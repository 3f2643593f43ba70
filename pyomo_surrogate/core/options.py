"""The solver's options, each declared once with its default, its meaning and its check."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, fields
from numbers import Real
from typing import Any

import numpy as np

from pyomo_surrogate.core.errors import OptionError

PAPER_METHODS = ("I", "II", "III", "R")
METHODS = ("auto", "exact", "sweep", "newton", "pivot", *PAPER_METHODS)
REL_GAP, ABS_GAP = 1e-4, 1e-6

# A reader returns the value in its proper type, or raises ValueError with what it expected.
# Readers accept text, because the command line and `options_string` give nothing else.
Reader = Callable[[Any], Any]


def _one_of(*names: str) -> Reader:
    def read(value: Any) -> str:
        for name in names:
            if isinstance(value, str) and value.lower() == name.lower():
                return name
        raise ValueError("one of " + ", ".join(map(repr, names)))

    return read


def _as_float(value: Any) -> float:
    try:
        usable = isinstance(value, Real | str) and not isinstance(value, bool)
        return float(value) if usable else math.nan
    except (ValueError, OverflowError):
        return math.nan


def _number(least: float, most: float = math.inf) -> Reader:
    def read(value: Any) -> float:
        if not least <= (number := _as_float(value)) <= most:
            raise ValueError(f"a number from {least:g} to {most:g}")
        return number

    return read


def _whole_number(least: int) -> Reader:
    def read(value: Any) -> int:
        if not ((number := _as_float(value)) >= least and number.is_integer()):
            raise ValueError(f"a whole number of at least {least}")
        return int(number)

    return read


def _switch(value: Any) -> bool:
    text = str(value).lower() if isinstance(value, str | int | np.bool_ | np.integer) else ""
    if text in ("true", "on", "yes", "1"):
        return True
    if text in ("false", "off", "no", "0"):
        return False
    raise ValueError("True or False")


def _entries(value: Any) -> tuple[Any, ...]:
    if isinstance(value, set | frozenset | Mapping):
        raise ValueError("a list, since its order matters")
    return tuple(value) if isinstance(value, list | tuple | Iterator) else (value,)


def _option(default: Any, read: Reader, meaning: str) -> Any:
    return field(default=default, metadata={"read": read, "meaning": meaning})


@dataclass(frozen=True)
class Options:
    method: str = _option("auto", _one_of(*METHODS), "How the surrogates' weights are chosen.")
    tolerance: float = _option(
        1e-8, _number(1e-14, 1e-2), "The largest relative error that counts as optimal."
    )
    time_limit: float | None = _option(None, _number(0), "Seconds after which to stop.")
    iteration_limit: int | None = _option(None, _whole_number(0), "Steps after which to stop.")
    threads: int | None = _option(
        None, _whole_number(0), "The most threads to use; None or 0 leaves it to the solver."
    )
    presolve: bool = _option(True, _switch, "Simplify the problem first.")
    scaling: bool = _option(True, _switch, "Equilibrate rows and columns first.")
    halfspaces: int = _option(10, _whole_number(2), "The half-spaces in a surrogate of method R.")
    solution: str = _option(
        "auto",
        _one_of("auto", "any", "vertex", "nearest"),
        "Which of several optimal solutions to return.",
    )
    duals: str = _option(
        "any", _one_of("any", "least_norm"), "Which of several optimal sets of duals to return."
    )
    trace: bool = _option(False, _switch, "Record a history of the steps.")
    # These are the model's own objects. The core gets their costs beside the options.
    tie_break: tuple[Any, ...] = _option((), _entries, "What to minimise in turn among the optima.")
    within: float = _option(
        0.0,
        _number(0, 1e6),
        "The share of the optimum that tie_break or solution='nearest' may give up.",
    )
    # None stands for a gap that was not given; `gap_at` has the defaults.
    rel_gap: float | None = _option(
        None, _number(0), "With integers: the share of the objective by which a plan may miss."
    )
    abs_gap: float | None = _option(
        None, _number(0), "With integers: the amount by which it may miss."
    )
    node_limit: int | None = _option(None, _whole_number(0), "Nodes after which to stop.")
    relax_integrality: bool = _option(
        False, _switch, "Let integers take fractions, and leave out the SOS constraints."
    )

    @property
    def chooses(self) -> bool:
        """Whether an optimum is asked for that takes a projection onto the optimal face."""
        return self.solution == "nearest" or self.duals != "any"

    @property
    def needs_vertex(self) -> bool:
        """Whether the solve must reach a vertex, whatever that costs."""
        return self.solution == "vertex" or self.chooses

    @property
    def must_converge(self) -> bool:
        """Whether the method must reach the tolerance before any pivot."""
        return self.method not in ("auto", "newton", "pivot")

    def gap_at(self, objective: float, objective_scale: float) -> float:
        """By how much a solution with this objective may miss the optimum.

        The default `abs_gap` shrinks with the absolute scale, so that it swallows no tiny
        objective.
        """
        share = REL_GAP if self.rel_gap is None else min(self.rel_gap, 1.0)
        amount = ABS_GAP * objective_scale if self.abs_gap is None else self.abs_gap
        return max(amount, share * abs(objective))

    def check_for_quadratic(self) -> None:
        """Raise OptionError for what cannot serve a quadratic objective."""
        if self.method not in ("auto", "newton"):
            reason = (
                "it moves between corners, and the optimum need not be one"
                if self.method == "pivot"
                else "its steps are made for the linear rows of system (4)"
            )
            raise OptionError(
                f"method='{self.method}' cannot solve a quadratic objective: {reason}. "
                "Use method='auto' or 'newton'."
            )
        if self.solution == "vertex":
            raise OptionError(
                "solution='vertex' cannot serve a quadratic objective, whose optimum need not be "
                "a corner. With the default, variables at a bound still lie exactly on it."
            )

    def check_for_cones(self) -> None:
        """Likewise for constraints with squares, and for roots."""
        for name, allowed in (
            ("method", ("auto", "newton")),
            ("solution", ("auto", "any", "nearest")),
            ("duals", ("any",)),
        ):
            if (value := getattr(self, name)) not in allowed:
                raise OptionError(
                    f"{name}='{value}' cannot serve a model with cones, which has no corners. "
                    f"Use {' or '.join(map(repr, allowed))}."
                )

    def __post_init__(self) -> None:
        for name, option in OPTION_FIELDS.items():
            if (value := getattr(self, name)) is not option.default:
                object.__setattr__(self, name, read_option(name, value))


OPTION_FIELDS = {option.name: option for option in fields(Options)}


def read_option(name: str, value: Any) -> Any:
    """Return `value` as option `name` takes it; None stands for the default."""
    option = OPTION_FIELDS[name]
    try:
        return option.default if value is None else option.metadata["read"](value)
    except ValueError as expected:
        raise OptionError(f"Option '{name}' must be {expected}, not {value!r}.") from None
