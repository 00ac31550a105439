"""Each unit's share of fees and heat sales. All figures are worked out by hand."""

import openpyxl
import pytest
from hand_cases import BOILER, COGENERATOR, Site, network

import pypsa_chp as chp
from pypsa_chp.cli.figures import key_figures
from pypsa_chp.report import write_workbook
from pypsa_chp.report.books import Books
from pypsa_chp.report.facts import gather

pytestmark = pytest.mark.filterwarnings("ignore:Heat demand goes unserved")


@pytest.fixture(scope="module")
def books():
    """Two snapshots of 24 h. The town needs 20 MW, and pays 60 and then 40 for the 16 that arrive.

    At a price of 50 the CHP unit makes 50 MW of heat, of which 30 are let go, and sells 40 MW.
    At 4 the heat pump draws 5 MW for 10 of heat, the works draw 15, and the boiler makes the rest.
    """
    site = Site(network([24, 24]))
    site.market([50, 4], buy_fee=6, sell_fee=1)
    site.load([0, 15])
    site.zone(16, efficiency=0.8, heat_price=[60, 40])
    site.unit(COGENERATOR, "chp")
    site.unit(chp.PerformanceCurve(fuel=[0, 5], heat=[0, 10]), "pump", fuel_bus="power")
    site.unit(BOILER, "boiler")
    chp.add_payment(site.n, "heat_tax <b>", ["chp", "boiler"], "heat", 2)
    chp.add_payment(site.n, "Fees", "pump", "heat", 1)
    chp.optimize(site.n, gap=0)
    return Books(site.n)


def per_hour(column):
    return pytest.approx({name: 24 * value for name, value in column.items()})


def test_those_who_draw_or_make_power_share_its_fees(books):
    assert books.units["power_fees"].to_dict() == per_hour({"chp": 40, "pump": 30, "boiler": 0})
    heat_costs = [(1000 + 100 + 40 - 2000) / 50, (20 + 30 + 10) / 10, 12]
    assert books.units["net_heat_cost"].tolist() == pytest.approx(heat_costs)


def test_the_makers_share_the_heat_sales(books):
    worth = {"chp": 16 * 60, "pump": 8 * 40, "boiler": 8 * 40}
    assert books.units["heat_worth"].to_dict() == per_hour(worth)


def test_the_margins_add_up_to_the_cost(books):
    margins = {"chp": 960 + 860, "pump": 320 - 60, "boiler": 320 - 120, "All else": -150}
    assert books.unit_table["margin"].to_dict() == per_hour(margins | {"All": 2130})
    assert books.totals["cost"] == pytest.approx(-24 * 2130)


def test_the_net_cost_of_heat_is_before_it_is_sold(books):
    assert books.totals["net_heat_cost"] == pytest.approx((1600 - 2130 - 60) / 32)


def test_each_payment_has_a_line_under_its_own_name(books, tmp_path):
    lines = {"heat_tax <b>": 24 * 120, "Fees (payment)": 240, "Fees": 24 * 160}
    lines["Heat sales"] = -24 * 1600
    write_workbook(books.n, tmp_path / "results.xlsx")
    book = openpyxl.load_workbook(tmp_path / "results.xlsx")
    summary = {title: value for title, value, _ in book["Summary"].values}
    months = dict(zip(*list(book["Months"].values)[:2], strict=True))
    on_page, printed = gather({"case": books})[0].groups["Money"], key_figures({"case": books})
    for title, amount in lines.items():
        assert (summary[title], months[title], on_page[title]) == (amount, amount, f"{amount:,}")
        assert f"{title} {amount:,.2f}" in " ".join(printed.split())
    assert summary["Dissipation"] == months["Dissipation [MWh]"] == 24 * 30
    assert any("known in advance" in str(title) for title in summary)
