"""Named payments and heat that is sold, worked out by hand."""

import pandas as pd
import pytest
from hand_cases import (
    BOILER,
    COGENERATOR,
    PLANT,
    POOR_BOILER,
    THREE_WAYS,
    Cases,
    Site,
    assert_close,
    network,
    reloaded,
    solve_plain,
)
from small_tables import errors, write_tables

import pypsa_chp as chp
from pypsa_chp.network.read.payments import read_heat_sales, read_payments
from pypsa_chp.network.read.units import read_units

pytestmark = pytest.mark.filterwarnings("ignore:Heat demand goes unserved")

CASES = Cases([2] * 4)
BOOKED = {}


def pays(site, name, quantity, price, total, unit="unit"):
    chp.add_payment(site.n, name, site(unit), quantity, price)
    BOOKED[site(unit), name] = BOOKED.get((site(unit), name), 0) + total


@CASES.add
def a_tax_on_power_stops_the_plant(site):
    site.market(30)
    site.unit(PLANT)
    pays(site, "Levy", "power", [0, 4, 11, 6], 100 * (4 + 6))
    site.expect(power=[50, 50, 0, 50])
    return -100 * (10 + 6 + 4)


@CASES.add
def a_gate_fee_starts_it(site):
    # A MWh of power takes 2 of fuel, so it costs 20, or 12 with the fee.
    site.market(15)
    site.unit(PLANT)
    pays(site, "Gate fee", "fuel", [0, -4, 0, -4], -4 * 400)
    site.expect(power=[0, 50, 0, 50])
    return -200 * 3


@CASES.add
def a_heat_tax_changes_the_order(site):
    # The boiler's heat costs 10. The CHP unit's costs 20 - 0.8 * 20 = 4, and then the tax.
    site.market(20)
    site.zone(10, dissipation=False)
    site.unit(COGENERATOR)
    site.unit(BOILER, "boiler")
    pays(site, "Heat tax", "heat", [3, 9, 3, 9], 40 * 3)
    pays(site, "Heat tax", "heat", 1, 40, "boiler")
    site.expect(heat=[10, 0, 10, 0])
    return 40 * 7 + 40 * 11


@CASES.add
def maintenance_by_the_hour_and_by_the_start(site):
    # Each snapshot at 30 earns 2 * (500 - 50). The one at 10 loses 2 * (100 + 50), and a start 400.
    site.market([30, 10, 30, 20])
    site.unit(PLANT, initially_on=False)
    pays(site, "Maintenance", "hours", 50, 6 * 50)
    pays(site, "Maintenance", "starts", 400, 400)
    site.expect(power=[50, 10, 50, 0])
    return 400 + 300 - 2 * 900


@CASES.add
def a_premium_per_start_needs_real_starts(site):
    # A snapshot on loses 200, so two starts earn 2 * 100.
    site.market(10)
    site.unit(PLANT, initially_on=False)
    pays(site, "bonus", "starts", [-300, -250, -300, -250], 0)
    BOOKED[site("unit"), "bonus (payment)"] = -600
    site.expect(status=[1, 0, 1, 0])
    return -200


@CASES.add
def heat_that_is_sold_is_worth_serving(site):
    # Heat costs 20 / 0.8 at the customers. Not serving it costs 15, and the price that is lost.
    site.zone(8, efficiency=0.8, shortage_price=15, heat_price=[5, 12, 40, 0])
    site.unit(POOR_BOILER)
    site.expect(heat=[0, 10, 10, 0])
    BOOKED[site("town demand"), "heat_sales"] = -16 * (12 + 40)
    return 32 * 15 + 32 * 25 - 16 * (12 + 40)


@CASES.add
def a_zone_sells_to_its_own_loads(site):
    site.add("Bus", "town", carrier="heat")
    site.add("Load", "school", bus=site("town"), p_set=3)
    site.zone(None, heat_price=50)
    site.unit(BOILER)
    site.expect(heat=3)
    BOOKED[site("school"), "heat_sales"] = -24 * 50
    return 24 * (10 - 50)


TestCases = CASES.tests(THREE_WAYS)


def test_each_name_has_a_column_that_counts_in_the_cost():
    n, _ = CASES._outcome("solved then reloaded")
    accounts = chp.accounts(n).droplevel("period")
    assert_close([accounts.at[key] for key in BOOKED], list(BOOKED.values()))
    assert accounts["cost"].sum() == pytest.approx(CASES.cost)
    assert not accounts[["operating_cost", "start_cost", "subsidies", "other"]].any(axis=None)
    assert chp.costs(n).sum() == pytest.approx(CASES.cost)
    assert n.meta["pypsa_chp"]["format"] == 3


@pytest.mark.slow
def test_windows_reach_the_same_cost_and_bound():
    n = CASES.unsolved()
    result = chp.optimize(n, gap=1e-6, horizon=4, lookahead=4)
    assert [result.cost, result.bound] == pytest.approx([CASES.cost] * 2, abs=1e-2)


@pytest.mark.slow
def test_the_export_has_the_same_optimum():
    n = CASES.unsolved()
    plain = chp.to_pypsa(n)
    assert solve_plain(plain, extra_functionality=None) == pytest.approx(CASES.cost)
    chp.from_pypsa(n, plain)
    CASES.check_all(n)


def two_boilers(hours=(1, 1), **zone):
    site = Site(network(hours))
    site.zone(10, **zone)
    site.unit(BOILER, "good")
    site.unit(POOR_BOILER, "poor")
    return site.n


def stated(n):
    return {
        (each.name, each.unit.name, each.quantity): each.price.tolist()
        for each in read_payments(n, read_units(n))
    }


def test_heat_led_operation_heeds_payments():
    n = two_boilers(heat_price=100)
    chp.add_payment(n, "Tax", "good", "heat", [5, 15])
    result = chp.optimize(n, mode="heat_led")
    assert result.cost == pytest.approx(10 * (15 + 20) - 2000)


@pytest.mark.slow
def test_bids_and_backtests_heed_payments():
    # With the levy, the plant's power costs 27. The town's heat costs 10, and is sold for 14.
    site = Site(n := network([6] * 8))
    site.market(price := [30, 25] * 4)
    site.unit(PLANT)
    site.zone(5, heat_price=14)
    site.unit(BOILER, "boiler")
    chp.add_payment(n, "Levy", "unit", "power", 7)
    forecast = pd.Series(price, n.snapshots)
    assert_close(chp.bid(n, "market", forecast, kind="plan").clear(forecast[:4]), [50, 0, 50, 0])
    result = chp.backtest(n, "market", forecast, kind="plan")
    assert_close(result.comparison.sum(), [-1200 * 3 - 240 * 4] * 3)
    assert_close(chp.accounts(n)[["Levy", "heat_sales", "other"]].sum(), [8400, -3360, 0])


@pytest.mark.slow
def test_a_size_is_chosen_with_its_payments():
    # Each MW saves (20 - 10 - 4) an hour, which is more than it costs up to the demand of 10.
    n = two_boilers([2190] * 4, heat_price=30)
    chp.set_unit(n, "good", size_max=40, size_cost=8760 * 5)
    chp.add_payment(n, "Tax", "good", "heat", 4)
    chp.add_payment(n, "Watch", "good", "hours", 1)
    result = chp.optimize(n, gap=1e-6)
    assert chp.sizes(n)["good"] == pytest.approx(10)
    assert [result.cost, result.bound] == pytest.approx([8760 * (190 + 1 - 300)] * 2, rel=1e-5)
    assert_close(chp.accounts(n)[["Tax", "Watch", "other"]].sum() / 8760, [40, 1, 0])


def test_the_gap_is_that_of_the_cost_before_heat_is_sold():
    from pypsa_chp.milp.program import Solution
    from pypsa_chp.solve.optimize import _result
    from pypsa_chp.solve.stopping import Stopping

    stop = Stopping.of(0.02, None, None, None, {})
    result = _result(0.0, 1000.0, Solution("optimal", None, 1000.0, 990.0), stop, 0)
    assert (result.bound, result.gap, result.status) == (-10, 0.01, "optimal")


def test_scenarios_weight_their_own_prices():
    n = two_boilers(heat_price=30)
    n.set_scenarios({"mild": 0.75, "harsh": 0.25})
    chp.add_payment(n, "Tax", "good", "heat", [4, 15])
    n.c.buses.static.loc[("harsh", "town"), "chp_heat_price"] = 70
    n = reloaded(n)
    assert chp.optimize(n, gap=0).cost == pytest.approx(10 * (14 + 20) - 20 * 40)
    assert_close(chp.accounts(n)[["Tax", "heat_sales", "other"]].sum(), [40, -800, 0])


def test_a_payment_follows_its_units():
    n = two_boilers()
    chp.add_payment(n, "Tax", ["good", "poor"], "heat", [4, 15])
    chp.add_payment(n, "Tax", "good", "hours", 2)
    n.c.links.static = n.c.links.static.rename(index={"good": "best"})
    for name, table in n.c.links.dynamic.items():
        n.c.links.dynamic[name] = table.rename(columns={"good": "best"})
    chp.set_unit(n, "best", performance=POOR_BOILER, min_up_hours=2)
    chp.remove_unit(n, "poor")
    chp.add_unit(n, "poor", BOILER, "gas", zones="town")
    assert stated(reloaded(n)) == {
        ("Tax", "best", "heat"): [4, 15],
        ("Tax", "best", "hours"): [2, 2],
    }


@pytest.mark.slow
def test_many_payments_bring_no_warning_of_a_fragmented_table():
    n = two_boilers()
    for number in range(15):
        chp.add_payment(n, f"Tax {number}", ["good", "poor"], "heat", 1)
    chp.add_unit(n, "third", POOR_BOILER, "gas", zones="town", marginal_cost=9)
    assert chp.optimize(n).cost == pytest.approx(20 * (10 + 15))


def test_prices_can_be_changed_and_taken_away():
    n = two_boilers(heat_price=[1, 2])
    chp.add_payment(n, "Tax", ["good", "poor"], "heat", 7)
    chp.set_payment(n, "Tax", [0, 0], units="poor")
    assert [*stated(reloaded(n)).values()] == [[7, 7], [0, 0]]
    chp.set_payment(n, "Tax", None)
    chp.set_zone(n, "town", heat_price=None)
    assert not stated(n)
    assert not read_heat_sales(n)
    assert n.meta["pypsa_chp"]["format"] == 1


def test_a_series_that_new_snapshots_lack_is_refused():
    n = two_boilers()
    chp.add_payment(n, "Tax", "good", "heat", [4, 15])
    n.set_snapshots(pd.date_range(n.snapshots[0], periods=3, freq="h"))
    with pytest.raises(chp.InputError, match="Link 'good': the series chp_pay_.* has no value at"):
        chp.optimize(n)


@pytest.fixture(scope="module")
def taxed():
    n = two_boilers()
    chp.add_payment(n, "Tax", "good", "heat", 1)
    chp.add_payment(n, "Tax", "good", "starts", 2)
    return n


@pytest.mark.parametrize(
    ("verb", "arguments", "message"),
    [
        (chp.add_payment, ("Tax", ["poor", "good"], "heat", 1), "'good' already pays it on its"),
        (chp.add_payment, ("Levy", "good", "power", 1), "'Levy' of unit 'good': it makes no power"),
        (chp.add_payment, ("Levy", "god", "heat", 1), "not a unit. Did you mean 'good'"),
        (chp.add_payment, ("Levy", "good", "start", 1), "Did you mean 'starts'"),
        (chp.add_payment, ("Levy", "good", "heat", None), "Payment 'Levy': price"),
        (chp.set_payment, ("Taxx", 1), "not a payment. Did you mean 'Tax'"),
        (chp.set_payment, ("Tax", 1), "is paid on heat and starts. Give the quantity"),
        (chp.set_payment, ("Tax", 1, "poor"), "'poor' does not pay it"),
        (chp.set_payment, ("Tax", 1, None, "fuel"), "no unit pays it on its fuel"),
    ],
)
def test_bad_input_is_named_and_changes_nothing(taxed, verb, arguments, message):
    with pytest.raises(chp.InputError, match=message):
        verb(taxed, *arguments)
    assert [*stated(taxed).values()] == [[1, 1], [2, 2]]


def test_the_tables_state_payments_in_the_unit_of_their_quantity(tmp_path):
    rows = "Tax,Boiler,heat,tax|Upkeep,Boiler,fuel,0.3|Upkeep,Boiler,starts,2 kEUR"
    folder = write_tables(
        tmp_path,
        payments=f"name,units,quantity,price [ct/kWh]|{rows}|Upkeep,Boiler,hours,4 EUR/h",
        zones="name,demand,heat_price|North,heat,tax",
        series="time,heat,tax [EUR/MWh]|2025-01-15 00:00,8,5|2025-01-15 01:00,16,6",
    )
    n = chp.read_system(folder)
    assert [*stated(n).values()] == [[5, 6], [3, 3], [2000, 2000], [4, 4]]
    assert read_heat_sales(n)[0].price.tolist() == [5, 6]
    write_tables(folder, payments="name,units,quantity,price [EUR/MWh]|Upkeep,Boiler,starts,2")
    assert "row 2, column 'price': EUR/MWh cannot be converted to €" in errors(folder)[0]
