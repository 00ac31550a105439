"""Reserves in each way of solving, and in what is made of the result. Fuel costs 10."""

import re
from pathlib import Path

import openpyxl
import pytest
from hand_cases import (
    BOILER,
    COGENERATOR,
    PLANT,
    Site,
    assert_close,
    assert_verified,
    network,
    reloaded,
    solve_plain,
)

import pypsa_chp as chp
from pypsa_chp.milp.counting import identical_units
from pypsa_chp.solve.model.build import build

pytestmark = pytest.mark.slow


def test_the_example_of_the_manual_and_its_report(tmp_path, caplog):
    page, names = Path(__file__).parents[2] / "docs" / "reserves.md", {}
    exec(re.search(r"```python\n(.*?)```", page.read_text("utf-8"), re.S)[1], names)
    assert not caplog.records
    n = names["n"]
    assert_close(chp.reserves(n)["mw"], 65)
    assert chp.accounts(n)["reserve_revenue"].sum() == pytest.approx(-4 * 8 * 65)
    chp.report.write_workbook(n, tmp_path / "results.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "results.xlsx")["Reserves"]
    assert [cell.value for cell in sheet[2]] == ["mFRR (up)", "All units", 65, 65, 0, 2080, 8]


def test_a_shortfall_names_the_reserve_and_the_store():
    """The store takes 5 MW of added heat, which come with 4 MW of power."""
    site = Site(network([1, 1]))
    site.load(16)
    site.zone(20, storage=50, storage_power=5, dissipation=False)
    site.unit(COGENERATOR)
    chp.add_reserve(site.n, "FCR", "up", requirement=[4, 7], minutes=5)
    with pytest.raises(chp.InfeasibleError) as caught:
        chp.optimize(site.n)
    assert "The reserve FCR is 3 MW short at 01:00" in str(caught.value)
    assert "Lifting the requirement of the reserve FCR, or the charge limit of town storage" in str(
        caught.value
    )


def test_each_scenario_holds_its_own_with_twins_counted():
    """Twins that lose 5 per MWh run only to go down, by 8 MW from one or by 24 MW from both."""
    site = Site(n := network([1, 1]))
    site.market(0)
    site.zone(0, storage=100, storage_initial=50, dissipation=True)
    twin = chp.PerformanceCurve(fuel=[5, 15], power=[10, 30], heat=[10, 30])
    site.unit(twin, count=2)
    chp.add_reserve(n, "FCR", "down", requirement=8, price=1)
    n.set_scenarios({"calm": 0.75, "storm": 0.25})
    n.buses.loc[("storm", "FCR"), "chp_requirement"] = 24
    groups = identical_units(build(n.copy(), n.snapshots, None, False, {}).program)
    assert [len(group.columns) for group in groups] == [2, 2]

    assert chp.optimize(n, gap=0).cost == pytest.approx(2 * (0.75 * 82 + 0.25 * 196))
    n = reloaded(n)
    assert_verified(n)
    table = chp.reserves(n)
    assert_close(table["mw"].groupby(["scenario", "snapshot"]).sum(), [8, 8, 24, 24])
    assert_close(table["marginal_price"], 5)
    assert chp.accounts(n)["reserve_revenue"].sum() == pytest.approx(-2 * 12)


def test_heat_led_operation_leaves_room_for_the_requirement():
    """The CHP unit would make all the heat, but has to stay 8 MW below its 40 MW of power."""
    site = Site(n := network([1, 1]))
    site.market(30)
    site.zone(50)
    site.unit(COGENERATOR)
    site.unit(BOILER, "boiler")
    chp.add_reserve(n, "FCR", "up", requirement=[8, 0], price=[0, 1000])
    chp.optimize(n, mode="heat_led")
    assert_close(chp.schedule(n).xs("unit", level="unit")["heat"], [40, 50])
    assert_verified(n)


def test_pieces_solved_with_the_hook_carry_on_a_block_and_the_stop_limit():
    n = network([1, 1])
    for site in (block := Site(n, "block/"), stop := Site(n, "stop/")):
        site.market([19, 30 if site is block else 0])
        site.unit(PLANT, ramp_stop=25)
    chp.add_reserve(n, "block", "up", price=[10, 0], block_hours=2, units="block/unit")
    chp.add_reserve(n, "stop", "up", price=[10, 0], units=stop("unit"))
    for snapshot in n.snapshots:
        solve_plain(n, [snapshot])
    assert_close(chp.reserves(n)["mw"], [40, 40, 40, 0])
    assert_close(chp.schedule(n)["power"], 10)
    assert_verified(n)
