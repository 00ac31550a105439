"""Doing what a message advises makes the message go away.

Advice on edits and weightings is followed in `tests/network`, and more in `io` and `cli`.
"""

import pandas as pd
import pytest
from small_plants import line, site, town

import pypsa_chp as chp
from pypsa_chp.network import check_network
from pypsa_chp.network.frames.series import on_snapshots

BOILER = line(0, 100, 0.5)


def edit(column, value):
    def apply(n):
        n.c.links.static.loc["boiler", column] = value

    return apply


def describe(performance=BOILER, **settings):
    return lambda n: chp.set_performance(n, "boiler", performance, **settings)


def use_our_ramps(n):
    edit("ramp_limit_up", float("nan"))(n)
    describe(ramp_up=5, ramp_down=5)(n)


def use_a_pipe(n):
    edit("delay", 0)(n)
    chp.add_heat_zone(n, "Far", 0)
    chp.add_heat_pipe(n, "main", "Town", "Far", 9, delay_hours=1)


def two_time_zones(n):
    chp.set_timezone(n, "Europe/Oslo")
    n.c.buses.static.loc["gas", "chp_timezone"] = "Asia/Tokyo"


@pytest.mark.parametrize(
    ("fault", "advice", "cure"),
    [
        (edit("committable", False), "use must_run", describe(must_run=True)),
        (edit("p_nom", 100.0), "use set_performance", describe(line(0, 50, 0.5))),
        (edit("ramp_limit_up", 0.1), "Use ramp_up and ramp_down", use_our_ramps),
        (edit("delay", 1), "Use a heat pipe", use_a_pipe),
        (two_time_zones, "Choose one with set_timezone", lambda n: chp.set_timezone(n, "UTC")),
    ],
)
def test_advice_on_a_network(fault, advice, cure):
    n = town([10, 10], start_fuel=1)
    fault(n)
    with pytest.raises(chp.InputError, match=advice):
        check_network(n)
    cure(n)
    assert len(check_network(n)) == 1


def test_advice_on_an_efficiency_series():
    n = town([10, 10])
    n.add("Link", ["a", "b"], bus0="grid", bus1="Town")
    n.c.links.dynamic["efficiency"][["a", "b"]] = [[2.0, 2.0], [3.0, 3.0]]
    with pytest.warns(UserWarning, match="pass output_factor"):
        chp.set_performance(n, "a", line(0, 9, 2))
    chp.set_performance(n, "b", line(0, 9, 2), output_factor=[1, 1.5])
    assert n.c.links.dynamic["efficiency"]["b"].tolist() == [2, 3]


def hourly(start, values):
    return pd.Series(values, pd.date_range(start, periods=len(values), freq="h"))


AUTUMN = pd.Series([1, 2], pd.DatetimeIndex(["2025-10-26 02:00"] * 2))


@pytest.mark.parametrize(
    ("series", "advice", "cure"),
    [
        (AUTUMN, "give the series its time zone", lambda s: s.tz_localize("CET", ambiguous=[1, 0])),
        (pd.Series([1, 2]), "pass a list", list),
        (hourly("2025-10-25 23:00", [0, 1]), "Extend", lambda s: hourly(s.index[0], [*s, 2])),
        (hourly("2025-10-25 23:30", [1, 2, 3]), "Shift", lambda s: s.shift(freq="30min")),
    ],
)
def test_advice_on_a_series(series, advice, cure):
    n = site(2, start="2025-10-26")
    with pytest.raises(chp.InputError, match=advice):
        on_snapshots(n, series, "price")
    assert on_snapshots(n, cure(series), "price").tolist() == [1, 2]


@pytest.mark.parametrize(
    ("rows", "option", "value", "expected"),
    [
        ("01/02/2025 00:00;1|01/02/2025 01:00;2", "date_order", "dmy", [1, 2]),
        ("2025-01-01 00:00;1.250|2025-01-01 01:00;2.500", "decimal", ",", [1250, 2500]),
        ("2025-01-01 23:00;1|2025-01-01 24:00;2", "stamps", "end", [1, 2]),
        ("2025-01-01 00:00;1|2025-01-01 01:00;|2025-01-01 02:00;3", "fill_gaps", 0, [1, 0, 3]),
        ("2025-10-26 01:00;1|2025-10-26 02:00;2|2025-10-26 02:00;3", "timezone", "CET", [1, 2, 3]),
        ("2025-01-01 00:00+01:00;1|2025-01-01 01:00;2", "timezone", "CET", [1, 2]),
    ],
)
def test_advice_on_a_series_file(rows, option, value, expected, tmp_path):
    path = tmp_path / "series.csv"
    path.write_text("time;price\n" + rows.replace("|", "\n"))
    with pytest.raises(chp.InputError, match=f"`{option}`"):
        chp.read_series(path)
    assert chp.read_series(path, **{option: value}).tolist() == expected


def test_advice_on_a_flat_region():
    with pytest.raises(chp.InputError, match="Use a PerformanceCurve"):
        chp.OperatingRegion(power=[1, 2, 3], heat=[2, 4, 6], fuel=[4, 8, 12])
    assert chp.PerformanceCurve(power=[1, 2, 3], heat=[2, 4, 6], fuel=[4, 8, 12]).max_fuel == 12
