"""The prices and limits of a planner: their checks, their files, their tables and their edits."""

import pandas as pd
import pytest
from hand_cases import PLANT, assert_verified, reloaded
from small_plants import line, site, snapshot_of, town
from small_tables import errors, write_tables

import pypsa_chp as chp
from pypsa_chp.network import read_units


@pytest.fixture(scope="module")
def base():
    return town([10, 20])


def plant(n, **settings):
    chp.add_unit(n, "plant", PLANT, "gas", "grid", **settings)


@pytest.mark.parametrize(
    ("describe", "version"),
    [
        (lambda n: chp.add_fuel(n, "oil", 9, co2_price=1), 2),
        (lambda n: chp.add_market(n, "spot", "grid", 9, sell_fee=[0, 1]), 2),
        (lambda n: plant(n, power_bonus=1), 2),
        (lambda n: chp.add_heat_zone(n, "Far", 1, storage=2, storage_final=1), 2),
        (lambda n: chp.add_heat_zone(n, "Far", 1, shortage_price=9), 2),
        (lambda n: chp.add_heat_zone(n, "Far", 1, storage=2, storage_min=1), 1),
        (lambda n: chp.add_heat_source(n, "sun", "Town", [1, 2], must_take=True), 1),
        (lambda n: plant(n, count=2, power_cost=0), 1),
    ],
)
def test_format_2_is_for_what_pypsa_alone_would_miss(base, describe, version):
    n = base.copy()
    describe(n)
    assert n.meta["pypsa_chp"]["format"] == version


@pytest.mark.parametrize(
    ("describe", "message"),
    [
        (lambda n: chp.add_fuel(n, "oil", 9, co2_price=-1), "co2_price must be at least 0"),
        (lambda n: chp.add_market(n, "m", "grid", 9, buy_fee=[1]), "buy_fee has 1 values"),
        (lambda n: chp.add_heat_source(n, "sun", "Twon", 1), "Did you mean 'Town'"),
        (lambda n: chp.add_heat_source(n, "sun", "Town", [1, -1]), "available must be at least 0"),
        (lambda n: chp.add_heat_source(n, "gas", "Town", 1), "already has a Generator named"),
        (lambda n: chp.add_heat_zone(n, "Far", 1, storage_min=1), "storage_min must be at most 0"),
        (lambda n: chp.add_heat_zone(n, "Far", 1, shortage_price=0), "must be above 0"),
        (lambda n: plant(n, heat_cost=1), "heat_cost is paid on heat, but the unit makes none"),
        (lambda n: plant(n, count=1.5), "count must be a whole number"),
        (lambda n: plant(n, count=0), "count must be at least 1"),
    ],
)
def test_bad_input_is_named_and_changes_nothing(base, describe, message):
    before = snapshot_of(base)
    with pytest.raises(chp.InputError, match=message):
        describe(base)
    assert snapshot_of(base) == before


def test_identical_units_are_added_all_or_none(base):
    n = base.copy()
    chp.add_unit(n, "plant 2", line(0, 9, 1), "gas", zones="Town")
    with pytest.raises(chp.InputError, match="already has a Link named 'plant 2'"):
        plant(n, count=3)
    assert [unit.name for unit in read_units(n)] == ["boiler", "plant 2"]


def trader():
    """Each MWh earns 30 - 20 - 0.4 * co2_price - sell_fee - power_cost: 7, 5, 3 and 1."""
    n = site(4)
    chp.add_fuel(n, "oil", 10, co2=0.2, co2_price=[5, 5, 10, 10])
    chp.add_market(n, "spot", "grid", 30, buy_fee=[0] * 4, sell_fee=[1, 2, 1, 2])
    chp.add_unit(n, "plant", PLANT, "oil", "grid", power_cost=[0, 1, 2, 3])
    return n


def resampled(n):
    return n.cluster.temporal.resample("2h")


def with_scenarios(n):
    n.set_scenarios(["wet", "dry"])
    return reloaded(n)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("edit", "earned"),
    [
        (reloaded, 16),
        (with_scenarios, 16),
        (resampled, 16),
        (lambda n: n.slice_network(snapshots=slice(1, 3)), 8),
        (lambda n: n.copy(snapshots=n.snapshots[2:]), 4),
    ],
)
def test_series_survive(edit, earned):
    n = edit(trader())
    assert chp.optimize(n).cost == pytest.approx(-50 * earned)
    assert_verified(n)


@pytest.mark.slow
def test_new_snapshots_need_the_series_again():
    n = trader()
    old = n.snapshots
    n.set_snapshots(pd.date_range(old[0], periods=5, freq="h"))
    assert chp.optimize(n, snapshots=old).cost == pytest.approx(-800)
    assert chp.accounts(n)["cost"].sum() == pytest.approx(-800)
    for table, column in (
        (n.generators_t, "chp_co2_price"),
        (n.generators_t, "chp_buy_fee"),
        (n.generators_t, "chp_sell_fee"),
        (n.links_t, "chp_power_cost"),
    ):
        with pytest.raises(chp.InputError, match=f"series {column} was given for other snapshots"):
            chp.optimize(n)
        table[column] = table[column].fillna(0)
    assert chp.optimize(n).cost == pytest.approx(-1300)
    n.links_t.chp_power_cost.iloc[0] = float("nan")
    assert chp.verify(n)[["rule", "component"]].to_numpy().tolist() == [
        ["series", "plant: chp_power_cost"]
    ]


@pytest.mark.slow
def test_the_tables_state_every_term(tmp_path):
    folder = write_tables(
        tmp_path,
        fuels="name,price,co2,co2_price [EUR/t]|gas,10,0.2,carbon",
        markets="name,price,buy_fee [ct/kWh],sell_fee|spot,40,2,fee",
        zones="name,demand,storage,storage_initial,storage_min,storage_final,shortage_price"
        "|North,heat,10,5,2,4,500",
        heat_sources="name,zone,available,price,must_take|Sun,North,sun,3,yes",
        units="name,fuel,zones,count,power_cost,heat_cost,power_bonus,bonus_hours"
        "|Engine,gas,North,2,fee,-1,5,0.5",
        points="unit,fuel,power,heat|Engine,0,0,0|Engine,25,10,10",
        periods="unit,state,start,end|Engine 2,outage,2025-01-15 01:00,2025-01-15 02:00",
        series="time,heat,carbon,fee,sun|2025-01-15 00:00,24,10,1,4|2025-01-15 01:00,16,20,2,0",
    )
    n = chp.read_system(folder)
    with pytest.warns(UserWarning, match="5 MWh short"):
        chp.optimize(n, gap=0)
    with pytest.warns(UserWarning, match="5 MWh short"):
        totals = chp.accounts(n).sum()
    # The engines make 20 and 10 MWh of each output, and the store gives 1 MWh.
    money = {"fuel_cost": 750, "co2_cost": 200, "operating_cost": 40 + 12, "power_sales": -1200}
    money |= {"fees": 40, "subsidies": -30, "bonus": -50, "shortage_cost": 2500}
    assert totals[list(money)].to_dict() == pytest.approx(money)
    assert n.objective == pytest.approx(sum(money.values()))
    assert n.generators.chp_buy_fee["spot"] == 20


def test_errors_in_the_new_columns_name_their_cells(tmp_path):
    folder = write_tables(
        tmp_path,
        heat_sources="name,zone,available|Sun,Nort,3",
        units="name,fuel,zones,count,power_bonus|Boiler,gas,North,1.5,|Other,gas,North,,4",
        points="unit,fuel,heat|Boiler,0,0|Boiler,9,8|Other,0,0|Other,9,8",
    )
    places = [
        error.split(": ")[0].removeprefix("- ").removeprefix(str(folder))[1:]
        for error in errors(folder)
    ]
    assert places == [
        "heat_sources.csv, row 2, column 'zone'",
        "units.csv, row 2, column 'count'",
        "units.csv, row 3, column 'power_bonus'",
    ]
