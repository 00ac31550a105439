"""`read_series` gives the clean file's result however it is saved, or names the cause."""

import csv
import datetime as dt
import zipfile

import openpyxl
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from pypsa_chp import limits
from pypsa_chp.errors import InputError
from pypsa_chp.io import read_series

BERLIN = "Europe/Berlin"
CLEAN = {"2025-03-14 23:00": 1204.5, "2025-03-15 00:00": -7.25}
seeded = settings(derandomize=True, deadline=None, max_examples=80, phases=[Phase.generate])


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("series") / "log.csv"

    def read(text, *args, saved_as="utf-8", **options):
        path.write_bytes(text.encode(saved_as) if isinstance(text, str) else text)
        series = read_series(path, *args, **options)
        return {f"{time:%Y-%m-%d %H:%M}": value for time, value in series.items()}

    return read


def hourly(*values):
    rows = [f"2025-06-02 {hour:02}:00;{value}" for hour, value in enumerate(values)]
    return "\n".join(["time;load", *(row for row in rows if not row.endswith("None"))])


@pytest.mark.parametrize(
    "text",
    [
        "t,v\n2025-03-14 23:00,1204.5\n2025-03-15 00:00,-7.25\n",
        "2025-03-14T23:00:00,1204.5\r2025-03-15T00:00:00,-7.25",
        ",0\n2025-03-15 00:00,-7.25\n2025-03-14 23:00,1204.5",
        ",t,v\n0,2025-03-14 23:00,1204.5\n1,2025-03-15 00:00,-7.25",
        "sep=;\nt;v\n14.03.2025 23:00;1.204,5\n15.03.2025 00:00;−7,25",
        "Log, A\nFrom;14.03.2025\n\nt;v\n14.03.25 23:00;1 204,5\n;\n15.03.25 00:00;7,25-\nSum;1",
        '# exported 2025-04-01\nt,v\n3/14/2025 11:00 PM,"$1,204.50"\n3/15/2025 12:00 AM,($7.25)',
        "Day\tFrom\tTo\tv\n14/03/2025\t23:00\t00:00\t1'204.5\n15/03/2025\t00:00\t01:00\t-7.25",
        "t,v\n14.03.2025 23:00 - 15.03.2025 00:00,1204.5\n"
        "15.03.2025 00:00 - 15.03.2025 01:00,-7.25",
        "t,v\n2025-03-14 23:00-24:00,1204.5\n2025-03-15 00:00-01:00,-7.25",
        "t,v\n2025-03-14 18:00-05:00,1204.5\n2025-03-14 19:00-05:00,-7.25",
        "t,v\n2025-03-15T04:30+05:30,1204.5\n2025-03-15T00:00:00.000Z,-725e-2",
        't|v\n|MW\n"Fri, 14 March 2025 23:00"|1204.5\n15. Mär 2025 00:00|-7.25',
        't,v\n"Mar 14, 2025 11 pm",1204.5\n"Mar 15, 2025 12 am",-7.25',
        "End,Start,v\n2025-03-15 00:00,2025-03-14 23:00,1204.5\n"
        "2025-03-15 01:00,2025-03-15 00:00,-7.25",
        "Date,Hour,v\n2025-03-14,24,1204.5\n2025-03-15,1,-7.25",
        "t,v\n2025-03-14 23:00,1204.5\nt,v\n2025-03-15 00:00,-7.25\nSource: our meter",
    ],
)
def test_layouts_give_the_clean_result(read, text):
    assert read(text) == CLEAN


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        *((e, "Wärme Süd") for e in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        *((e, "Wärme Süd") for e in ("cp850", "mac_roman")),
        ("cp1250", "Ciepło"),
        ("cp1251", "Тепло"),
        ("cp932", "熱需要"),
    ],
)
def test_encodings(read, encoding, name):
    text = f"Zeit;Anderes;{name}\n2025-03-14 23:00;1;1204,5\n2025-03-15 00:00;2;-7,25\n"
    assert read(text, name, saved_as=encoding) == CLEAN


@pytest.mark.parametrize(
    ("column", "value"),
    [("heat load", 1), (" HEAT_LOAD [MW]", 1), ("price", 2), ("Area 1", 3), ("area 10", 4)],
)
def test_a_column_matches_without_case_spaces_or_unit(read, column, value):
    text = "t;Heat load in MW;Price (EUR/MWh);Area 1 [MW] raw;Area 10\n2025-03-14;1;2;3;4"
    assert read(text, column) == {"2025-03-14 00:00": value}


@pytest.mark.parametrize(
    ("dates", "options", "first"),
    [
        (["12/01/2025", "13/01/2025"], {}, "2025-01-12"),
        (["01/12/2025", "01/13/2025"], {}, "2025-01-12"),
        (["01.02.2025", "02.02.2025"], {}, "2025-02-01"),
        (["01/02/2025", "01/03/2025"], {"date_order": "mdy"}, "2025-01-02"),
        (["25-01-13"], {"date_order": "ymd"}, "2025-01-13"),
        (
            ["02/01/25 21:00", "02/01/25 22:00", "02/01/25 23:00", "02/02/25 00:00"],
            {},
            "2025-02-01",
        ),
    ],
)
def test_the_whole_column_decides_the_date_order(read, dates, options, first):
    assert min(read("\n".join(f"{date},1" for date in dates), **options)).startswith(first)


AUTUMN = "t,v\n" + "\n".join(f"27.10.2024 0{h}:00,{v}" for v, h in enumerate([1, 2, 2, 3]))
SPRING = "t,v\n31.03.2024 01:00,5\n31.03.2024 02:00,{}\n31.03.2024 03:00,6"


def test_a_day_of_25_hours(read):
    hours = ["2024-10-26 23:00", "2024-10-27 00:00", "2024-10-27 01:00", "2024-10-27 02:00"]
    expected = dict(zip(hours, range(4), strict=True))
    assert read(AUTUMN, timezone=BERLIN) == expected
    assert read("\n".join(AUTUMN.splitlines()[:0:-1]), timezone=BERLIN) == expected


def test_a_day_of_23_hours(read):
    assert read(SPRING.format(""), timezone=BERLIN) == {
        "2024-03-31 00:00": 5,
        "2024-03-31 01:00": 6,
    }


@pytest.mark.parametrize("hours", [range(3), range(12, 16), range(24)])
def test_an_interval_without_spaces_is_no_utc_offset(read, hours):
    text = "\n".join(f"2025-06-02 {h:02}:00-{h + 1:02}:00,{h}" for h in hours)
    assert read(text) == {f"2025-06-02 {h:02}:00": h for h in hours}


def test_days_far_apart_are_no_gap(read):
    text = "\n".join(f"2025-{month}-15 0{h}:00,1" for month in ("01", "07") for h in range(3))
    assert len(read(text)) == 6


def test_a_column_that_says_utc_is_not_shifted(read):
    text = "HourDK;HourUTC;v\n2025-06-02 02:00;2025-06-02 00:00;1"
    assert read(text, timezone="Europe/Copenhagen") == {"2025-06-02 00:00": 1}


def test_stamps_at_the_end_of_their_step(read):
    assert read("t,v\n2025-03-14 24:00,1204.5\n2025-03-15 01:00,-7.25", stamps="end") == CLEAN


@pytest.mark.parametrize(
    ("fill", "expected"),
    [
        ("interpolate", [1, 2, 3, 4, 5, 6]),
        ("previous", [1, 1, 3, 3, 5, 6]),
        (0, [1, 0, 3, 0, 5, 6]),
        ("skip", [1, 3, 5, 6]),
    ],
)
def test_gaps_are_filled_only_on_request(read, fill, expected):
    assert list(read(hourly(1, "n/a", 3, None, 5, 6), fill_gaps=fill).values()) == expected


def test_the_decimal_mark_comes_from_the_column_the_table_or_the_option(read):
    assert list(read(hourly("1.250", "2,5")).values()) == [1250, 2.5]
    assert list(read(hourly("1.250", "2.5")).values()) == [1.25, 2.5]
    assert list(read(hourly("1.250"), decimal=",").values()) == [1250]
    assert list(read("t;a;b\n2025-06-02;1.250;0,5", "a").values()) == [1250]


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (hourly(1, "", 3), {}, "row 3, column 'load'.*missing.*fill_gaps"),
        (hourly(1, "-", 3), {}, "row 3.*missing"),
        (hourly(1, 2, None, 4, 5), {}, "row 4: rows are missing between .*01:00.*03:00"),
        (hourly("", 2), {"fill_gaps": "interpolate"}, "row 2.*edge"),
        (hourly("", ""), {"fill_gaps": 0}, "row 2.*missing"),
        (hourly(1, "1O", "inf"), {}, "row 3.*'1O' is not a number.\n.*row 4.*'inf'"),
        (hourly("=1+1", 2), {}, r"row 2.*'=1\+1' is not a number"),
        (hourly("1.250", 900), {}, "row 2.*1.25 or 1250.*decimal"),
        (hourly("1,5", "2.5"), {}, "row 3.*'2.5'.*'1,5'"),
        (hourly(1), {"column": "laod"}, "no column 'laod'.*Did you mean 'load'"),
        ("t,a,b\n2025-06-02,1,2", {}, r"\['a', 'b'\].*`column`"),
        ("t,a [MW],a [kW]\n2025-06-02,1,2", {"column": "a"}, "more than one column"),
        ("t,a [kW]\n2025-06-02,1", {"column": "a [MW]"}, "no column"),
        ("t,v\n2025-06-02,1,5", {}, "row 2: it has 3 cells.*decimal comma"),
        ('t,v,note\n2025-06-02,1,"open\n2025-06-03,2,x', {}, "row 2: a quote"),
        ("t,v\n01/02/2025,1\n01/03/2025,1", {}, "row 2.*1 February 2025 or 2 January 2025"),
        ("t,v\n25-01-13,1", {}, "ambiguous.*date_order"),
        ("t,v\n13/01/2025,1\n01/14/2025,1", {}, "row 3.*not a date in the order dmy"),
        ("t,v\n2025-02-30,1", {}, "row 2.*not a date"),
        ("t,v\n2025-06-O1,1\n2025-06-02,2\n2025-06-03,3", {}, "row 2.*not a date"),
        ("t,v\n2025-06-01,1\nsoon,2\n2025-06-03,3", {}, "row 3.*not a date"),
        ("t,v\n2025-06-01,1\n2025-06-02,2\n2025-06-O3,3", {}, "row 4.*not a date"),
        ("t,v\n2025-06-01,1\n2025-06-02,2\n,3", {}, "row 4: the time is missing"),
        ("t,v\n2025-06-01,1\n2025-06-02,2\ntoday,3", {}, "row 4.*not a date"),
        ("t,v\n2025-06-01 00:00Z,1\n2025-06-01 01:00+25:00,1", {}, "row 3.*not a date"),
        ("t,v\n2025-06-01 25:00,1", {}, "row 2.*not a date"),
        ("t,v\n2025-06-01 23:00,1\n2025-06-01 24:00,1", {}, "row 3.*`stamps`"),
        ("Date,Hour,v\n2025-06-01,1,5\n2025-06-01,2,5", {}, "from 0 or from 1"),
        ("t,v\n2025-06-01 00:00Z,1\n2025-06-01 01:00,1", {}, "row 3.*no UTC offset"),
        (AUTUMN, {}, "row 4.*02:00' is repeated from row 3.*`timezone`"),
        (SPRING.format(7), {"timezone": BERLIN}, "row 3.*does not exist"),
        (SPRING.format(""), {}, "row 3.*missing.*`timezone`"),
        ("t,v\n", {}, "no rows with a date"),
        ("", {}, "is empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", {}, "not a text file"),
        (b"PK\x03\x04 cut short", {}, "not an xlsx workbook"),
        (b"\xd0\xcf\x11\xe0", {}, "old .xls"),
        ("t,äöüß\n2025-06-02,1\n".encode() + b"\xe4", {}, "row 3.*not valid utf-8"),
    ],
)
def test_what_is_unclear_is_refused_with_file_row_and_cause(read, text, options, cause):
    with pytest.raises(InputError, match=f"log.csv.*{cause}"):
        read(text, **options)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"timezone": "Berlin"}, "Did you mean 'Europe/Berlin'"),
        ({"fill_gaps": True}, "fill_gaps"),
        ({"date_order": "day"}, "date_order"),
        ({"encoding": "klingon"}, "not a known text encoding"),
        ({"sheet": "a"}, "has no sheet"),
    ],
)
def test_bad_options(read, options, cause):
    with pytest.raises(InputError, match=cause):
        read(hourly(1, 2), **options)


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.active.append(["Exported", dt.date(2025, 4, 1)])
    for name, rows in sheets.items():
        page = book.create_sheet(name)
        for row in rows:
            page.append(row)
    book.save(path)
    return path


def test_a_workbook_with_a_cover_sheet_and_date_and_time_apart(tmp_path):
    rows = [
        ["Day", "Time", "Load"],
        [dt.date(2025, 3, 14), dt.time(22), 1.234],
        [None, dt.time(22, 59, 59, 999000), "2,5"],
    ]
    series = read_series(workbook(tmp_path / "a.xlsx", data=rows))
    assert series.to_dict() == {
        dt.datetime(2025, 3, 14, 22): 1.234,
        dt.datetime(2025, 3, 14, 23): 2.5,
    }


def test_sheets_are_chosen_by_name_and_formulas_are_not_run(tmp_path):
    days = [dt.date(2025, 3, 14), dt.date(2025, 3, 15)]
    a, b = zip(days, [1, 2], strict=True), zip(days, [3, "=B1+1"], strict=True)
    path = workbook(tmp_path / "a.xlsx", a=a, b=b)
    assert read_series(path, sheet="A").tolist() == [1, 2]
    with pytest.raises(InputError, match=r"\['a', 'b'\].*`sheet`"):
        read_series(path)
    with pytest.raises(InputError, match="sheet 'b', row 2.*formula with no saved result"):
        read_series(path, sheet="b", fill_gaps=0)


def test_files_past_the_limit_are_refused_unread(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 2**20)
    (tmp_path / "big.csv").write_bytes(b" " * 2**21)
    with zipfile.ZipFile(tmp_path / "packed.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.write(tmp_path / "big.csv")
    for name in ("big.csv", "packed.xlsx"):
        with pytest.raises(InputError, match="too large.*2 MB.*1 MB"):
            read_series(tmp_path / name)


FORMATS = ["%Y-%m-%d %H:%M", "%d.%m.%Y %H:%M:%S", "%m/%d/%Y %I:%M %p", "%d/%m/%y %H:%M"]
FORMATS += ["%d %b %Y %H:%M", "%Y-%m-%dT%H:%M:%S%z", "%d/%m/%Y|%H:%M", "%Y%m%d|%I:%M %p"]
CLOCK_CHANGES = [dt.datetime(2024, 3, 30, 21), dt.datetime(2024, 10, 26, 21)]
CLOCK_CHANGES += [dt.datetime(2024, 11, 3, 3)]


@seeded
@given(
    start=st.sampled_from(CLOCK_CHANGES) | st.dates(dt.date(2015, 1, 1), dt.date(2035, 1, 1)),
    minutes=st.sampled_from([15, 60]),
    thousandths=st.lists(st.integers(-(10**8), 10**8), min_size=1, max_size=40),
    places=st.sampled_from([0, 2, 3]),
    zone=st.sampled_from(["UTC", BERLIN, "America/New_York"]),
    stamp=st.sampled_from(FORMATS),
    marks=st.sampled_from([("", "."), ("", ","), (",", "."), (".", ","), ("\xa0", ",")]),
    separator=st.sampled_from(",;\t"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    title=st.booleans(),
)
def test_a_series_survives_any_way_of_saving_it(
    tmp_path_factory,
    start,
    minutes,
    thousandths,
    places,
    zone,
    stamp,
    marks,
    separator,
    encoding,
    title,
):
    # With commas between the cells, 1.234 is taken to have a decimal point.
    marks = ("", ",") if separator == "," and marks[0] == "." else marks
    times = pd.date_range(start, periods=len(thousandths), freq=f"{minutes}min", tz="UTC")
    values = [round(value / 1000, places) for value in thousandths]
    spelling = str.maketrans({",": marks[0], ".": marks[1]})
    rows = [["Meter 7, north; raw"], []] * title
    rows.append([*["Date", "Time"][: stamp.count("|") + 1], "Wärme [MW]"])
    for time, value in zip(times.tz_convert(zone), values, strict=True):
        rows.append([*time.strftime(stamp).split("|"), f"{value:,.{places}f}".translate(spelling)])
    path = tmp_path_factory.getbasetemp() / "round_trip.csv"
    with path.open("w", newline="", encoding=encoding) as file:
        csv.writer(file, delimiter=separator).writerows(rows)

    order = "mdy" if stamp.startswith("%m") else "dmy"
    results = [read_series(path, "wärme", zone, date_order=order, decimal=marks[1], gap_marks=[])]
    try:
        results.append(read_series(path, "wärme", zone, gap_marks=[]))
    except InputError as error:
        if "ambiguous" not in str(error):
            raise
    for series in results:
        assert series.index.tolist() == times.tz_localize(None).tolist()
        assert series.tolist() == values


@seeded
@given(at=st.integers(0, 80), cut=st.integers(0, 3), junk=st.text('0-,;:."\n x/\0', max_size=3))
def test_a_damaged_file_never_crashes_the_reader(read, at, cut, junk):
    text = hourly("1,5", 2, 3, 4)
    try:
        assert read(text[:at] + junk + text[at + cut :], timezone=BERLIN)
    except InputError as error:
        if "log.csv" not in str(error):
            raise
