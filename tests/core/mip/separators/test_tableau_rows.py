from pyomo_surrogate.core.mip.separators import gomory as tableau_rows
from tests.core.mip.roots import aggregation_at, cuts_in, make_mip, root_of
from tests.lps import INF


def test_the_textbook_cut_is_found():
    """The relaxation's peak is (1, 1.5), and no plan is higher than 1."""
    root = root_of(make_mip([[3, 2], [-3, 2]], [0, -1], upper=5, row_upper=[6, 0]))
    aggregation, _, pool = aggregation_at(root)
    tableau_rows.separate(aggregation, root.relaxation, INF)
    assert ([0, 1], 1) in cuts_in(pool, root)
