import io

import pytest
from matplotlib.figure import Figure

from pyomo_surrogate import SurrogateError, report
from tests.reports.examples import indexed_by, solved_report, wyndor


def test_binding_constraints_come_in_order_of_price():
    found = solved_report(wyndor())
    ax = found.plot(Figure().subplots())
    assert [label.get_text() for label in ax.get_yticklabels()] == ["second", "third"]
    assert [bar.get_width() for bar in ax.patches] == [1.5, 1]
    assert found.plot(Figure().subplots(), top=1).get_title().endswith("(1 of 2)")


def test_a_name_is_not_read_as_a_formula():
    ax = solved_report(indexed_by(["$^^$"])).plot(Figure().subplots())
    picture = io.StringIO()
    ax.figure.savefig(picture, format="svg")
    assert "cap[$^^$]" in picture.getvalue()


def test_without_duals_it_says_how_to_get_them():
    with pytest.raises(SurrogateError, match="no duals to plot"):
        report(wyndor()).plot()


@pytest.mark.parametrize("top", [0, -1, 2.5])
def test_top_must_be_a_count(top):
    with pytest.raises(SurrogateError, match="`top` must be"):
        solved_report(wyndor()).plot(top=top)


@pytest.mark.parametrize(("price", "label"), [(16_500, "16,500"), (0.00001234, "0.00001234")])
def test_prices_are_written_without_exponents(price, label):
    model = indexed_by([1])
    model.gain.expr *= price
    assert [text.get_text() for text in solved_report(model).plot(Figure().subplots()).texts] == [
        label
    ]
