"""Limits, reserves, start types, fuels and tariffs keep their meaning through edits."""

import numpy as np
import pandas as pd
import pytest
from edited_plants import checked, move, refusal, steady
from hand_cases import PLANT, Site, assert_verified, network

import pypsa_chp as chp

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:Applying temporal clustering")]


@pytest.fixture(scope="module")
def plant():
    """Over 8 hours, in steps of 30 minutes. The power price is 40 from 02:00 to 04:00, else 0."""
    site = Site(n := network([0.5] * 16, "2025-01-01"))
    site.market(np.repeat([0, 40, 0, 0], 4), sell_fee=np.repeat([0, 2, 0, 0], 4))
    chp.add_fuel(n, "oil", 2, co2=0.5, co2_price=np.repeat([0, 6, 99, 99], 4))
    types = [{"after_hours": 0, "cost": 7}, {"after_hours": 3, "cost": 70}]
    state = {"initially_on": False, "initial_hours": 1.5, "start_types": types}
    site.unit(PLANT, count=3, fuel_bus=[site.fuel(), "oil"], stand_by_cost=50, **state)
    chp.add_limit(n, "oil", ["unit 1", "unit 2", "unit 3"], "fuel", "day", at_most=60, fuel="oil")
    chp.add_reserve(n, "up", "up", requirement=np.repeat([0, 10, 0, 0], 4), block_hours=2)
    chp.remove_unit(n, "unit 3")
    chp.set_unit(n, ["unit 1", "unit 2"], power_cost=np.repeat([0, 1, 0, 0], 4))
    return n


# Both units start cold and run for two hours, at 90 MW together. Each MWh earns 40 - 2 - 1 and
# burns 20 of gas. 60 MWh of oil at 2 + 3 save 5 each.
COST = 2 * 70 + 4 * 50 - 180 * 17 - 60 * 5


def resampled_and_cut(n, folder):
    return n.cluster.temporal.resample("2h").slice_network(snapshots=slice(0, 3))


def saved_with_scenarios(n, folder):
    n = n.copy(snapshots=n.snapshots[:10]).cluster.temporal.resample("1h")
    n.set_scenarios(["a", "b"])
    chp.write_network(n, folder / "n.nc")
    return chp.read_network(folder / "n.nc")


@pytest.mark.parametrize("edit", [resampled_and_cut, saved_with_scenarios])
def test_the_optimum_stays(plant, edit, tmp_path):
    n = edit(plant, tmp_path)
    assert chp.optimize(n, gap=0).cost == pytest.approx(COST)
    assert_verified(n)


def test_each_series_is_missed_in_turn(plant):
    n, missed = move(plant.copy(), 20, "30min").cluster.temporal.resample("2h"), []
    for tables in (n.c.generators.dynamic, n.c.links.dynamic, n.c.buses.dynamic):
        for attribute in ("marginal_cost", "chp_co2_price", "chp_sell_fee", "chp_power_cost"):
            if attribute in tables and not tables[attribute].empty:
                missed.append((tables, attribute))
    for tables, attribute in [*missed, (n.c.buses.dynamic, "chp_requirement")]:
        assert f"the series {attribute} was given for other snapshots" in refusal(n)
        tables[attribute].iloc[-1] = 3.0
    checked(n)


def test_a_series_of_ours_that_was_set_by_hand_is_missed_too():
    n = steady(2)
    both = n.copy()
    n.c.generators.dynamic["chp_co2_price"] = pd.DataFrame({"gas": [5.0, 6.0]}, n.snapshots)
    assert "chp_co2_price was given for other snapshots" in refusal(move(n, 3))

    both.set_scenarios(["a", "b"])
    prices = pd.DataFrame({("b", "gas"): [5.0, 6.0]}, both.snapshots)
    both.c.generators.dynamic["chp_co2_price"] = prices.rename_axis(columns=["scenario", "name"])
    # 80 MW of fuel give 16 t an hour.
    assert chp.optimize(both).cost == pytest.approx(1600 + 16 * 11 / 2)
    assert_verified(both)
    with pytest.raises(chp.InputError, match="chp_co2_price.*Set it again"):
        chp.optimize(move(both, 2, start="2025-02-01"))
