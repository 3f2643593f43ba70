from xml.etree import ElementTree

from pyomo_surrogate import report
from tests.reports.examples import indexed_by, solved_report, wyndor


def test_the_terminal_shows_the_solution_with_its_prices():
    text = str(solved_report(wyndor()))
    assert "  status     optimal\n  objective  36 (maximize)\n" in text
    assert text.endswith(
        "Constraints\n"
        "          activity  lower  upper  slack  dual  binding\n"
        "  first          2   -inf      4      2     0       no\n"
        "  second        12   -inf     12      0   1.5      yes\n"
        "  third         18   -inf     18      0     1      yes"
    )


def test_names_cannot_become_markup():
    model = indexed_by(["<script>&"])
    model.name = "<b>plan</b>"
    page = ElementTree.fromstring(report(model)._repr_html_())
    assert page.find("h3").text == "<b>plan</b>"
    assert "x[<script>&]" in [cell.text for cell in page.iter("th")]


def test_long_tables_and_names_are_cut_short():
    found = report(indexed_by(["a" * 500, *range(2000)]))
    assert len(found._repr_html_()) < 10_000
    lines = str(found).splitlines()
    assert "Variables (20 of 2,001; all are in .variables)" in lines
    assert len(lines) < 60
    assert max(map(len, lines)) < 120


def test_values_that_violate_a_constraint_are_not_called_binding():
    model = wyndor()
    model.x.value, model.y.value = 4 + 1e-6, 6
    found = report(model)
    assert list(found.constraints["binding"]) == [True, True, False]
    assert list(found.constraints["slack"]) == [0, 0, 0]
    assert "violated   third\n" in repr(found)
    assert "violated" not in repr(solved_report(model))


def test_without_an_optimum_the_status_says_what_to_do():
    model = wyndor()
    stopped = repr(solved_report(model, method="I", iteration_limit=1))
    assert "method='auto'" in stopped
    assert max(map(len, stopped.splitlines())) <= 100
    model.x.setlb(9)
    assert "infeasible; pyomo_surrogate.explain(model)" in repr(solved_report(model))


def test_wide_letters_keep_the_columns_straight():
    lines = repr(solved_report(indexed_by(["東京", "Oslo"]))).splitlines()
    tokyo, oslo = (line for line in lines if line.startswith("  x["))
    assert tokyo.replace("東京", "Oslo") == oslo


def test_a_violated_bound_is_named():
    model = wyndor()
    solved_report(model)
    model.y.setub(5)
    assert "violated   the upper bound of y\n" in repr(report(model))
