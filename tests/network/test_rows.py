import pandas as pd
import pypsa
import pytest
from small_plants import town

from pypsa_chp.network.frames import components
from pypsa_chp.network.frames.rows import add_row

SERIES = pd.Series([1.0, 2.0], pd.RangeIndex(2, name="snapshot"))
ADDED = [
    ("Link", "plain", {"bus0": "a", "bus1": "b"}),
    ("Link", "full", {"bus0": "b", "bus1": "a", "bus2": "a", "min_up_time": 3.0, "note": "y"}),
    ("Link", "varying", {"bus0": "a", "bus1": "b", "efficiency": SERIES, "committable": True}),
    ("Bus", "c", {"carrier": "heat"}),
    ("Bus", "d", {"chp_role": "supply", "chp_limit": 2.5}),
]


@pytest.mark.parametrize("legacy_strings", [True, False])
def test_a_row_is_the_same_as_from_pypsa(legacy_strings):
    with pypsa.option_context("api.legacy_string_dtype", legacy_strings):
        ours = pypsa.Network(snapshots=SERIES.index)
        ours.add("Bus", ["a", "b"], x=3)
        own = {"note": "x", "year": 1990, "old": True}
        ours.add("Link", "first", bus0="a", bus1="b", bus2="b", p_nom=5, active=False, **own)
        theirs = ours.copy()
        for component, name, attributes in ADDED:
            add_row(ours, component, name, attributes)
            theirs.add(component, name, **attributes)
    for component in ("Link", "Bus"):
        pd.testing.assert_frame_equal(ours.c[component].static, theirs.c[component].static)
    pd.testing.assert_frame_equal(*(n.c.links.dynamic["efficiency"] for n in (ours, theirs)))


@pytest.mark.parametrize("scenarios", [[], ["wet", "dry"]])
def test_a_dense_table_is_the_same_as_from_pypsa(scenarios):
    n = pypsa.Network(snapshots=SERIES.index)
    n.add("Bus", "a")
    for name, cost in {"z": 3, "y": SERIES, "x": 5, "w": -SERIES}.items():
        n.add("Generator", name, bus="a", marginal_cost=cost)
    if scenarios:
        n.set_scenarios(scenarios)
    for attribute in ("marginal_cost", "p_max_pu", "ramp_limit_up"):
        expected = n.get_switchable_as_dense("Generator", attribute)
        found = components.dense(n, "Generator", attribute)
        pd.testing.assert_frame_equal(found, expected, check_column_type=False)


def test_a_described_table_holds_its_columns_in_a_block_per_type():
    links = town([1]).c.links.static
    assert len(links._mgr.blocks) == links.dtypes.nunique()
