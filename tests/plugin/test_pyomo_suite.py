"""Pyomo's own tests of linear, mixed-integer and quadratic models, run on this solver."""

import importlib
import re
import sys
import unittest
import warnings
from unittest import mock

import highspy
import pyomo.environ as pyo
import pytest
from pyomo.solvers.tests.models.base import all_models
from scipy.optimize import fsolve

from pyomo_surrogate.plugin.solver import Surrogate
from tests.plugin.examples import legacy_solver

# The suite lists its solvers as it is imported, so ours takes the place of HiGHS.
with mock.patch("pyomo.contrib.solver.solvers.highs.Highs", Surrogate), warnings.catch_warnings():
    warnings.simplefilter("ignore", pytest.PytestUnknownMarkWarning)
    _SUITE = vars(importlib.import_module("pyomo.contrib.solver.tests.solvers.test_solvers"))


def _continuous_tests():
    """What is asked both of HiGHS and of Ipopt needs no integers."""
    names = ("TestDualSignConvention", "TestSolvers", "TestLegacySolverInterface")
    # Pyomo 6.9.2 lacks the first.
    for name in filter(_SUITE.get, names):
        methods = [re.fullmatch(r"(test_.+)_\d+_(\w+)", method) for method in vars(_SUITE[name])]
        for_ipopt = {match[1] for match in methods if match and match[2] == "ipopt"}
        for match in filter(None, methods):
            # One test reads the private attributes of HiGHS's interface.
            if match[2] == "highs" and match[1] in for_ipopt - {
                "test_mutable_quadratic_objective_qp"
            }:
                yield pytest.param(_SUITE[name](match[0]), id=f"{name}.{match[1]}")


INTERFACE_TESTS = list(_continuous_tests())
MODELS = {
    name: case for name, case in all_models().items() if case.capabilities <= {"linear", "integer"}
}

CURVED = {
    name: case
    for name, case in all_models().items()
    if "quadratic_constraint" in case.capabilities
    or case.capabilities >= {"integer", "quadratic_objective"}
}


def test_the_suite_was_found():
    assert len(INTERFACE_TESTS) >= (40 if "TestDualSignConvention" in _SUITE else 30)
    assert len(MODELS) >= 25


@pytest.mark.parametrize("case", INTERFACE_TESTS)
def test_interface(case, monkeypatch):
    if sys.platform == "win32" and "test_time_limit" in case.id():
        pytest.skip("Pyomo does not run this test on Windows")
    solver = legacy_solver()
    monkeypatch.setattr(pyo, "SolverFactory", lambda _: solver)
    try:
        case.debug()
    except unittest.SkipTest as reason:
        pytest.fail(f"Pyomo skipped the test: {reason}")


def _optimum_by_file(model, path):
    model.write(str(path))
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(path))
    highs.run()
    return highs.getInfo().objective_function_value


@pytest.mark.parametrize("at_once", [True, False])
@pytest.mark.parametrize("name", sorted(MODELS))
def test_model(name, at_once, tmp_path):
    case = MODELS[name]()
    case.generate_model(["dual", "rc"])
    case.warmstart_model()
    _, results = case.solve("surrogate", None, {}, {}, not at_once, at_once)
    if case.solve_should_fail:
        case.post_solve_test_validation(unittest.TestCase(), results)
        return
    pyo.assert_optimal_termination(results)
    model = case.model
    if not at_once and name.endswith("_kernel"):
        model.load_solution(results.solution)
    elif not at_once:
        model.solutions.load_from(results)
    for row in model.component_data_objects(pyo.Constraint, active=True):
        assert case.disable_suffix_tests or row in model.dual
        assert row.lb is None or row() >= row.lb - 1e-8
        assert row.ub is None or row() <= row.ub + 1e-8
    for objective in model.component_data_objects(pyo.Objective, active=True):
        assert objective() == pytest.approx(_optimum_by_file(model, tmp_path / "model.lp"))


@pytest.mark.parametrize("name", sorted(CURVED))
def test_model_with_squares(name):
    case = CURVED[name]()
    case.generate_model(["dual", "rc"])
    _, results = case.solve("surrogate", None, {}, {}, False, True)
    pyo.assert_optimal_termination(results)
    (objective,) = case.model.component_data_objects(pyo.Objective, active=True)
    # In the first, both cones and the budget bind.
    x, _, _ = fsolve(
        lambda v: (sum(v) - 1, v[0] ** 2 - v[1] * v[2], v @ (v * (1, 1, -1)) + 0.2), (0.3, 0.1, 0.6)
    )
    expected = {"QCP": x + 2.2, "MIQCP": 0, "MIQP": 12}[name.split("_")[0]]
    assert objective() == pytest.approx(expected)
