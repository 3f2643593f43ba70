from pyomo_surrogate.core.mip.separators import gomory
from tests.core.mip.workers import cuts_in, make_mip, separated, worker_of


def test_the_textbook_cut_is_found():
    """The relaxation's peak is (1, 1.5), and no plan is higher than 1."""
    worker = worker_of(make_mip([[3, 2], [-3, 2]], [0, -1], upper=5, row_upper=[6, 0]))
    pool = separated(gomory.separate, worker)
    assert ([0, 1], 1) in cuts_in(pool, worker)
