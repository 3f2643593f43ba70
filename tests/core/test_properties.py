"""Every general method against HiGHS, on small LPs with every pattern of bounds."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from pyomo_surrogate.core.options import Options
from pyomo_surrogate.core.problem import Point
from pyomo_surrogate.core.solve import solve
from tests.audit import fault_in
from tests.lps import INF, make_lp, planted_lp, solve_with_highs

seeded = settings(
    max_examples=60,
    derandomize=True,
    database=None,
    deadline=None,
    phases=[Phase.generate, Phase.shrink],
    suppress_health_check=[HealthCheck.too_slow],
)
every_way = pytest.mark.parametrize(
    "options",
    [
        pytest.param(Options(method=method, presolve=presolve), id=f"{method}-{presolve=}")
        for method in ("auto", "newton", "sweep", "exact", "pivot")
        for presolve in (True, False)
    ],
)

# How far the lower and upper bounds lie from a number: free, one-sided, ranged and fixed.
PATTERNS = ((INF, INF), (0, INF), (INF, 0), (1, 2), (0, 0))


def whole_numbers(shape):
    return arrays(np.int64, shape, elements=st.integers(-4, 4), fill=st.nothing())


@st.composite
def matrices(draw):
    """Dense or sparse, and of full rank or not."""
    rows, columns = draw(st.integers(1, 6)), draw(st.integers(1, 6))
    if draw(st.booleans()):
        rank = draw(st.integers(1, 2))
        return draw(whole_numbers((rows, rank))) @ draw(whole_numbers((rank, columns)))
    matrix = draw(whole_numbers((rows, columns)))
    return matrix * (np.abs(draw(whole_numbers((rows, columns)))) >= draw(st.integers(0, 3)))


@st.composite
def bounds(draw, size):
    centres = draw(whole_numbers(size))
    widths = np.array(draw(st.lists(st.sampled_from(PATTERNS), min_size=size, max_size=size)))
    return centres - widths[:, 0], centres + widths[:, 1]


@st.composite
def any_lps(draw):
    matrix = draw(matrices())
    (row_lower, row_upper), (lower, upper) = (draw(bounds(size)) for size in matrix.shape)
    cost = draw(whole_numbers(len(lower)))
    return make_lp(matrix, cost, lower=lower, upper=upper, row_lower=row_lower, row_upper=row_upper)


generators = st.integers(0, 2**32).map(np.random.default_rng)
# Many bounds meet at the optimum of these, and many have no price there.
degenerate_lps = st.builds(planted_lp, generators, matrices())


def assert_agrees_with_highs(lp, solution):
    status, objective = solve_with_highs(lp)
    assert solution.status == status
    assert fault_in(lp, solution) is None
    if status == "optimal":
        assert solution.objective == pytest.approx(objective, rel=1e-7, abs=1e-7)
        reduced_cost = lp.cost - lp.matrix.to_dense().T @ solution.y
        np.testing.assert_allclose(solution.reduced_cost, reduced_cost, atol=1e-9)


@every_way
@seeded
@given(lp=any_lps())
def test_any_lp_gets_its_status_with_a_proof(options, lp):
    assert_agrees_with_highs(lp, solve(lp, options))


@every_way
@seeded
@given(lp=degenerate_lps)
def test_degenerate_lps_are_solved(options, lp):
    lp = replace(lp, offset=2.5)
    assert_agrees_with_highs(lp, solve(lp, options))


@every_way
@seeded
@given(lp=degenerate_lps, rng=generators)
def test_any_start_will_do(options, lp, rng):
    start = Point(rng.normal(0, 10, lp.columns), rng.normal(0, 10, lp.rows))
    assert_agrees_with_highs(lp, solve(lp, options, start=start))


@seeded
@given(lp=degenerate_lps)
def test_the_answer_is_the_same_in_every_run(lp):
    first, second = solve(lp), solve(lp)
    np.testing.assert_array_equal(first.x, second.x)
    np.testing.assert_array_equal(first.y, second.y)
