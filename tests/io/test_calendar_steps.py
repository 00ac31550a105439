"""A value holds for as long as its row or the local calendar says."""

import json

import pandas as pd
import pypsa
import pytest
from small_tables import write_tables

import pypsa_chp as chp
from pypsa_chp.network.frames.components import set_meta
from pypsa_chp.network.frames.series import on_snapshots

BERLIN = "Europe/Berlin"


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("steps") / "log.csv"

    def read(text, timezone=BERLIN, **options):
        path.write_text(text.replace("|", "\n"), "utf-8")
        return chp.read_series(path, timezone=timezone, **options)

    return read


@pytest.fixture(scope="module")
def hours_of():
    """The hours for which each value holds, from a local time up to another."""
    n = pypsa.Network()

    def hours_of(series, start, end, zone=BERLIN):
        n.meta = {}
        if zone:
            set_meta(n, timezone=zone)
        times = pd.date_range(start, end, freq="h", tz=BERLIN, inclusive="left")
        n.set_snapshots(times.tz_convert(None))
        return on_snapshots(n, series, "price").value_counts().to_dict()

    return hours_of


def local(*times):
    return pd.Series(range(1, len(times) + 1), pd.DatetimeIndex(times, tz=BERLIN))


def an_hour_after(time):
    return pd.Timestamp(time) + pd.Timedelta(hours=1)


CALENDAR = {
    "long block last": (
        ["2024-10-26 16:00", "2024-10-26 20:00", "2024-10-27 00:00"],
        "2024-10-27 04:00",
        [4, 4, 5],
    ),
    "short block last": (["2024-03-30 20:00", "2024-03-31 00:00"], "2024-03-31 04:00", [4, 3]),
    "after the short block": (["2024-03-31 00:00", "2024-03-31 04:00"], "2024-03-31 08:00", [3, 4]),
    "half days": (
        ["2024-10-26 08:00", "2024-10-26 20:00", "2024-10-27 08:00"],
        "2024-10-27 20:00",
        [12, 13, 12],
    ),
    "short day last": (["2024-03-30", "2024-03-31"], "2024-04-01", [24, 23]),
    "after the long day": (["2024-10-27", "2024-10-28"], "2024-10-29", [25, 24]),
    "gas days": (["2024-10-25 06:00", "2024-10-26 06:00"], "2024-10-27 06:00", [24, 25]),
    "weeks": (["2024-10-14", "2024-10-21"], "2024-10-28", [168, 169]),
    "march last": (["2024-02-01", "2024-03-01"], "2024-04-01", [29 * 24, 31 * 24 - 1]),
    "gas months": (["2024-09-01 06:00", "2024-10-01 06:00"], "2024-11-01 06:00", [720, 745]),
    "quarters": (["2024-04-01", "2024-07-01", "2024-10-01"], "2025-01-01", [2184, 2208, 2209]),
    "leap year last": (["2023-01-01", "2024-01-01"], "2025-01-01", [8760, 8784]),
}


@pytest.mark.parametrize("case", CALENDAR)
@pytest.mark.parametrize("source", ["with a zone", "in UTC", "from a file"])
def test_steps_follow_the_local_calendar(read, hours_of, case, source):
    times, end, hours = CALENDAR[case]
    series, zone = local(*times), None
    if source == "in UTC":
        series, zone = series.tz_convert(None), BERLIN
    elif source == "from a file":
        series = read("|".join(f"{time};{value}" for value, time in enumerate(times, 1)))
    assert hours_of(series, times[0], end, zone) == dict(enumerate(hours, 1))
    with pytest.raises(
        chp.InputError, match=f"too short: it covers {times[0]}.* to {end}.* CES?T,"
    ):
        hours_of(series, times[0], an_hour_after(end), zone)


@pytest.mark.parametrize("case", CALENDAR)
def test_an_energy_is_spread_over_its_own_step(read, case):
    times, end, hours = CALENDAR[case]
    for stamps, meaning in ((times, "start"), ([*times[1:], end], "end")):
        rows = (f"{time};{2 * h}" for time, h in zip(stamps, hours, strict=True))
        heat = read("|".join(["t;v [MWh]", *rows]), convert_to="MW", stamps=meaning)
        assert heat.tolist() == pytest.approx([2] * len(hours))
        assert heat.index.equals(local(*times).tz_convert(None).index)


def test_days_in_utc_keep_24_hours_in_a_network_with_a_zone(hours_of):
    series = pd.Series([1, 2], pd.to_datetime(["2024-10-26", "2024-10-27"]))
    assert hours_of(series, "2024-10-26 02:00", "2024-10-28 01:00") == {1: 24, 2: 24}
    with pytest.raises(chp.InputError, match="too short"):
        hours_of(series, "2024-10-26 02:00", "2024-10-28 02:00")


@pytest.mark.parametrize(
    ("times", "missing"),
    [
        (["2025-01-01", "2025-02-01", "2025-04-01", "2025-05-01"], ["2025-03-01"]),
        (["2024-10-24", "2024-10-25", "2024-10-26", "2024-10-29"], ["2024-10-27", "2024-10-28"]),
    ],
)
def test_a_missing_step_is_a_gap_and_is_filled_by_the_calendar(read, hours_of, times, missing):
    with pytest.raises(chp.InputError, match=f"gap: no value from {missing[0]} 00:00 CES?T"):
        hours_of(local(*times), times[0], times[-1])
    text = "|".join(f"{time};1" for time in times)
    with pytest.raises(chp.InputError, match="rows are missing"):
        read(text)
    filled = read(text, fill_gaps=0)
    assert filled.index[filled == 0].equals(local(*missing).tz_convert(None).index)


DAYS = "|".join(f"2024-10-{day};{day}" for day in range(24, 30))


@pytest.mark.parametrize(("day", "hours"), [(24, 24), (27, 25), (29, 24)])
def test_one_day_of_daily_prices_fits_that_day_and_no_more(read, hours_of, day, hours):
    start, end = f"2024-10-{day}", f"2024-10-{day + 1}"
    whole = read(DAYS)
    for price in (read(DAYS, start=start, end=end), whole[whole == day], read(f"{start};{day}")):
        assert hours_of(price * 2, start, end, zone=None) == {2 * day: hours}
        with pytest.raises(chp.InputError, match="too short"):
            hours_of(price, start, an_hour_after(end))


def test_one_day_of_monthly_prices(read, hours_of):
    period = {"start": "2025-02-10", "end": "2025-02-11"}
    assert hours_of(read("2025-01-01;1|2025-02-01;2|2025-03-01;3", **period), **period) == {2: 24}


def test_the_note_of_steps_does_not_outlive_them(read, hours_of):
    text = "|".join(f"2025-01-06 0{i // 2}:{i % 2 * 3}0;{i}" for i in range(8))
    series = read(text)
    json.dumps(series.attrs)  # as pandas does to save a table as Parquet
    coarse = series.resample("2h", origin="start").mean()
    assert hours_of(coarse, "2025-01-06", "2025-01-06 04:00") == {1.5: 2, 5.5: 2}
    lone = series.resample("4h", origin="start").mean()
    assert hours_of(lone, "2025-01-06", "2025-01-06 04:00") == {3.5: 4}


def test_skipped_values_stay_gaps(read, hours_of):
    series = read("2025-01-06;1|2025-01-07;|2025-01-08;3", fill_gaps="skip")
    with pytest.raises(chp.InputError, match="gap: no value from 2025-01-07 00:00 CET"):
        hours_of(series, "2025-01-06", "2025-01-09")


@pytest.mark.parametrize(
    "index",
    [
        pd.date_range("2024-10-27", periods=1, freq="D", tz=BERLIN),
        pd.period_range("2024-10", periods=1, freq="M"),
        pd.IntervalIndex.from_breaks(pd.DatetimeIndex(["2024-10-27", "2024-10-28"], tz=BERLIN)),
    ],
)
def test_an_index_that_knows_the_length_of_a_lone_value(hours_of, index):
    assert hours_of(pd.Series([7], index), "2024-10-27", "2024-10-28") == {7: 25}


@pytest.mark.parametrize(
    "text",
    [
        "from;to;v|2025-01-06 00:00;2025-01-06 07:00;1|2025-01-06 07:00;2025-01-07 00:00;2",
        "from;v;until|2025-01-06 00:00;1;2025-01-06 06:59|2025-01-06 07:00;2;2025-01-06 23:59",
        "Start;End;v|2025-01-06 00:00;2025-01-06 06:59:59;1|2025-01-06 07:00;2025-01-06 23:59:59;2",
        "Start;End;v|2025-01-05T23:00Z;2025-01-06T06:00Z;1|2025-01-06T06:00Z;2025-01-06T23:00Z;2",
        "Datum;von;bis;v|06.01.2025;00:00;07:00;1|06.01.2025;07:00;00:00;2",
        "Start;End;v|2025-01-06 00:00;07:00;1|2025-01-06 07:00;24:00;2",
        "Start;End;v|2025-01-06 00:00;2025-01-06 07:00;1|2025-01-06 07:00;2025-01-06 00:00;2",
        "Day;Hours;v|2025-01-06;00-07;1|2025-01-06;07-24;2",
        "t;v|2025-01-06 00:00-07:00;1|2025-01-06 07:00-24:00;2",
        "t;v|06.01.2025 00:00 - 06.01.2025 07:00;1|06.01.2025 07:00 - 07.01.2025 00:00;2",
        "Start date;Start time;End date;End time;v|2025-01-06;00:00;2025-01-06;07:00;1"
        "|2025-01-06;07:00;2025-01-07;00:00;2",
        "Start CET;End CET;Start UTC;End UTC;v"
        "|2025-01-06 00:00;2025-01-06 07:00;2025-01-05 23:00;2025-01-06 06:00;1"
        "|2025-01-06 07:00;2025-01-07 00:00;2025-01-06 06:00;2025-01-06 23:00;2",
    ],
)
def test_a_row_ends_where_it_says(read, hours_of, text):
    fee = read(text)
    assert hours_of(fee, "2025-01-06", "2025-01-07") == {1: 7, 2: 17}
    with pytest.raises(chp.InputError, match="too short"):
        hours_of(fee, "2025-01-06", "2025-01-07 01:00")


@pytest.mark.parametrize(
    ("rows", "days"),
    [
        ("2025-01-01;2025-01-10;1|2025-01-11;2025-02-28;2", [10, 49]),
        ("2025-01-01;2025-01-11;1|2025-01-11;2025-03-01;2", [10, 49]),
        ("2025-01-01;2025-01-01;1|2025-01-02;2025-02-28;2", [1, 58]),
        ("2025-01-01;2025-02-28;1", [59]),
        ("2025-01-01;2025-03-01;1", [59]),
    ],
)
def test_the_rows_show_whether_a_last_day_is_included(read, hours_of, rows, days):
    fee = read(f"valid from;valid to;v|{rows}")
    assert hours_of(fee, "2025-01-01", "2025-03-01") == {v: 24 * d for v, d in enumerate(days, 1)}
    with pytest.raises(chp.InputError, match="too short"):
        hours_of(fee, "2025-01-01", "2025-03-01 01:00")


def test_a_tariff_until_further_notice(read, hours_of):
    day = {"start": "2027-05-03", "end": "2027-05-04"}
    fee = read("from;to;v|2024-01-01;2024-12-31;1|2025-01-01;9999-12-31;2", **day)
    assert hours_of(fee, **day) == {2: 24}


def test_time_between_stated_rows_is_a_gap(read, hours_of):
    text = "Day;From;To;v|2025-01-06;00:00;06:00;1|2025-01-06;08:00;24:00;2"
    with pytest.raises(chp.InputError, match="gap: no value from 2025-01-06 06:00 CET to .*08:00"):
        hours_of(read(text), "2025-01-06", "2025-01-07")
    assert hours_of(read(text, fill_gaps=0), "2025-01-06", "2025-01-07") == {1: 6, 0: 2, 2: 16}


def test_ends_that_cannot_be(read):
    text = "from;to;v|2025-01-06 08:00;2025-01-06 {};1|2025-01-06 12:00;2025-01-06 16:00;2"
    with pytest.raises(chp.InputError, match="row 2.*08:00' ends before it starts"):
        read(text.format("07:00"))
    with pytest.warns(UserWarning, match="row 2.*ends after the next one starts"):
        read(text.format("13:00"))


@pytest.mark.parametrize(
    ("day", "hours"),
    [
        ("2024-10-27", ["01:00-02:00", "02:00-03:00", "02:00-03:00", "03:00-04:00"]),
        ("2024-10-27", ["01:00-02:00", "02:00-02:00", "02:00-03:00"]),
        ("2024-03-31", ["00:00-01:00", "01:00-02:00", "03:00-04:00"]),
        ("2024-03-31", ["00:00-01:00", "01:00-03:00"]),
    ],
)
def test_stated_hours_around_a_clock_change(read, day, hours):
    text = "|".join(["Day;Time;v [MWh]", *(f"{day};{hour};3" for hour in hours)])
    assert read(text, convert_to="MW").tolist() == [3] * len(hours)


def test_messages_name_the_zone_of_their_times(hours_of):
    series = pd.Series([1, None], pd.date_range("2025-07-07 01:00", periods=2, freq="h", tz="EET"))
    with pytest.raises(chp.InputError, match="at 2025-07-07 02:00 EEST is nan"):
        hours_of(series, "2025-07-07", "2025-07-07 02:00")
    with pytest.raises(chp.InputError, match="at 2025-07-07 01:00 CEST is nan"):
        hours_of([1, None], "2025-07-07", "2025-07-07 02:00")


@pytest.mark.parametrize(
    ("series", "heat"),
    [
        ("t;heat|2024-10-26;8|2024-10-27;16", [8] * 24 + [16] * 25),
        ("Month;heat|2025-01;8|2025-02;16", [8] * 31 + [16] * 28),
        (
            "Day;From;To;heat|2025-01-06;00:00;06:00;8|2025-01-06;06:00;24:00;16",
            [8] * 6 + [16] * 18,
        ),
    ],
)
def test_a_system_takes_snapshots_that_fit_uneven_steps(tmp_path, series, heat):
    tables = write_tables(tmp_path, series=series, settings=f"setting;value|timezone;{BERLIN}")
    assert chp.read_system(tables).loads_t.p_set.iloc[:, 0].tolist() == heat
