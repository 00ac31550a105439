"""A zone, market or fuel that was changed equals one that was added that way."""

import pandas as pd
import pytest
from small_plants import blank, snapshot_of

import pypsa_chp as chp

FIRST = {
    "gas": {"price": [10, 20], "co2": 0.2, "co2_price": 80},
    "spot": {"bus": "grid", "price": 40, "buy_limit": 30, "sell_limit": 60, "buy_fee": [1, 2]},
    "Town": {"demand": 5, "efficiency": 0.9, "storage": 100, "storage_min": 10}
    | {"storage_loss": 0.018, "storage_initial": 50, "dissipation": False},
    "Village": {"demand": [1, 2], "shortage_price": 500},
}
SET = {"gas": chp.set_fuel, "spot": chp.set_market, "Town": chp.set_zone, "Village": chp.set_zone}
ADD = {"gas": chp.add_fuel, "spot": chp.add_market}


def plant(name="", settings=None):
    n = blank(pd.date_range("2026-01-05", periods=2, freq="h"))
    n.add("Bus", ["grid", "works"])
    for each, first in FIRST.items():
        given = first | (settings if each == name else {})
        ADD.get(each, chp.add_heat_zone)(
            n, each, **{k: v for k, v in given.items() if v is not None}
        )
    return n


def inputs(n):
    """Every value in force, whether it is a number or a series."""
    found = {"co2": n.carriers.loc["gas", "co2_emissions"]}
    for c in (n.c.generators, n.c.loads, n.c.links, n.c.stores):
        for (name, column), value in c.static.stack().dropna().items():
            found[name, column] = round(value, 9) if isinstance(value, float) else value
        for column, table in c.dynamic.items():
            found |= {(name, column): table[name].fillna(-1).tolist() for name in table}
    return {k: v for k, v in found.items() if v != "" and "given" not in k[1]}


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("gas", {"price": 12, "co2": 0.3, "co2_price": [70, 75]}),
        ("gas", {"co2_price": None}),
        ("spot", {"price": [0, 0], "buy_fee": None, "bus": "works"}),
        ("spot", {"sell_limit": None}),
        ("spot", {"buy_limit": 0, "position": [5, None], "short_price": 50}),
        ("Town", {"demand": [7, 8], "efficiency": 0.6, "dissipation": 12}),
        ("Town", {"storage": 200, "storage_initial": None, "storage_power": 9}),
        ("Town", {"storage_min": None, "storage_value": 20, "shortage_price": [1e3, 2e3]}),
        ("Village", {"storage": 30, "storage_loss": 0.01, "shortage_price": None}),
        ("Village", {"demand": 3, "dissipation": False}),
    ],
)
def test_a_change_equals_a_new_description(name, settings):
    SET[name](n := plant(), name, **settings)
    assert inputs(n) == inputs(plant(name, settings))


def test_a_store_of_size_0_is_removed():
    chp.set_zone(n := plant(), ["Town", "Village"], storage=0)
    assert n.stores.empty


@pytest.mark.parametrize(
    ("names", "settings", "message"),
    [
        ("gas", {"prize": 3}, "unknown keyword prize=3. Did you mean 'price'"),
        ("gas", {"price": None}, "price must be a number"),
        (["spot", "spott"], {"price": 3}, "'spott' is not a market. Did you mean 'spot'"),
        ("Town", {"demand": 9, "storage": 40}, "storage_initial must be at most 40"),
        (["Town", "Village"], {"storage_power": 4}, "'Village' has no store"),
    ],
)
def test_a_bad_change_leaves_the_network_as_it_was(names, settings, message):
    before = snapshot_of(n := plant())
    with pytest.raises(chp.InputError, match=message):
        SET[names if isinstance(names, str) else names[0]](n, names, **settings)
    assert snapshot_of(n) == before
