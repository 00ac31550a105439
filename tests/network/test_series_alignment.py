"""Series meet snapshots by averaging, holding or cutting, or are refused with the cause."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from small_plants import blank

from pypsa_chp.errors import InputError
from pypsa_chp.network.frames.series import on_snapshots

WHAT = "Zone 'North': demand"


def network(periods=2, hours=1.0, start="2025-01-01"):
    n = blank([0])
    n.set_snapshots(pd.date_range(start, periods=periods, freq=pd.Timedelta(hours=hours)))
    n.snapshot_weightings = pd.Series(hours, n.snapshots)
    return n


def series(values, freq="h", start="2025-01-01", tz=None):
    return pd.Series(values, pd.date_range(start, periods=len(values), freq=freq, tz=tz))


@pytest.fixture(scope="module")
def two_hours():
    return network()


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        ([1, 2], [1, 2]),
        (np.array([True, False]), [1, 0]),
        (series([1, 2]), [1, 2]),
        (series([1, 2]).iloc[::-1], [1, 2]),
        (series([np.nan, 1, 2, np.nan], start="2024-12-31 23:00"), [1, 2]),
        (series([1, 2, 3, 6, 0, 0, 0, 4], "15min"), [3, 1]),
        (series([7, 9], "D"), [7, 7]),
        (series([5, 6, 7], tz="Europe/Berlin"), [6, 7]),
    ],
)
def test_values_land_on_the_snapshots(two_hours, value, expected):
    result = on_snapshots(two_hours, value, WHAT)
    assert result.index.equals(two_hours.snapshots)
    assert result.tolist() == expected


def test_a_number_stays_a_number(two_hours):
    result = on_snapshots(two_hours, np.int64(3), WHAT)
    assert (type(result), result) == (float, 3.0)


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        (np.nan, "finite"),
        ("12", "must be a number"),
        (None, "must be a number"),
        (np.ones((2, 2)), "must be a number"),
        ([1, 2, 3], "3 values.*2 snapshots"),
        ([1, "2"], "01:00:00 is '2'"),
        ([1, None], "01:00:00 is nan"),
        (series([1, np.inf]), "01:00:00 is inf"),
        (series([1]), "too short"),
        (series([1, 2], tz="Europe/Berlin"), "too short.*time zone"),
        (series([1] * 7, "15min"), "too short.*01:45"),
        (series([1, np.nan, 1, 1], "30min"), "00:30:00 is nan"),
        (series([1] * 8, "15min").drop(pd.Timestamp("2025-01-01 00:30")), "gap.*00:30 to .*00:45"),
        (series([1] * 6).drop(pd.Timestamp("2025-01-01 01:00")), "gap.*01:00 to .*02:00"),
        (series([1, 2, 3], start="2024-12-31 23:30"), "offset"),
        (series([1, 2]).iloc[[0, 1, 1]], "more than one value"),
        (pd.Series([1, 2]), "no value for snapshot"),
        (pd.Series([], dtype=float), "empty"),
    ],
)
def test_what_does_not_fit_is_refused(two_hours, value, cause):
    with pytest.raises(InputError, match=f"^{WHAT}.*{cause}"):
        on_snapshots(two_hours, value, WHAT)


def test_a_market_that_changes_from_hours_to_quarters():
    prices = pd.concat([series([1, 2, 3]), series([4, 4, 8, 8], "15min", "2025-01-01 03:00")])
    assert on_snapshots(network(4), prices, WHAT).tolist() == [1, 2, 3, 6]


def test_daily_values_hold_over_a_day_of_25_hours():
    daily = series([1, 2, 3], "D", "2025-10-25", tz="Europe/Berlin")
    result = on_snapshots(network(73, start="2025-10-24 22:00"), daily, WHAT)
    assert result.value_counts().to_dict() == {1: 24, 2: 25, 3: 24}


def test_monthly_values_hold_for_months_of_any_length():
    monthly = series([1, 2, 3], "MS")
    result = on_snapshots(network(90, hours=24.0), monthly, WHAT)
    assert result.value_counts().to_dict() == {1: 31, 2: 28, 3: 31}


def test_snapshots_that_are_not_times():
    n = blank([0])
    assert on_snapshots(n, [4], WHAT).tolist() == [4]
    n.set_snapshots(range(2))
    assert on_snapshots(n, pd.Series([4, 5, 6]), WHAT).tolist() == [4, 5]
    with pytest.raises(InputError, match="no value for snapshot 0"):
        on_snapshots(n, series([1, 2]), WHAT)


@settings(derandomize=True, deadline=None, max_examples=8, phases=[Phase.generate])
@given(
    values=st.lists(st.integers(-500, 500), min_size=24, max_size=24),
    minutes=st.sampled_from([5, 15, 60, 120]),
    hours=st.sampled_from([0.25, 1.0, 2.0]),
)
def test_resampling_keeps_the_energy(values, minutes, hours):
    n = network(int(24 * minutes / 60 / hours), hours)
    result = on_snapshots(n, series(values, f"{minutes}min"), WHAT)
    assert result.sum() * hours == pytest.approx(sum(values) * minutes / 60)
