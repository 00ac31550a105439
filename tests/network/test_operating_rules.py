"""Describing, editing and saving start types, limits and several fuels."""

import re
import runpy
from pathlib import Path

import pandas as pd
import pypsa
import pytest
from hand_cases import BOILER, PLANT, Site, network
from small_plants import snapshot_of

import pypsa_chp as chp
from pypsa_chp.network import check_network, read_units
from pypsa_chp.network.frames.limit_periods import LimitPeriods
from pypsa_chp.network.read.limits import read_limits

TYPES = [{"after_hours": 0, "cost": 1, "fuel": 0}, {"after_hours": 8, "cost": 2, "fuel": 3}]


@pytest.fixture(scope="module")
def plant():
    site = Site(n := network([1] * 3))
    site.market(30)
    site.zone(5)
    chp.add_fuel(n, "oil", 20)
    site.unit(PLANT, fuel_bus=[site.fuel(), "oil"], start_types=TYPES[::-1], min_up_hours=2)
    site.unit(BOILER, "boiler")
    chp.add_limit(n, "permit", "unit", "fuel", at_most=9, fuel="oil")
    return n


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"at_most": None}, "needs at_most, at_least or both"),
        ({"at_least": 2}, "at_least must be"),
        ({"quantity": "start"}, "Did you mean 'starts'"),
        ({"quantity": "running", "per": "day"}, "no sum per day"),
        ({"quantity": "heat"}, "'unit' makes no heat"),
        ({"units": ["unit", "boiller"]}, "'boiller', which is not a unit"),
        ({"fuel": "oil"}, 'needs the quantity "fuel"'),
        ({"units": "boiler", "quantity": "fuel", "fuel": "oil"}, "'boiler' burns 'gas', and not"),
        ({"name": "permit"}, "already has a GlobalConstraint"),
    ],
)
def test_a_bad_limit_is_refused(plant, keywords, message):
    given = {"name": "new", "units": "unit", "quantity": "hours", "at_most": 1} | keywords
    with pytest.raises(chp.InputError, match=message):
        chp.add_limit(plant, **given)
    assert list(plant.c.global_constraints.static.index) == ["permit"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"start_types": TYPES[0]}, "must be a list of dicts"),
        ({"start_types": TYPES[1:]}, "no type for a start after less than 8 hours"),
        ({"start_types": TYPES + TYPES[1:]}, "two types with after_hours 8"),
        ({"start_types": [{"after_hour": 0}]}, "Did you mean 'after_hours'"),
        ({"start_types": [{"after_hours": 0, "fuel": -1}]}, "start_types: fuel must"),
        ({"max_up_hours": 1}, "below min_up_hours of 2"),
        ({"ramp_limit_up": 0.5}, "would count start_fuel as a ramp"),
        ({"fuel_bus": []}, "is an empty list"),
        ({"fuel_bus": ["oil", "town"]}, "'town' carries heat"),
        ({"fuel_bus": "gas"}, "Limit 'permit': 'unit' burns 'gas', and not 'oil'"),
    ],
)
def test_a_bad_setting_changes_nothing(plant, settings, message):
    before = snapshot_of(plant)
    with pytest.raises(chp.InputError, match=message):
        chp.set_unit(plant, "unit", **settings)
    assert snapshot_of(plant) == before


@pytest.mark.slow
def test_the_rules_follow_copies_new_snapshots_and_removal(plant, tmp_path):
    chp.write_network(plant, tmp_path / "n.nc")
    n = chp.read_network(tmp_path / "n.nc")
    assert n.meta["pypsa_chp"]["format"] == 2
    n.set_snapshots(pd.date_range("2030-01-01", periods=2, freq="h"))
    chp.add_unit(n, "twin", **chp.units(n).loc["unit"])
    assert chp.units(n).loc["twin", ["fuel_bus", "start_types"]].tolist() == [["gas", "oil"], TYPES]
    with pytest.raises(chp.InputError, match="another unit's mix"):
        chp.set_unit(n, "boiler", fuel_bus="twin fuel")

    chp.add_limit(n, "duty", ["unit", "twin"], "hours", at_least=1)
    chp.remove_unit(n, "unit")
    chp.set_unit(n, "twin", fuel_bus="oil", start_types=None)
    assert [[u.name for u in x.units] for x in read_limits(n, read_units(n))] == [[], ["twin"]]
    assert not n.c.links.static["chp_role"].eq("fuel feed").any()
    assert not n.c.buses.static["chp_role"].eq("fuel mix").any()
    # The boiler burns 10 MWh, and the twin loses 100 in its one hour on oil.
    assert chp.optimize(n).cost == pytest.approx(100 + 100)

    chp.remove_unit(n, "twin")
    with pytest.raises(chp.InputError, match="Limit 'duty' asks for at least 1, but has no active"):
        chp.optimize(n)
    n.remove("GlobalConstraint", ["permit", "duty"])
    chp.write_network(n, tmp_path / "n.nc")
    assert pypsa.Network(tmp_path / "n.nc").meta["pypsa_chp"]["format"] == 1


def test_damaged_data_is_named(plant):
    n = plant.copy()
    n.c.global_constraints.static.loc["permit", "chp_at_least"] = 10.0
    with pytest.raises(chp.InputError, match="'permit': at_least is 10, above at_most of 9"):
        check_network(n)
    n.c.links.static.loc["unit", "chp_start_types"] = "[{"
    with pytest.raises(chp.InputError, match="'unit': chp_start_types is damaged"):
        check_network(n)


def test_periods_follow_the_local_calendar():
    """In Berlin, Sunday 29 March has 23 hours, and these snapshots begin at its midnight."""
    n = network([1] * 24, "2026-03-28 23:00")
    chp.set_timezone(n, "Europe/Berlin")
    shares = {"day": [1, 1 / 24], "week": [23 / 167, 1 / 168], "month": [24 / 743], None: [1]}
    for per, expected in shares.items():
        assert LimitPeriods(n, per).covered() == pytest.approx(expected)
    n.set_snapshots(range(200))
    assert LimitPeriods(n, "week").covered() == pytest.approx([1, 32 / 168])


def test_the_manual_lists_the_settings_of_a_limit():
    docs = runpy.run_path(str(Path(__file__).parents[2] / "docs" / "settings_tables.py"))
    page = docs["PAGES"][1].read_text("utf-8")
    assert re.search(r"\| `at_most` \|", page)
    assert page == docs["with_current_tables"](page), "Run docs/settings_tables.py."
