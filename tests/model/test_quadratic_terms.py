import numpy as np
import pyomo.environ as pyo
import pytest

from pyomo_surrogate import ModelError
from pyomo_surrogate.model.extract import extract
from pyomo_surrogate.model.reader import Reader


@pytest.fixture
def m():
    m = pyo.ConcreteModel()
    m.x, m.y, m.z, m.held = (pyo.Var() for _ in range(4))
    m.held.fix(1.5)
    m.p = pyo.Param(initialize=2, mutable=True)
    m.e = pyo.Expression(expr=m.x - m.p * m.y + 3)
    m.square = pyo.Expression(expr=m.e**2 + m.z)
    return m


FORMS = [
    lambda m: m.x**2,
    lambda m: m.x * m.x - m.x * m.y - m.y * m.x / 4,
    lambda m: (m.x - 3) ** m.p / m.p,
    lambda m: (m.x + m.y + m.z + 1) ** 2.0,
    lambda m: -3 * (m.x + m.y - 2) ** 2,
    lambda m: m.p * (m.x - m.y + 1) * (m.x - m.y - 7),
    lambda m: (m.x + 2 * m.y) * (m.y + 2 * m.x + m.z - 1),
    lambda m: m.e * m.e + m.square - m.square / 3,
    lambda m: m.held * m.x * m.y + m.held**2 + (m.z + m.held) ** 2,
    lambda m: m.x * sum(m.p * v for v in (m.x, m.y, m.z)),
    lambda m: pyo.Expr_if(m.p >= 1, m.x**2, m.y**3) + (m.y**2) ** 1,
]


@pytest.mark.parametrize("sense", [1, -1])
@pytest.mark.parametrize("form", FORMS)
def test_each_form_has_pyomos_value(m, form, sense):
    m.goal = pyo.Objective(expr=form(m) + 5 * m.x - 1, sense=sense)
    reader, rng = Reader(), np.random.default_rng(0)
    for _ in range(3):
        found = reader.read(m)
        for variable in (m.x, m.y, m.z):
            variable.value = rng.normal()
        x = np.array([variable.value for variable in found.variables])
        assert sense * found.lp.objective(x) == pytest.approx(m.goal(), rel=1e-13)
        m.held.fix(rng.normal())
        m.e.expr += m.z


@pytest.mark.parametrize("square", [lambda s: s**2, lambda s: 0.3 * s * s, lambda s: s * (s + 1)])
def test_a_square_of_a_long_sum_stays_sparse(square):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(500))
    m.goal = pyo.Objective(expr=square(sum((j + 1) / 7 * m.x[j] for j in m.x) - 1))
    quadratic = extract(m).lp.quadratic
    assert (quadratic.coupling, quadratic.squares.matrix.nonzeros) == (None, 500)


def test_squares_that_cancel_leave_an_lp(m):
    m.p = 0
    squares = 0.1 * m.x**2 + 0.2 * m.x**2 - 0.3 * m.x**2
    m.goal = pyo.Objective(expr=squares + m.x * m.y - m.y * m.x + m.p * m.z**2 + m.x)
    assert extract(m).lp.quadratic is None


def test_an_idle_integer_is_left_out(m):
    m.p, m.y.domain = 0, pyo.Binary
    m.goal = pyo.Objective(expr=m.p * m.y + (m.x + m.z) ** 2 + m.x * m.z)
    found = extract(m)
    assert [variable.name for variable in found.variables] == ["x", "z"]
    assert found.lp.objective(np.array([1.0, 2.0])) == 11


@pytest.mark.parametrize(
    "form", [lambda m: m.p * m.x**2, lambda m: (m.p * m.x + m.y) ** 2, lambda m: (m.x - m.p) ** 2]
)
def test_a_gap_in_the_data_is_named(m, form):
    m.goal, m.p.value = pyo.Objective(expr=form(m)), float("nan")
    with pytest.raises(ModelError, match=r"Objective 'goal'.*Param 'p' is nan"):
        extract(m)


def test_refusals(m):
    m.goal = pyo.Objective(expr=(1e200 * m.x) ** 2)
    with pytest.raises(ModelError, match="'goal' has products too large"):
        extract(m)
    m.goal.expr = m.x**2 * m.y
    with pytest.raises(ModelError, match=r"'goal' is nonlinear.*products of two linear sums"):
        extract(m)


def test_a_concave_term_is_no_rounding_of_a_penalty_that_is_multiplied_out():
    m, blend = pyo.ConcreteModel(), [1.23, -2.34, 1.11]
    m.x = x = pyo.Var(range(3), bounds=(1, 10))
    penalty = sum(1e5 * blend[i] * blend[j] * x[i] * x[j] for i in x for j in x)
    m.cost = pyo.Objective(expr=penalty + sum(8 * x[i] - x[i] ** 2 for i in x))
    with pytest.raises(ModelError, match="convex"):
        pyo.SolverFactory("surrogate").solve(m)
