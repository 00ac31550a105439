"""Series as publishers lay them out: zones, units, split dates, long tables and marks for gaps."""

import pandas as pd
import pytest

from pypsa_chp.errors import InputError
from pypsa_chp.io import read_series
from pypsa_chp.io.cells.quantities import conversion, stated_unit

CLEAN = {"2025-03-14 23:00": 4.5, "2025-03-15 00:00": -7.25}
BERLIN, HELSINKI = "Europe/Berlin", "Europe/Helsinki"


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("layouts") / "log.csv"

    def read(text, *args, **options):
        path.write_text(text.replace("|", "\n"), "utf-8")
        series = read_series(path, *args, **options)
        return {f"{time:%Y-%m-%d %H:%M}": value for time, value in series.items()}

    return read


def rows(header, values, start="2025-01-06", step="h"):
    times = pd.date_range(start, periods=len(values), freq=step)
    lines = (f"{t:%Y-%m-%d %H:%M};{v}" for t, v in zip(times, values, strict=True) if v is not None)
    return "|".join([header, *lines])


@pytest.mark.parametrize(
    "text",
    [
        "id;when;v;end|77;2025031423;4.5;x|77;2025031500;-7.25;x",
        "t,v|202503142300,4.5|202503150000,-7.25",
        "t,v|20250314230000,4.5|20250315000000,-7.25",
        "t,v|20250314:2300,4.5|20250315:0000,-7.25",
        "t,v|2025031423:00,4.5|2025031500:00,-7.25",
        "t,v|20250314 2300,4.5|20250315 0000,-7.25",
        "t,v|14032025 23:00,4.5|15032025 00:00,-7.25",
        "t,v|2025-03-14 23,4.5|2025-03-15 00,-7.25",
        "t,v|14 03 2025 23:00,4.5|15 03 2025 00:00,-7.25",
        "t,v|2025 3 14 23:00,4.5|2025 3 15 00:00,-7.25",
        "timestamp,v|1741993200,4.5|1741996800,-7.25",
        "time,v|1741993200000,4.5|1741996800000,-7.25",
        "time,v|1741993200.0,4.5|1741996800.0,-7.25",
        "year,month,day,hour,v|2025.0,3.0,14.0,23.0,4.5|2025.0,3.0,15.0,0.0,-7.25",
        "```csv|t,v|2025-03-14 23:00,4.5|2025-03-15 00:00,-7.25|```",
        "Tag;Monat;Jahr;Uhrzeit;v|14;3;2025;23:00;4,5|15;3;2025;00:00;-7,25",
        "Site, west|YEAR,MO,DY,HR,v|2025,3,14,23,4.5|2025,3,15,0,-7.25",
        "#YYYY,MM,DD,hh,mm,v|2025,03,14,23,0,4.5|2025,03,15,00,0,-7.25",
        "t,v,hour,min|2025-03-14 23:00,4.5,1,0|2025-03-15 00:00,-7.25,2,0",
        "Since;Height|1996-01-01;43|Day;Time;v|2025-03-14;23:00;4.5|2025-03-15;00:00;-7.25",
        "Date,Hour,Minute,v|2025-03-14,23,0,4.5|2025-03-15,0,0,-7.25",
        "Site;A;A|Variable;v;w|Unit;m/s;hPa|2025-03-14 23:00;4.5;1|2025-03-15 00:00;-7.25;2",
        "Name;v;w|Meter no;17;18|2025-03-14 23:00;4.5;1|2025-03-15 00:00;-7.25;2",
        "Site;v;w|Kind;mean;mean|2025-03-14 23:00;4.5;1|2025-03-15 00:00;-7.25;2",
    ],
)
def test_layouts_give_the_clean_result(read, text):
    assert read(text, "v") == CLEAN


def test_two_header_rows_name_a_column_together(read):
    text = "Site;A;A;B|Kind;heat;power;heat|2025-03-14;1;2;3"
    assert read(text, "B heat") == {"2025-03-14 00:00": 3}
    with pytest.raises(InputError, match="more than one column.*'A heat', 'B heat'"):
        read(text, "heat")


def test_numbered_hours_are_not_shifted_twice(read):
    assert read("Date,Hour,v|2025-03-14,24,4.5|2025-03-15,1,-7.25", stamps="end") == CLEAN


@pytest.mark.parametrize(
    "titles",
    [
        [f"{hour}" for hour in range(24)],
        [f"H{hour + 1:02}" for hour in range(24)],
        [f"Hour {hour + 1}" for hour in range(24)],
        [f"{hour:02}:00" for hour in range(24)],
        [f"{hour:02}-{hour + 1:02}" for hour in range(24)],
    ],
)
def test_a_column_per_hour(read, titles):
    days = [["Day", *titles, "Sum"]]
    days += [[f"{13 + day}.01.2025", *range(24 * day, 24 * day + 24), 0] for day in range(2)]
    series = read("|".join(";".join(map(str, day)) for day in days))
    assert (min(series), list(series.values())) == ("2025-01-13 00:00", list(range(48)))


def test_a_column_for_the_repeated_hour(read):
    titles = ["1", "2", "3A", "3B", *map(str, range(4, 25))]
    days = [["Day", *titles], ["2024-10-26", 0, 1, 2, "", *range(3, 24)]]
    days.append(["2024-10-27", *range(24, 49)])
    series = read("|".join(";".join(map(str, day)) for day in days), timezone=BERLIN)
    assert (min(series), list(series.values())) == ("2024-10-25 22:00", list(range(49)))


@pytest.mark.parametrize(
    ("header", "day", "given", "utc"),
    [
        ("Time (CET/CEST);v", "01-06", HELSINKI, 11),
        ("Time (CET/CEST);v", "07-07", "UTC+1", 10),
        ("Time [EET/EEST];v", "07-07", BERLIN, 9),
        ("MTU (CET);v", "07-07", HELSINKI, 10),
        ("Time CET;v", "01-06", HELSINKI, 11),
        ("Time CET;v", "07-07", BERLIN, 10),
        ("Time CET;v", "07-07", "UTC+1", 11),
        ("Zeit MESZ;v", "07-07", HELSINKI, 10),
        ("time (UTC+02:00);v", "01-06", BERLIN, 10),
        ("time_gmt;v", "07-07", BERLIN, 12),
        ("Time (America/New_York);v", "07-07", BERLIN, 16),
        ("Time zone: UTC-3|time;v", "01-06", BERLIN, 15),
        ("# All times in UTC|time;v", "01-06", BERLIN, 12),
        ("time;v|UTC;MW", "01-06", BERLIN, 12),
        ("Exported at noon UTC|time;v", "01-06", BERLIN, 11),
        ("lat;timezone|-33.8;America/Lima|time;v", "01-06", BERLIN, 17),
        ("Time (PT);v", "07-07", BERLIN, 19),
        ("Zeit (Winterzeit);v", "07-07", BERLIN, 11),
        ("Time, CET winter time;v", "07-07", HELSINKI, 11),
        ("All times are UTC|time;v", "07-07", BERLIN, 12),
        ("Heat load (UTC +3)|time;v", "07-07", BERLIN, 9),
        ("Data in EET/EEST|time;v", "07-07", BERLIN, 9),
        ("Exported 2025-08-01 09:30 (UTC)|time;v", "07-07", BERLIN, 10),
        ("Time (Z);v", "07-07", BERLIN, 12),
        ("Greenwich Mean Time;v", "07-07", BERLIN, 12),
        ("Times in Eastern Time|time;v", "07-07", BERLIN, 16),
        ("Date (Eastern Standard Time);v", "07-07", BERLIN, 17),
        ("Central European Standard Time;v", "07-07", HELSINKI, 11),
        ("Central European Summer Time;v", "07-07", HELSINKI, 10),
        ("Time west;v", "01-06", BERLIN, 11),
    ],
)
def test_a_zone_that_the_file_names_is_used(read, header, day, given, utc):
    assert read(f"{header}|2025-{day} 12:00;1", timezone=given) == {f"2025-{day} {utc:02}:00": 1}


def test_a_column_of_zones_under_any_header(read):
    assert read("t;vyöhyke;v|2025-01-06 12:00;UTC;1", timezone=BERLIN) == {"2025-01-06 12:00": 1}
    text = "t;z;v|2024-10-27 02:00;CEST;1|2024-10-27 02:00;CET;2"
    assert read(text) == {"2024-10-27 00:00": 1, "2024-10-27 01:00": 2}


@pytest.mark.parametrize(("values", "hours"), [([1, 2, 3], 3), ([1, "", 3], 2), ([1, None, 3], 2)])
def test_the_files_own_spring_night_shows_whether_cet_has_summer_time(read, values, hours):
    series = read(rows("Time (CET);v", values, "2024-03-31 01:00"), timezone=HELSINKI)
    assert list(series) == [f"2024-03-31 0{hour}:00" for hour in range(hours)]


def test_that_night_counts_for_a_period_far_from_it(read):
    text = rows("Time (CET);v", range(24 * 12), "2024-03-31")  # 02:00 has a value
    period = {"start": "2024-04-11 12:00", "end": "2024-04-11 13:00"}
    assert read(text, timezone=BERLIN, **period) == {"2024-04-11 10:00": 24 * 11 + 11}


@pytest.mark.parametrize(
    ("header", "wanted", "factor", "per_step"),
    [
        ("Load [kW]", "MW", 0.001, False),
        ("Load in GW", "MW", 1000, False),
        ("load_kw", "MW", 0.001, False),
        ("LoadKW", "MW", 0.001, False),
        ("P_kW_avg", "MW", 0.001, False),
        ("Load (kWth) (measured)", "MW", 0.001, False),
        ("Heat [MJ/s]", "MW", 1, False),
        ("Heat [GJ/h]", "MW", 1 / 3.6, False),
        ("Heat [kWh/15min]", "MW", 0.004, False),
        ("Heat [1000 kWh]", "MW", 1, True),
        ("Total [MWh] as published", "MW", 1, True),
        ("Heat [kilowatt hours]", "MW", 0.001, True),
        ("Price [ct/kWh] [€]", "€/MWh", 10, False),
        ("Heat (kW, hourly average)", "MW", 0.001, False),
        ("Heat [MWh per quarter hour]", "MW", 4, False),
        ("Price (EUR/MWh excl. VAT)", "€/MWh", 1, False),
        ("Price (EUR/MWh, EUR/tCO2)", "€/MWh", 1, False),
        ("Heat (Gcal)", "MW", 1.163, True),
        ("Price [ct/kWh]", "€/MWh", 10, False),
        ("Prix [c€/kWh]", "€/MWh", 10, False),
        ("hinta snt/kWh", "€/MWh", 10, False),
        ("price_eur_kwh", "€/MWh", 1000, False),
        ("Price per kWh", "€/MWh", 1000, False),
        ("Gas [EUR/GJ]", "€/MWh", 3.6, False),
        ("SpotPriceEUR", "€/MWh", 1, False),
        ("co2 [g/kWh]", "t/MWh", 0.001, False),
        ("co2 [t CO2/TJ]", "t/MWh", 0.0036, False),
        ("wind [%]", "", 0.01, False),
        ("KW Nord", "MW", 1, False),
        ("Heat W", "MW", 1, False),
        ("Heat (S)", "MW", 1, False),
        ("Heat (forecast)", "MW", 1, False),
    ],
)
def test_the_unit_in_a_header(header, wanted, factor, per_step):
    found = conversion(stated_unit(header), wanted, in_series=True)
    assert found == (pytest.approx(factor), per_step)


@pytest.mark.parametrize(
    "text",
    [
        rows("t;v [kWh]", [500, 250], step="15min"),
        rows("t;v|;kWh", [500, 250], step="15min"),
        rows("Unit: kW|t;v", [2000, 1000]),
        rows("Heat load in kW||t;v", [2000, 1000]),
        rows("t;v;unit", ["7.2;GJ", "3.6;GJ"]),
        rows("t;v;unit;outside", ["2000;kW;5", "1000;kW;6"]),
        "t;v [MWh]|2025-01-01;1488|2025-02-01;672",
    ],
)
def test_converting_to_mw(read, text):
    assert list(read(text, "v", convert_to="MW").values()) == pytest.approx([2, 1])


@pytest.mark.parametrize(
    "header", ["Boiler 500 kW", "v (thousand kWh)", "v MWh per year", "v [MWh/a]", "v [kW x 1000]"]
)
def test_a_unit_that_is_in_doubt_is_refused(read, header):
    with pytest.raises(InputError, match="not clear which unit"):
        read(rows(f"t;{header}", [1, 2]), convert_to="MW")


def test_a_day_of_23_hours_spreads_its_energy_over_23(read):
    text = rows("t;v [MWh]", [24, 23, 24, 24], "2024-03-30", "D")
    assert list(read(text, timezone=BERLIN, convert_to="MW").values()) == pytest.approx([1] * 4)


def test_a_long_table_through_the_repeated_hour(read):
    lines = [f"2024-10-27 0{h}:00;{m};{m * 10 + i}" for i, h in enumerate("1223") for m in (7, 8)]
    series = read("|".join(["t;meter;v", *lines]), timezone=BERLIN, where={"meter": 8})
    assert (min(series), list(series.values())) == ("2024-10-26 23:00", [80, 81, 82, 83])


def test_a_key_in_two_spellings_loses_no_row(read):
    text = "t;Area;v|2025-01-01;NORTH;1|2025-01-01;South;5|2025-01-02;North;2"
    assert list(read(text, where={"Area": "North"}).values()) == [1, 2]


def test_two_keys_are_asked_for_in_turn(read):
    lines = [f"2025-01-0{d};{a};{k};{d}" for d in (1, 2) for a in ("N", "S") for k in ("in", "out")]
    text = "|".join(["t;Area;Way;v", *lines])
    with pytest.raises(InputError, match="more than one 'Area': 'N', 'S'"):
        read(text)
    with pytest.raises(InputError, match="more than one 'Way'"):
        read(text, where={"area": "n"})
    with pytest.raises(InputError, match="no row has 'E' in the column 'Area', only 'N', 'S'"):
        read(text, where={"Area": "E"})
    assert list(read(text, where="Area=N; Way=out").values()) == [1, 2]


@pytest.mark.parametrize("mark", ["-999", "-9999", "-999.9", "-99.9", "-32768"])
def test_a_mark_for_a_gap_is_never_a_value(read, mark):
    with pytest.raises(InputError, match=f"row 3.*{mark} looks like a mark for a gap"):
        read(rows("t;v", [2, mark, 4]))
    with pytest.warns(UserWarning, match="taken as a gap"):
        assert list(read(rows("t;v", [2, mark, 4]), fill_gaps="interpolate").values()) == [2, 3, 4]


@pytest.mark.parametrize("values", [[850, 999, 1020], [80, -99.9, -20], [-700, -999, 20]])
def test_such_a_number_among_its_like_is_a_value(read, values):
    assert list(read(rows("t;v", values)).values()) == values


@pytest.mark.parametrize("fault", ["", "-999", "broken", None, "1|2025-01-06 01:00;1"])
def test_a_fault_counts_only_within_the_period(read, fault):
    text = rows("t;v", [1, fault, 3, 4, 5, 6, 7])
    period = {"start": "2025-01-06 02:00", "end": "2025-01-06 04:00"}
    assert read(text, **period) == {"2025-01-06 02:00": 3, "2025-01-06 03:00": 4}
    with pytest.raises(InputError, match="row [34]"):
        read(text, start="2025-01-06 01:00")


def test_a_period_keeps_what_only_the_whole_file_shows(read):
    """The order of the dates, the decimal mark, and the far ends of a gap."""
    days = pd.date_range("2025-01-01", "2025-02-20")
    values = ["0,0", *[""] * 49, "5.000"]
    text = "|".join(f"{day:%m/%d/%Y};{value}" for day, value in zip(days, values, strict=True))
    period = {"start": "2025-02-06", "end": "2025-02-07", "fill_gaps": "interpolate"}
    assert read(text, **period) == {"2025-02-06 00:00": pytest.approx(3600)}
