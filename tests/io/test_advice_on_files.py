"""Doing what a message about a file advises makes the message go away, and gives the right values.

Each case is the input, words of the advice, and one or more ways of following it.
"""

import warnings

import openpyxl
import pytest
from small_tables import write_tables
from test_read_matpower import SMALL

from pypsa_chp import limits
from pypsa_chp.errors import InputError
from pypsa_chp.io import read_matpower, read_series, read_system

BERLIN = {"timezone": "Europe/Berlin"}


def message(read):
    """The error or the warnings of a call. Empty if there are none."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        try:
            read()
        except InputError as error:
            return str(error)
    return " ".join(str(one.message) for one in caught if one.category is UserWarning)


def hours(*values, header="t;v", day="2025-01-06", first=0):
    rows = (f"{day} {hour:02}:00;{v}" for hour, v in enumerate(values, first) if v is not None)
    return "|".join([header, *rows])


def cure(expected, *edit, **options):
    """The values that come of replacing one text in the file by another, or of giving options."""
    return expected, edit or ("", ""), options


SPRING = {"day": "2024-03-31", "first": 1}
SUMMER = {"day": "2025-07-07"}
AUTUMN = "t;v|2024-10-27 01:00;1|2024-10-27 02:00;2|2024-10-27 02:00;3|2024-10-27 03:00;4"
SHUFFLED = "t;v|2024-10-27 00:00;0|2024-10-27 03:00;4|2024-10-27 01:00;1"
SHUFFLED += "|2024-10-27 02:00;2|2024-10-27 02:00;3"
SERIES = [
    ("t;a;b|2025-01-06;1;2", {}, "Choose one with `column`", [cure([2], column="b")]),
    (
        hours(1, "", 3),
        {},
        "Correct the file, or set `fill_gaps`",
        [
            cure([1, 5, 3], ";|", ";5|"),
            cure([1, 2, 3], fill_gaps="interpolate"),
            cure([1, 1, 3], fill_gaps="previous"),
        ],
    ),
    (
        hours("", 2),
        {"fill_gaps": "previous"},
        "to 'skip' or a number",
        [cure([2], fill_gaps="skip"), cure([0, 2], fill_gaps=0)],
    ),
    (
        hours(1, -999, 3),
        {},
        "set `gap_marks` to '-999' and `fill_gaps`",
        [
            cure([1, 2, 3], gap_marks="-999", fill_gaps="interpolate"),
            cure([1, -999, 3], gap_marks="none"),
        ],
    ),
    (
        hours(1, 9999, 3),
        {},
        "is taken as a value. If it is one, set `gap_marks` to '9999'",
        [cure([1, 0, 3], gap_marks="9999", fill_gaps=0), cure([1, 9999, 3], gap_marks="none")],
    ),
    (
        hours(1, "Err", "Err"),
        {"fill_gaps": 0},
        "name it in `gap_marks`",
        [cure([1, 0, 0], gap_marks="Err")],
    ),
    (AUTUMN, {}, "went back then, give `timezone`", [cure([1, 2, 3, 4], **BERLIN)]),
    (hours(1, "", 3, **SPRING), {}, "forward then, give `timezone`", [cure([1, 3], **BERLIN)]),
    (hours(1, 2, **SPRING), BERLIN, "such as 'UTC+1'", [cure([1, 2], timezone="UTC+1")]),
    (
        SHUFFLED,
        BERLIN,
        "Sort the rows by time, or add UTC offsets",
        [
            cure([1, 2, 3, 4], SHUFFLED, AUTUMN),
            cure([0, 1, 2, 3, 4], ":00;2|2024-10-27 02:00;", ":00+02:00;2|2024-10-27 02:00+01:00;"),
        ],
    ),
    (
        AUTUMN,
        BERLIN | {"start": "2024-10-27 02:00"},
        "Add its offset",
        [cure([3, 4], start="2024-10-27 02:00+01:00")],
    ),
    (
        hours(1, 2),
        {"start": "01/06/2025"},
        "Write it like 2025-01-31 or 2025-01-31T13:00",
        [cure([1, 2], start="2025-01-06"), cure([2], start="2025-01-06T01:00")],
    ),
    (hours(1, header="t (CET);v"), {}, "To get UTC, give `timezone`", [cure([1], **BERLIN)]),
    (
        hours(1, header="t (CET);v", **SUMMER),
        {"timezone": "UTC"},
        "`timezone` to 'Europe/Berlin' if so, or else to 'UTC+1'",
        [cure([1], **BERLIN), cure([1], timezone="UTC+1")],
    ),
    (
        hours(1, header="t (MEZ);v", **SUMMER),
        BERLIN,
        "all year, set its `timezone` to 'UTC+1'",
        [cure([1], timezone="UTC+1")],
    ),
    (hours(1, header="t (JST);v"), BERLIN, "like 'UTC+9'", [cure([1], "JST", "UTC+9")]),
    (hours("1;5", header="t;UTC offset;v"), BERLIN, "like +01:00", [cure([5], ";1;", ";+01:00;")]),
    (
        hours(500, header="t;v [kW]"),
        {},
        "set `convert_to` to 'MW', or to 'kW'",
        [cure([0.5], convert_to="MW"), cure([500], convert_to="kW")],
    ),
    (hours(5), {"convert_to": "MW"}, "Leave out `convert_to`", [cure([5], convert_to=None)]),
    (
        hours(5, header="t;v [DKK/MWh]"),
        {"convert_to": "EUR/MWh"},
        "different currencies. Leave out `convert_to`",
        [cure([5], convert_to=None)],
    ),
    (
        "t;Area;v|2025-01-06;N;1|2025-01-06;S;2",
        {},
        "Choose one with `where`, such as 'Area=N'",
        [cure([1], where="Area=N")],
    ),
    (hours("N;1", "S;2", header="t;Area;v"), {}, "such as 'Area=N'", [cure([1], where="Area=N")]),
    (hours("1;MW", "2;kW", header="t;v;unit"), {}, "'unit=MW'", [cure([1], where="unit=MW")]),
    ("t;v|45663;1", {}, "formatted as dates", [cure([1], "45663", "2025-01-06")]),
    ("t v|2025-01-06 1", {}, "separated by commas", [cure([1], " ", ";")]),
    ("t,v|2025-01-06,1,5", {}, "decimal comma not in quotes", [cure([1.5], "1,5", '"1,5"')]),
    ('t,v|2025-01-06,"1', {}, "opened and never closed", [cure([1], '"1', '"1"')]),
    ('t,v|2025-01-06,"1' + "|" * 2**18, {}, "Is a quote left open", [cure([1], '"1', '"1"')]),
    ("Day;Hour;v|2025-01-06;7;1", {}, "Write them as times", [cure([1], ";7;", ";07:00;")]),
]


@pytest.mark.parametrize(("text", "options", "advice", "cures"), SERIES, ids=[c[2] for c in SERIES])
def test_advice_on_a_series(text, options, advice, cures, tmp_path):
    def read(text, options):
        (tmp_path / "log.csv").write_text(text.replace("|", "\n"))
        return read_series(tmp_path / "log.csv", **options).tolist()

    assert advice in message(lambda: read(text, options))
    for expected, edit, changes in cures:
        assert read(text.replace(*edit), options | changes) == expected


def test_advice_on_a_meters_readings(tmp_path):
    def read(values):
        rows = (f"2025-01-{day + 1:02};{value}" for day, value in enumerate(values))
        (tmp_path / "log.csv").write_text("\n".join(["t;v [MWh]", *rows]))
        return read_series(tmp_path / "log.csv", convert_to="MW").tolist()

    assert "give their differences" in message(lambda: read(range(1000, 1720, 24)))
    assert read([24] * 29) == [1] * 29


def test_advice_on_encodings_and_workbooks(tmp_path):
    path = tmp_path / "log.xlsx"
    path.write_bytes("t;Θέρμανση\n2025-01-06;1".encode("cp737"))
    assert "set `encoding`" in message(lambda: read_series(path, "Θέρμανση"))
    assert read_series(path, "Θέρμανση", encoding="cp737").tolist() == [1]
    for start, advice in ((b"\xd0\xcf\x11\xe0", "as plain .xlsx"), (b"PK\x03\x04", "as .xlsx")):
        path.write_bytes(start)
        assert f"Save it {advice}" in message(lambda: read_series(path))
    book = openpyxl.Workbook()
    for value, page in enumerate([book.active, book.create_sheet("b")]):
        page.append(["2025-01-06", value])
        page.append(["2025-01-07", value])
    book.save(path)
    assert "Choose one with `sheet`" in message(lambda: read_series(path))
    assert read_series(path, sheet="b").tolist() == [1, 1]


def test_advice_on_a_stray_byte(tmp_path):
    path, text = tmp_path / "log.csv", "t;Wärme für Süd und Übersee;note\n2025-01-06;1;"
    path.write_bytes(text.encode() + "ä".encode("cp1252"))
    assert "row 2: the text is not valid utf-8. Retype" in message(lambda: read_series(path))
    path.write_text(text + "ä", "utf-8")
    assert read_series(path).tolist() == [1]


def test_advice_on_a_grid_file(tmp_path):
    path = tmp_path / "grid.m"
    for extra, advice in (
        ("mpc.dcline = [1 2 1 0 0 0 0 1 1 0 9 0 0 0 0 0 0];", "Take them out, and add PyPSA Links"),
        ("mpc.bus(2, 3) = 60;", "write it out with savecase"),
    ):
        path.write_text(SMALL + extra)
        assert advice in message(lambda: read_matpower(path))
    path.write_text(SMALL)  # as savecase writes it: only the numbers
    n = read_matpower(path)
    n.add("Link", "DC", bus0="1", bus1="2", p_nom=9)
    assert n.loads.p_set.sum() == 60


def settings(*rows):
    return {"settings": "|".join(["setting;value", *rows])}


def source(text, columns="", cells=""):
    """Tables whose heat comes from a file of its own."""
    return {"series": None, "sources": f"name,file{columns}|heat,log.csv{cells}", "log": text}


def heat(*values, header="t;heat"):
    return hours(*values, header=header, day="2025-01-15")


ZONE = settings("timezone;Europe/Berlin")
DAY = settings("start;2025-01-15", "end;2025-01-15 02:00")
KRONER = {
    "fuels": "name,price|gas,p",
    "units": "name,fuel,zones,start_up_cost [EUR]|Boiler,gas,North,5",
}
KRONER |= {"sources": "name,file|p,gas.csv", "gas": heat(7, 7, header="t;p [DKK/MWh]")}
TURBINE = "name,fuel,zones,type,p_max,efficiency,c_b|Boiler,gas,North,back_pressure,40,0.3,"
MAP = "unit,fuel,valve,power,heat|Boiler,1,0,1,0|Boiler,1,1,0,1|Boiler,99,0,30,20"
# Each cure replaces some tables, and must give a demand of 8 and 16 MW.
SYSTEMS = [
    ({"zones": "name,demand,storage [MW]|North,heat,5"}, "Give the values in MWh",
     [{"zones": "name,demand,storage [MWh]|North,heat,5"}]),
    ({"zones": "name,demand,efficiency [MW]|North,heat,1"}, "Give the values with no unit",
     [{"zones": "name,demand,efficiency|North,heat,1"}]),
    ({"zones": "name,demand|North,heat|Total,9"}, "Delete it, or start it with '# '",
     [{"zones": "name,demand|North,heat"}, {"zones": "name,demand|North,heat|# Total,9"}]),
    ({"fuels": "name,price|gas,20,5"}, "Is a comma not in quotes",
     [{"fuels": 'name,price|gas,"20,5"'}]),
    (settings("step_hours;1.000"), "Set `decimal`", [settings("step_hours;1.000", "decimal;.")]),
    (settings("grid_load;2"), "needs the setting `grid`", [settings("grid_load;2", "grid;g.m")]),
    (settings("end;2025-01-16"), "Extend it, or set `start` and `end` within it",
     [DAY, {"series": heat(8, 16, *[0] * 22)}]),
    ({"series": heat(8, 16, header="t;heat [m3]")}, "Correct its header",
     [{"series": heat(8, 16, header="t;heat [MW]")}]),
    ({"series": "t;Area;heat|2025-01-15;N;8|2025-01-15;S;1|2025-01-16;N;16|2025-01-16;S;1"},
     "`where`, such as 'Area=N'", [settings("where;Area=N")]),
    (source(heat(8000, 16000, header="t;v [m3]")), "Give the source its `unit`, or a `scale`",
     [source(heat(8000, 16000, header="t;v [m3]"), *given)
      for given in [(",unit", ",kW"), (",scale", ",0.001")]]),
    (source(heat(4000, 8000, header="t;v [kW]"), ",scale", ",2"), "write 'kW' in the column `unit`",
     [{"sources": "name,file,scale,unit|heat,log.csv,2,kW"}]),
    ({"fuels": "```csv|name,price|gas,x|```"}, "'x' is not a number",
     [{"fuels": "```csv|name,price|gas,20|```"}]),
    (source(heat(8, 16), ",timezone", ",UTC"), "add the setting `timezone` too", [ZONE]),
    (source(heat(8, 16, header="t (CET);v")) | {"series": heat(1, 1, header="t (UTC);x")},
     "Add the setting `timezone`",
     [ZONE | {"log": heat(0, 8, 16, header="t (CET);v")}]),
    (KRONER, "use one, or give the source a `scale`",
     [{"gas": heat(7, 7, header="t;p [EUR/MWh]")}, {"sources": "name,file,scale|p,gas.csv,0.134"}]),
    ({"units": "name,fuel|Boiler,gas"}, "needs a zone",
     [{"units": "name,fuel,zones|Boiler,gas,North"}]),
    ({"units": TURBINE, "points": None}, "needs a value here", [{"units": TURBINE + "0.5"}]),
    ({"points": MAP}, "needs every fuel with every valve",
     [{"points": MAP + "|Boiler,99,1,20,60"}]),
    ({"points": "unit,fuel,heat|Boiler,0,|Boiler,9,8"}, "every point of this curve needs a value",
     [{"points": "unit,fuel,heat|Boiler,0,0|Boiler,9,8"}]),
    ({"buses": "name|a|b", "loads": "name,demand|L,0"}, "a bus is needed",
     [{"loads": "name,bus,demand|L,a,0"}]),
]  # fmt: skip


@pytest.mark.slow
@pytest.mark.parametrize(("tables", "advice", "cures"), SYSTEMS, ids=[c[1] for c in SYSTEMS])
def test_advice_on_a_system(tables, advice, cures, tmp_path):
    (tmp_path / "g.m").write_text(SMALL)
    assert advice in message(lambda: read_system(write_tables(tmp_path, **tables)))
    for changes in cures:
        n = read_system(write_tables(tmp_path, **tables | changes))
        assert n.loads_t.p_set.iloc[:2, 0].tolist() == [8, 16]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "option", "value"),
    [
        ("t;heat|01/02/2025 00:00;8|01/02/2025 01:00;16", "date_order", "dmy"),
        (heat("8.000", "16.000"), "decimal", "."),
        ("t;heat|2025-01-15 23:00;8|2025-01-15 24:00;16", "stamps", "end"),
        (heat("N;8", "N;16", header="t;Area;heat") + "|2025-01-15 00:00;S;1", "where", "Area=N"),
        (heat(8, "", 24), "fill_gaps", "interpolate"),
        (heat(8, 16, -999, 8), "gap_marks", "-999|fill_gaps;0"),
    ],
)
def test_an_option_that_a_message_names_works_in_the_tables(text, option, value, tmp_path):
    def read(tables):
        folder = write_tables(tmp_path, **{"settings": None, "sources": None, "log": None} | tables)
        return read_system(folder).loads_t.p_set.iloc[:2, 0].tolist()

    setting = settings(f"{option};{value}")
    assert f"`{option}`" in message(lambda: read({"series": text}))
    assert read({"series": text} | setting) == [8, 16]
    said = message(lambda: read(source(text)))
    assert f"`{option}`" in said
    in_a_column = source(text, f",{option}", f",{value}")
    assert read(in_a_column if "column of `sources`" in said else source(text) | setting) == [8, 16]


@pytest.mark.slow
def test_advice_on_a_systems_period(tmp_path, monkeypatch):
    def count(**tables):
        fixed = {"series": None, "zones": "name,demand|North,8"}
        return len(read_system(write_tables(tmp_path, **fixed, **tables)).snapshots)

    monkeypatch.setattr(limits, "MAX_MODEL_SIZE", 50)
    assert "the settings `start` and `end` are needed" in message(count)
    whole_day = settings("start;2025-01-15", "end;2025-01-16")
    assert "Solve a shorter period" in message(lambda: count(**whole_day))
    assert count(**DAY) == 2


@pytest.mark.slow
def test_advice_on_a_systems_encoding(tmp_path):
    def name(text, encoding):
        (write_tables(tmp_path) / "settings.csv").write_text(text, encoding)
        return read_system(tmp_path).name

    text = "setting,value\nname,Θέρμη"
    assert "CSV UTF-8 or add the setting `encoding`" in message(lambda: name(text, "cp737"))
    assert name(text, "utf-8") == name(f"{text}\nencoding,cp737", "cp737") == "Θέρμη"
