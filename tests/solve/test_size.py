"""A model that would not fit is refused before it is built."""

import math

import pandas as pd
import pypsa
import pytest
from small_plants import line

import pypsa_chp as chp
from pypsa_chp import limits
from pypsa_chp.solve.model.size import check_size


def boilers(start, end, step, **settings):
    times = pd.date_range(start, end, freq=step, inclusive="left")
    n = pypsa.Network(snapshots=times)
    n.snapshot_weightings = pd.Series(pd.Timedelta(step) / pd.Timedelta("1h"), times)
    chp.add_fuel(n, "gas", price=20)
    chp.add_heat_zone(n, "Town", 10)
    chp.add_unit(n, "boiler", line(1, 9, 0.9), "gas", zones="Town", count=5, **settings)
    return n


@pytest.fixture(autouse=True)
def _large_machine(monkeypatch):
    monkeypatch.delenv(limits.MODEL_GB_VARIABLE, raising=False)
    monkeypatch.setattr(limits, "usable_memory", lambda: math.inf)


@pytest.fixture(scope="module")
def decades():
    return boilers("2025", "2052", "1h")


def test_a_mistyped_year_is_named_and_nothing_is_built(decades, monkeypatch):
    monkeypatch.delattr("pypsa_chp.solve.built_model.build")
    with pytest.raises(chp.InputError, match="236,664 snapshots of 1 h, from 2025.* to 2051-12-31"):
        chp.optimize(decades, horizon="auto")


def test_only_the_snapshots_to_solve_count(decades):
    check_size(decades, decades.snapshots[:8760])


def test_the_limit_can_be_raised_but_not_past_the_machine(decades, monkeypatch):
    monkeypatch.setenv(limits.MODEL_GB_VARIABLE, "100")
    check_size(decades, decades.snapshots)
    monkeypatch.setattr(limits, "usable_memory", lambda: 2e9)
    with pytest.raises(chp.InputError, match="this process can have 2 GB"):
        check_size(decades, decades.snapshots)
    monkeypatch.setenv(limits.MODEL_GB_VARIABLE, "much")
    with pytest.raises(chp.InputError, match="must be a number of GB"):
        check_size(decades, decades.snapshots)


def test_minutes_are_named_where_a_minimum_time_spans_hundreds():
    n = boilers("2025-01", "2025-02", "1min")
    check_size(n, n.snapshots)
    chp.set_unit(n, list(n.links.index[n.links.committable]), min_up_hours=8)
    with pytest.raises(chp.InputError, match="44,640 snapshots of 1 min.*take longer steps"):
        check_size(n, n.snapshots)
