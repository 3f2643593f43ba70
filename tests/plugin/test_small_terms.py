"""An optimum that passes only because some terms are tiny comes with a warning."""

from dataclasses import replace

import pytest

from pyomo_surrogate.plugin import run
from tests.plugin.examples import legacy_solver, new_solver, optimum_of, wyndor


@pytest.mark.parametrize("solver", [legacy_solver, new_solver])
@pytest.mark.parametrize(
    ("trouble", "named"), [(("row", 2), "constraint 'third'"), (("column", 1), "variable 'y'")]
)
def test_the_warning_names_the_component(solver, trouble, named, monkeypatch, caplog):
    solve = run.solve
    monkeypatch.setattr(run, "solve", lambda *a, **k: replace(solve(*a, **k), trouble=trouble))
    solver().solve(model := wyndor())
    assert model.profit() == 36
    assert "The objective may be off" in caplog.text
    assert named in caplog.text


def test_a_sure_optimum_has_no_warning(caplog):
    assert optimum_of(wyndor()) == 36
    assert not caplog.text
