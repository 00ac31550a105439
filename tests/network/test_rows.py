import pandas as pd
import pypsa
import pytest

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
