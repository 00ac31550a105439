"""A store between snapshots that lie far apart: a warning, or each stretch on its own."""

import pandas as pd
import pytest
from hand_cases import assert_verified, reloaded, solve_plain
from small_plants import blank, line

import pypsa_chp as chp
from pypsa_chp.network.checks.stretches import warn_of_carried_energy
from pypsa_chp.network.frames.clock import stretch_starts

SAMPLES = pd.date_range("2025-01-06", periods=2, freq="h").append(
    pd.date_range("2025-07-07", periods=2, freq="h")
)


def town(n=None, name="Town", price=(10, 20, 90, 60), **store):
    """It needs 10 MW. In winter the first hour is the cheaper one, in summer the second."""
    n = blank(SAMPLES) if n is None else n
    chp.add_fuel(n, f"{name} gas", price=list(price))
    chp.add_heat_zone(n, name, 10, **{"storage": 100, "storage_per_stretch": True} | store)
    chp.add_unit(n, f"{name} boiler", line(0, 80, 1), f"{name} gas", zones=name)
    return n


@pytest.fixture(scope="module")
def towns():
    n = town(name="Free")
    town(n, "Leaky", storage_loss=0.2)
    town(n, "Pinned", storage_initial=4)
    return n


FREE = 20 * 10 + 20 * 60
LEAKY = 22.5 * 10 + 22.5 * 60  # 12.5 MWh are stored for the 10 that are needed
PINNED = 20 * 10 + (6 * 90 + 14 * 60)  # the summer begins with only 4 MWh


def test_each_stretch_ends_as_it_began(towns):
    n = reloaded(towns)
    assert n.meta["pypsa_chp"]["format"] == 3
    assert solve_plain(n) == pytest.approx(FREE + LEAKY + PINNED)
    assert n.stores_t.e["Pinned storage"].tolist() == pytest.approx([14, 4, 0, 4])
    assert_verified(n)
    n.stores["chp_per_stretch"] = float("nan")
    assert "Leaky storage" in {*chp.verify(n).query("rule == 'storage_balance'")["component"]}


@pytest.mark.parametrize("windows", [{}, {"horizon": 1, "lookahead": 1}])
def test_optimize_keeps_the_stretches_apart(towns, windows):
    n = towns.copy()
    assert chp.optimize(n, gap=0, **windows).cost == pytest.approx(FREE + LEAKY + PINNED)
    assert_verified(n)


def test_heat_that_crosses_a_break_is_warned_of_and_found_by_verify():
    n = town(storage_per_stretch=False)
    town(n, "Pinned", storage_initial=0, storage_per_stretch=False)
    with pytest.warns(UserWarning, match="'Town storage'.*01-06 01:00.*storage_per_stretch=True"):
        assert solve_plain(n) == pytest.approx(2 * 40 * 10)
    chp.set_zone(n, ["Town", "Pinned"], storage_per_stretch=True)
    broken = chp.verify(n).groupby("component")["rule"].agg(set).to_dict()
    assert broken == {"Town storage": {"storage_balance"}, "Pinned storage": {"storage_stretch"}}


def test_the_export_refuses_it_by_name(towns):
    with pytest.raises(chp.InputError, match="per_stretch"):
        chp.to_pypsa(towns)


def test_ordinary_stores_are_warned_of_until_the_advice_is_taken():
    n = blank(SAMPLES)
    n.add("Bus", ["grid", "air"], carrier=["AC", "co2"])
    n.add("Store", ["tank", "emitted"], bus=["grid", "air"], e_nom=5)
    n.add("StorageUnit", "battery", bus="grid", p_nom=5)
    with pytest.warns(UserWarning, match="carries its level") as caught:
        warn_of_carried_energy(n, SAMPLES)
    assert [str(w.message).split(" carries")[0] for w in caught] == [
        "Store 'tank'",
        "StorageUnit 'battery'",
    ]
    n.stores.loc["tank", "chp_per_stretch"] = 1
    n.storage_units_t.state_of_charge_set["battery"] = [float("nan"), 2] * 2
    warn_of_carried_energy(n, SAMPLES)


@pytest.mark.parametrize(
    ("times", "starts"),
    [
        (["01-06 22:00", "01-06 23:00", "01-08 00:00", "01-08 01:00"], [0, 2]),
        (["03-31 00:00", "03-31 01:00", "03-31 03:00"], [0]),  # a local clock's spring night
        (["02-28 22:00", "02-28 23:00", "03-01 00:00"], [0]),  # without the leap day
        (["01-06 00:00", "01-06 03:00", "01-06 06:00"], [0]),  # every third hour
        (["01-06 00:00"], [0]),
    ],
)
def test_what_counts_as_a_break(times, starts):
    n = blank(pd.to_datetime([f"2024-{time}" for time in times]))
    assert stretch_starts(n, n.snapshots).tolist() == starts


def test_chosen_snapshots_of_a_whole_year_have_breaks_too():
    for n in (blank(pd.date_range("2025-01-06", periods=9, freq="h")), blank(range(9))):
        assert stretch_starts(n, n.snapshots[[0, 1, 6, 7]]).tolist() == [0, 2]
