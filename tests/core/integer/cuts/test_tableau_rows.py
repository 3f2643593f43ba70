from pyomo_surrogate.core.integer.cuts import tableau_rows
from tests.core.integer.roots import cuts_in, make_mip, root_of, rounding_at
from tests.lps import INF


def test_the_textbook_cut_is_found():
    """The relaxation's peak is (1, 1.5), and no plan is higher than 1."""
    root = root_of(make_mip([[3, 2], [-3, 2]], [0, -1], upper=5, row_upper=[6, 0]))
    rounding, _, pool = rounding_at(root)
    tableau_rows.separate(rounding, root.relaxation, INF)
    assert ([0, 1], 1) in cuts_in(pool, root)
