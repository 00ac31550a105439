"""Series that are left behind by edits in PyPSA alone, between two of our calls."""

import numpy as np
import pandas as pd
import pypsa
import pytest
from advice import follow
from edited_plants import BOILER, checked, move, refusal, steady

import pypsa_chp as chp


def add_load(n, mw):
    n.add("Load", "works", bus="Town", p_set=pd.Series(mw, n.snapshots, dtype=float))
    return n


@pytest.mark.slow
def test_a_mean_is_seen_after_a_solve_and_a_power_flow():
    n = steady(3, fuel_price=[10, 20, 30])
    n.add("Bus", "far")
    n.add("Line", "line", bus0="grid", bus1="far", x=0.001)
    n.add("Load", "motor", bus="far", q_set=3)
    for bus in n.c.buses.names.drop("far"):
        n.add("Generator", f"slack at {bus}", bus=bus)
    chp.optimize(n)
    n.pf()
    assert n.c.buses.dynamic["q"]["far"].tolist() == [-3] * 3
    with pytest.warns(UserWarning, match="solved network"):
        n = move(n, 4).cluster.temporal.resample("2h")
    # The second price is now the mean of 30 and a 0 that nobody gave.
    assert n.c.generators.dynamic["marginal_cost"]["gas"].tolist() == [15, 15]
    with pytest.warns(UserWarning, match="'gas'.*02:00:00 may be the 0"):
        checked(n)


@pytest.mark.slow
def test_a_series_that_pypsa_alone_has_added_is_missed(tmp_path):
    n = move(add_load(steady(2), [2, 4]), 3)
    n.export_to_netcdf(tmp_path / "n.nc")
    plain = pypsa.Network(tmp_path / "n.nc")
    plain.optimize(log_to_console=False)
    assert "works: p_set" in chp.verify(plain)["component"].tolist()
    assert "Load 'works': the series p_set was given for other" in refusal(n)
    follow(refusal(n), n)
    assert chp.optimize(n).cost == pytest.approx((42 + 44 + 40) / 0.5 * 10)
    assert "At 2025-01-01 03:00:00" in refusal(move(n, 4))


def test_a_series_that_may_have_come_after_the_snapshots_is_not_refused():
    n = move(steady(2), 4)
    checked(add_load(n.copy(), [2, 4, 6, 8]))
    checked(add_load(n.copy(), [0, 0, 0, 0]))
    with pytest.warns(UserWarning, match="'works'.*02:00:00 may be the 0"):
        checked(add_load(n, [2, 0, 0, 0]))


def test_a_run_of_defaults_at_an_end_is_compared_with_the_older_values():
    n = steady(4, fuel_price=[0, 10, 0, 20])
    chp.add_fuel(n, "oil", [0, 10, 0, 20])
    chp.add_fuel(n, "coal", [0, 10, 0, 20])
    prices = move(n, 8).c.generators.dynamic["marginal_cost"]
    later = {"gas": [0, 15, 0, 25], "oil": [5, 15, 0, 0], "coal": [0, 0, 5, 25]}
    prices.loc[n.snapshots[4:], list(later)] = np.transpose(list(later.values()))
    with pytest.warns(UserWarning, match="Generator 'oil', 'coal': .* at 2025-01-01 04:00:00 may"):
        checked(n)


def test_accepting_a_default_leaves_the_numbers_of_other_units_alone():
    n = steady(2, output_factor=[1, 0.9])
    chp.add_unit(n, "spare", BOILER, "gas", zones="Town", output_factor=0.8)
    follow(refusal(move(n, 3)), n)
    boiler, spare = (unit.output_factor[:, 2].tolist() for unit in checked(n))
    assert (boiler, spare) == (pytest.approx([1, 0.9, 2]), pytest.approx([0.8] * 3))
    with pytest.raises(chp.InputError, match="no series Link eficiency.*'efficiency'"):
        chp.accept_series(n, "Link", "eficiency")
