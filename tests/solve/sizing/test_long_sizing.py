"""Sizes for periods that are solved in windows, against hand calculation and enumeration."""

import numpy as np
import pandas as pd
import pytest
from hand_cases import BOILER, assert_verified
from small_plants import site
from small_tables import errors, write_tables

import pypsa_chp as chp
from pypsa_chp.milp.gap import Gap
from pypsa_chp.milp.solver import Solver
from pypsa_chp.network.read.assets import read_assets
from pypsa_chp.solve.built_model import BuiltModel
from pypsa_chp.solve.sizing import search
from pypsa_chp.solve.sizing.benders import Benders, TooFarError
from pypsa_chp.solve.sizing.space import SizeSpace
from pypsa_chp.solve.sizing.stretches import Stretches
from pypsa_chp.threads import helpers

HALF_LOAD = chp.PerformanceCurve(fuel=[5, 10], heat=[5, 10])
DAY = 4 + 3 * np.sin(np.arange(24) * np.pi / 12)


@pytest.fixture(autouse=True)
def _no_search_of_the_whole(monkeypatch):
    monkeypatch.setattr(search, "_SMALL", 0)


def town(demand, backup=50, fuel_price=10, zone=None, **unit):
    """A unit with a minimum load of half its size makes heat at 10. `size_cost` is per period."""
    n = site(len(demand), fuel_price)
    chp.add_heat_zone(n, "Town", demand, dissipation=False, **zone or {})
    if backup:
        n.add("Generator", "backup", bus="Town", p_nom=100, marginal_cost=backup)
    unit["size_cost"] = unit.get("size_cost", 0) * 8760 / len(demand)
    chp.add_unit(n, "unit", unit.pop("performance", HALF_LOAD), "gas", zones="Town", **unit)
    return n


def cost_at(size, demand, size_cost):
    served = np.where(demand >= size / 2 - 1e-9, np.minimum(demand, size), 0)
    return 50 * demand.sum() - 40 * served.sum() + size_cost * size


def least_cost(demand, size_cost):
    """The cost is linear in the size, but where that or its half meets a load."""
    return min(cost_at(size, demand, size_cost) for size in (*demand, *2 * demand))


@pytest.mark.slow
@pytest.mark.parametrize("limit", [None, 600])
def test_a_minimum_load_makes_the_unit_smaller_than_in_the_relaxation(limit):
    # The relaxation meets the peak of 12, which would leave the unit off for half of the time.
    demand = np.repeat(np.linspace(12, 2, 24), 4).round(2)
    n, optimum = town(demand, size_max=20, size_cost=100), least_cost(demand, 100)
    result = chp.optimize(n, horizon=12, lookahead=2, time_limit=limit, gap=0.005)
    assert result.cost == pytest.approx(cost_at(chp.sizes(n)["unit"], demand, 100))
    assert result.bound <= optimum + 1e-6 <= result.cost + 1e-5 <= 1.01 * optimum
    # With time to spare, ranges are split until the gap is closed.
    assert result.status == "optimal" or not limit
    assert_verified(n)


@pytest.mark.slow
def test_the_nearest_size_with_a_schedule_is_taken(tmp_path):
    # No size above 4 can follow the low, and the backup is too small for the peak below 3.5.
    demand = np.array([6] * 20 + [2] * 4 + [7] * 12, dtype=float)
    n = town(demand, size_max=20, size_cost=10)
    n.c.generators.static.loc["backup", "p_nom"] = 3.5
    n.c.generators.dynamic["p_max_pu"]["backup"] = 1.0 * (demand > 2)
    result = chp.optimize(n, horizon=6, lookahead=2, checkpoint=tmp_path / "saved")
    assert chp.sizes(n)["unit"] == pytest.approx(4)
    assert result.cost == pytest.approx(cost_at(4, demand, 10))
    assert not (tmp_path / "saved").exists()
    n.c.generators.static.loc["backup", "p_nom"] = 2.5
    with pytest.raises(chp.InfeasibleError):
        chp.optimize(n, horizon=6, lookahead=2)
    assert chp.sizes(n)["unit"] == pytest.approx(4)


@pytest.mark.slow
def test_the_catalogues_best_is_not_the_relaxations():
    demand = np.tile(DAY, 2).round(2)
    n = town(demand, size_min=7, size_max=7, size_cost=100)
    small = {"size_min": 3, "size_max": 3, "build_cost": 1000 * 8760 / 48}
    chp.add_unit(n, "small", HALF_LOAD, "gas", zones="Town", **small)
    chp.add_limit(n, "One site", ["unit", "small"], "running", at_most=1)
    low = (demand < 3.5) & (demand >= 1.5)
    both = cost_at(7, demand, 100) + 1000 - 40 * np.minimum(demand, 3)[low].sum()
    optimum = min(cost_at(7, demand, 100), cost_at(3, demand, 0) + 1000, both)
    assert optimum == both
    result = chp.optimize(n, horizon=12, lookahead=2)
    assert result.bound <= result.cost == pytest.approx(optimum)


@pytest.mark.slow
def test_scenarios_and_an_ordinary_component_are_sized_in_windows():
    # A MW of the source saves 50 * 24 in each scenario that needs it, and one of the unit 40 * 24.
    n = town(np.full(24, 2.0), performance=BOILER, size_max=20, size_cost=400)
    source = {"p_nom_extendable": True, "p_nom_max": 1, "capital_cost": 500}
    n.add("Generator", "source", bus="Town", **source)
    n.set_scenarios({"mild": 0.5, "cold": 0.5})
    n.c.loads.dynamic["p_set"]["cold", "Town demand"] = 6.0
    result = chp.optimize(n, horizon=6, lookahead=2)
    assert chp.sizes(n)["unit"] == pytest.approx(5)
    assert result.cost == pytest.approx(500 + 5 * 400 + 10 * 24 * (1 + 5) / 2)
    assert result.status == "optimal"
    assert_verified(n)


@pytest.mark.slow
@pytest.mark.parametrize("is_seasonal", [False, True])
def test_pieces_find_the_relaxations_sizes_or_say_that_they_cannot(is_seasonal):
    hours = np.arange(24 * 24)
    price = np.where(hours > 288, 40, 10) if is_seasonal else 25 + 15 * np.sin(hours * np.pi / 6)
    store = {"storage_max": 2000, "storage_cost": 100 if is_seasonal else 4000}
    demand = np.tile(DAY, 24) * np.linspace(1, 2, len(hours))
    n = town(demand, 0, price, store, performance=BOILER, size_max=50, size_cost=900)
    space = SizeSpace(BuiltModel(n).translation)
    exact = Solver().solve(space.program.relaxed())
    timeline = Stretches(space.program, np.ones(len(hours)))
    pieces = Benders(space, timeline, 4, np.array([60, 15, 1]), Solver(), helpers(0))
    if is_seasonal:
        with pytest.raises(TooFarError):
            pieces.solve(space.box, Gap(1e-3))
    else:
        found = pieces.solve(space.box, Gap(1e-3))
        at_those = Solver().solve(space.program.relaxed().fixed(space.at, found.sizes))
        assert at_those.cost == pytest.approx(exact.cost, rel=1e-3)
        assert found.bound == -np.inf


def test_the_tables_state_sizes_and_investments(tmp_path):
    units = (
        "size_max,size_investment [EUR/kW],size_cost [EUR/MW/year],lifetime [years],discount_rate"
    )
    store = "storage_max,storage_investment,storage_lifetime,storage_discount_rate [%]"
    folder = write_tables(
        tmp_path,
        units=f"name,fuel,zones,{units}|Boiler,gas,North,30,90,2000,2,100 %",
        zones=f"name,demand,{store}|North,heat,50,800,4,0",
    )
    unit, store = read_assets(chp.read_system(folder))
    assert (unit.most, unit.yearly_per_size) == pytest.approx((30, 2000 + 90_000 * 4 / 3))
    assert (store.most, store.yearly_per_size) == (50, 200)
    write_tables(folder, units="name,fuel,zones,investment|Boiler,gas,North,5")
    assert "an investment needs a lifetime in years and a discount_rate" in errors(folder)[0]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"initial_output": 7}, "has a size_max, but also a run that has begun"),
        ({"initial_hours": 1, "min_up_hours": 2}, "a run that has begun"),
        ({"ramp_limit_up": 0.5}, "ramp_limit_up does not scale"),
        ({"size_min": 21}, "size_min is 21, but size_max is only 20"),
        ({"investment": 1, "lifetime": 20, "discount_rate": 5}, "discount_rate from 0 to 1"),
        ({"storage": 9, "storage_max": 8}, "storage_max is 8, below the storage of 9"),
        ({"storage": 9, "storage_power": 1, "storage_hours": 2}, "not both"),
        ({"mode": "heat_led"}, "heat-led operation cannot choose a size"),
    ],
)
def test_what_cannot_be_sized_is_refused_by_name(change, message):
    n = town(np.full(2, 6.0), size_max=20)

    def attempt():
        if "storage" in change:
            chp.set_zone(n, "Town", **change)
        elif "mode" not in change:
            chp.set_unit(n, "unit", **change)
        chp.optimize(n, mode=change.get("mode", "joint"))

    with pytest.raises(chp.InputError, match=message):
        attempt()


def test_a_size_is_read_only_once_it_is_chosen_and_the_table_has_the_given_unit():
    n = town(np.full(2, 6.0), size_max=20, ramp_up=2)
    for verb in (chp.sizes, chp.fix_sizes):
        with pytest.raises(chp.InputError, match="'unit': its size is not chosen yet"):
            verb(n)
    row = chp.units(n).loc["unit"]
    assert (row["performance"], row["ramp_up"], row["size_max"]) == (HALF_LOAD, 2, 20)
    chp.set_unit(n, "unit", size_max=None)
    chp.set_zone(n, "Town", storage=8, storage_min=2, storage_max=30)
    chp.set_zone(n, "Town", storage_max=None)
    pd.testing.assert_series_equal(
        chp.sizes(n), pd.Series({"unit": 10.0, "Town": 8}), check_names=False
    )
    assert n.c.stores.static["e_min_pu"].tolist() == [0.25]


@pytest.mark.parametrize(
    ("verb", "rule"), [(chp.add_payment, {"price": -5}), (chp.add_limit, {"at_least": 1})]
)
def test_running_hours_count_only_with_a_smallest_size(verb, rule):
    n = town(np.full(2, 6.0), size_max=20)
    verb(n, "Duty", "unit", "hours", **rule)
    with pytest.raises(chp.InputError, match=r"'Duty'.* at a size of 0. Give it a size_min"):
        chp.optimize(n)
