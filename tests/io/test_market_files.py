"""Files as markets publish them, and sheets as people extend them. All samples are made up."""

import datetime as dt

import openpyxl
import pandas as pd
import pytest
from small_tables import write_tables

from pypsa_chp import InputError, read_series, read_system
from pypsa_chp.io.cells.quantities import conversion, stated_unit

BERLIN = "Europe/Berlin"


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("markets") / "results.1"

    def read(text, *args, **options):
        path.write_text(text.replace("|", "\n"), "utf-8")
        return read_series(path, *args, **options)

    return read


def is_counting(series, first, minutes, count):
    """Whether the values are 1 to `count`, in even steps from the time `first`."""
    times = pd.date_range(first, periods=count, freq=f"{minutes}min")
    return series.to_dict() == dict(zip(times, range(1, count + 1), strict=True))


def omie(day, count):
    rows = (f"{day.replace('-', ';')};{p};{p + 500}.5;{p};" for p in range(1, count + 1))
    return "|".join(["MARGINALPDBC;", *rows, "*"])


DAYS = [
    ("2026-01-13", 96, 15, "2026-01-12 23:00"),
    ("2025-10-26", 100, 15, "2025-10-25 22:00"),
    ("2026-03-29", 92, 15, "2026-03-28 23:00"),
    ("2024-07-02", 24, 60, "2024-07-01 22:00"),
    ("2024-10-27", 25, 60, "2024-10-26 22:00"),
    ("2024-03-31", 23, 60, "2024-03-30 23:00"),
]


@pytest.mark.parametrize(("day", "count", "minutes", "first"), DAYS)
def test_omies_periods_count_from_midnight_in_madrid(read, day, count, minutes, first):
    for zone in (None, "Europe/Madrid", "Europe/Lisbon"):
        assert is_counting(read(omie(day, count), "Spain", zone), first, minutes, count)


def test_omies_columns(read):
    text = omie("2026-01-13", 96)
    assert read(text, "Portugal").iloc[0] == read(text, "MarginalPT").iloc[0] == 501.5
    assert read(text, "MarginalES", convert_to="ct/kWh").iloc[0] == pytest.approx(0.1)
    with pytest.raises(InputError, match="Portugal.*Spain.*Choose one with `column`"):
        read(text)


def test_omies_files_joined_over_the_change_to_quarter_hours(read):
    text = f"{omie('2025-09-30', 24)}|{omie('2025-10-01', 96)}"
    prices = read(text, "Spain", "Europe/Madrid", start="2025-09-30 23:00", end="2025-10-01 00:30")
    assert prices.tolist() == [24, 1, 2]
    assert prices.index[-1] == pd.Timestamp("2025-09-30 22:15")


def test_a_damaged_file_of_omies(read):
    assert is_counting(read(omie("2026-01-13", 8), "Spain"), "2026-01-12 23:00", 15, 8)
    with pytest.raises(InputError, match="row 98: 2026-01-13 has no period 97"):
        read(omie("2026-01-13", 97), "Spain")
    with pytest.raises(InputError, match="row 2: '2026;02;30;1' is not a year, month, day"):
        read(omie("2026-02-30", 96), "Spain")


@pytest.mark.parametrize(
    ("day", "count", "minutes", "first"), [*DAYS, ("2024-10-27", 50, 30, "2024-10-26 22:00")]
)
@pytest.mark.parametrize("header", ["Date;Period;v", "Date (CET);Period;v"])
def test_numbered_periods_in_any_table(read, header, day, count, minutes, first):
    text = "|".join([header, *(f"{day};{p};{p}" for p in range(1, count + 1))])
    if count == 23:  # on its own, it could be an ordinary day that lacks hour 0
        text += "|2024-04-01;24;0"
    end = pd.Timestamp(day) + pd.Timedelta(days=1)
    assert is_counting(read(text, timezone=BERLIN, end=end.date()), first, minutes, count)


def test_periods_that_do_not_fit_a_day(read):
    def day(count):
        return "|".join(["Date;Period;v", *(f"2024-10-27;{p};1" for p in range(1, count + 1))])

    with pytest.raises(InputError, match="row 26: the day has fewer periods.*give `timezone`"):
        read(day(25))
    with pytest.raises(InputError, match="not clear how long the periods are"):
        read(day(60))


def reserve(header, directions, day="2025-10-26"):
    rows = [
        f"{day};{day};x;{direction}_{hour:02}_{hour + 4:02};{sign * (hour + 20)}"
        for sign, direction in zip((1, -1), directions, strict=False)
        for hour in range(0, 24, 4)
    ]
    return "|".join([f"DATE_FROM;DATE_TO;TYPE_OF_RESERVES;PRODUCT;{header}", *rows])


def test_a_reserve_price_per_block_is_spread_over_the_block(read):
    text = reserve("GERMANY_SETTLEMENTCAPACITY_PRICE_[EUR/MW]", ["NEGPOS"])
    with pytest.warns(UserWarning, match="EUR/MW per block.*`convert_to` to 'EUR/MW/h'"):
        assert read(text, timezone=BERLIN).tolist() == [20, 24, 28, 32, 36, 40]
    assert read(text, timezone=BERLIN, convert_to="EUR/MW per block").iloc[0] == 20
    price = read(text, timezone=BERLIN, convert_to="EUR/MW/h")
    assert price.tolist() == [20 / 5, 6, 7, 8, 9, 10]
    assert price.index.hour.tolist() == [22, 3, 7, 11, 15, 19]


def test_the_direction_in_a_products_name_is_chosen_with_where(read):
    text = reserve("GERMANY_AVERAGE_CAPACITY_PRICE_[(EUR/MW)/h]", ["POS", "NEG"])
    with pytest.raises(InputError, match="'POS', 'NEG'. Choose one with `where`.*'PRODUCT=POS'"):
        read(text)
    options = {"where": "PRODUCT=NEG", "convert_to": "EUR/MW/h"}
    price = read(text, "Germany average capacity price", BERLIN, **options)
    assert price.tolist() == [-20, -24, -28, -32, -36, -40]


def test_reserve_products_by_the_quarter_hour(read):
    rows = (f"26.10.2025;POS_{p:03};{p}" for p in range(1, 101))
    prices = read("|".join(["DELIVERY_DATE;PRODUCT;v", *rows]), timezone=BERLIN)
    assert is_counting(prices, "2025-10-25 22:00", 15, 100)


def test_reserve_results_as_a_source_of_a_system(tmp_path):
    tables = {
        "sources": "name,file|fcr,fcr.csv",
        "fcr": reserve("PRICE_[EUR/MW]", ["NEGPOS"], "2025-01-15"),
        "fuels": "name,price|gas,fcr",
    }
    n = read_system(write_tables(tmp_path, **tables))
    assert n.generators_t.marginal_cost["gas"].tolist() == [5, 5]


@pytest.mark.parametrize(
    ("header", "labels", "starts", "last_days"),
    [
        ("t", "2024-01|2024-02", ["2024-01-01", "2024-02-01"], 29),
        ("t", "12/2024|1/2025", ["2024-12-01", "2025-01-01"], 31),
        ("t", "Feb 2025|März 2025", ["2025-02-01", "2025-03-01"], 31),
        ("t", "Mar-25|Apr-25", ["2025-03-01", "2025-04-01"], 30),
        ("t", "2025M02", ["2025-02-01"], 28),
        ("Monat", "01.2025|02.2025", ["2025-01-01", "2025-02-01"], 28),
        ("Month", "202510|202511", ["2025-10-01", "2025-11-01"], 30),
        ("Year;Month", "2025;2", ["2025-02-01"], 28),
        ("Year;Month", "2025;January|2025;February", ["2025-01-01", "2025-02-01"], 28),
        ("Year;Quarter", "2025;1|2025;2", ["2025-01-01", "2025-04-01"], 91),
        ("t", "2025-Q3|2025-Q4", ["2025-07-01", "2025-10-01"], 92),
        ("t", "2025-W01|2025-W02", ["2024-12-30", "2025-01-06"], 7),
        ("Year", "2027|2028", ["2027-01-01", "2028-01-01"], 366),
        ("Contract", "Sep-25|Q4-25|Cal-26", ["2025-09-01", "2025-10-01", "2026-01-01"], 365),
    ],
)
def test_weeks_months_quarters_and_years(read, header, labels, starts, last_days):
    rows = (f"{label};{24 * last_days},0" for label in labels.split("|"))
    heat = read("|".join([f"{header};v [MWh]", *rows]), convert_to="MW")
    assert heat.index.tolist() == list(pd.to_datetime(starts))
    assert heat.iloc[-1] == pytest.approx(1)


def test_days_without_a_year_are_not_taken_for_months(read):
    with pytest.raises(InputError, match="no rows with a date"):
        read("Day;v|Jan 25;1|Jan 26;2")


@pytest.mark.parametrize(
    "form",
    ["14.03.2025/{}", "14.03.2025 / {}", "2025-03-14/{}", "14/03/2025 - {}", "14.03.2025-{}"],
)
def test_marks_between_date_and_time(read, form):
    text = f"t;v|{form.format('08:00')};1|{form.format('08:15')};2"
    assert is_counting(read(text), "2025-03-14 08:00", 15, 2)


SIDE_BY_SIDE = [
    "Time;a;;Time;b|{a0};7;;{b0};1|{a1};8;;{b1};2|{a2};9",
    "Time;a;Time.1;b|{a0};7;{b0};1|;;{b1};2",
    "Zeit Nord;a;Zeit Süd;b|{a0};7;{b0};1|{a1};8;{b1};2",
    "Local time;a;Time UTC;b|{a0};7;{b0};1|{a1};8;{b1};2",
    "when;a;;stamp;b|{a0};7;;{b0};1|{a1};8;;{b1};2",
    "a;t;;b;t|7;{a0};;1;{b0}|8;{a1};;2;{b1}",
    "Our logs|t;a;t;c;t;b|{a0};7;{a1};5;{b0};1|{a1};8;{a2};6;{b1};2|Sum;15;;11;;3",
    "Day;Time;a;Day;Time;b|3.2.2025;0:00;7;7.7.2025;0:00;1|3.2.2025;1:00;8;7.7.2025;1:00;2",
    "Year;Month;Day;Hour;a;Year;Month;Day;Hour;b|2025;2;3;0;7;2025;7;7;0;1|2025;2;3;1;8;2025;7;7;1;2",
    "time;a;time;b|1738540800;7;1751846400;1|1738544400;8;1751850000;2",
]
TIMES = {f"a{h}": f"2025-02-03 0{h}:00" for h in range(3)}
TIMES |= {f"b{h}": f"2025-07-07 0{h}:00" for h in range(3)}


@pytest.mark.parametrize("text", SIDE_BY_SIDE)
def test_tables_side_by_side_have_their_own_times(read, text):
    text = text.format(**TIMES)
    assert is_counting(read(text, "b"), "2025-07-07", 60, 2)
    assert read(text, "a").iloc[:1].to_dict() == {pd.Timestamp("2025-02-03"): 7}
    with pytest.raises(InputError, match="'a', .*'b'.*Choose one with `column`"):
        read(text)


def test_like_columns_side_by_side_go_by_their_titles(read):
    text = "Winter;;;Summer|t;v;;t;v|{a0};7;;{b0};1|{a1};8;;{b1};2".format(**TIMES)
    assert is_counting(read(text, "Summer v"), "2025-07-07", 60, 2)
    with pytest.raises(InputError, match="more than one column.*'Winter v', 'Summer v'"):
        read(text, "v")


@pytest.mark.parametrize("header", ["Update time", "Time of max"])
def test_a_time_that_says_more_about_its_row_opens_no_table(read, header):
    text = f"t;a;{header};b|" + "{a0};7;{b0};1|{a1};8;{b1};2".format(**TIMES)
    assert is_counting(read(text, "b"), "2025-02-03", 60, 2)


def test_a_column_of_times_that_may_open_a_table_is_pointed_out(read):
    with pytest.warns(UserWarning, match="right of the column 'when'.*put an empty column"):
        read("t;a;when;b|{a0};7;{b0};1|{a1};8;{b1};2".format(**TIMES), "b")


def test_a_system_reads_tables_side_by_side(tmp_path):
    both = "t;p;;t;heat|2025-01-14;20;;2025-01-15 00:00;8|2025-01-15;30;;2025-01-15 01:00;16"
    sources = {"series": None, "sources": "name,file,column|p,log.csv,p|heat,log.csv,heat"}
    for tables in ({"series": both}, sources | {"log": both}):
        n = read_system(write_tables(tmp_path, fuels="name,price|gas,p", **tables))
        assert n.loads_t.p_set.iloc[:, 0].tolist() == [8, 16]
        assert n.generators_t.marginal_cost["gas"].tolist() == [30, 30]


@pytest.mark.parametrize(
    "text", ["t,v,,|{b0},1,5,6|{b1},2,7,|,,,8", "t;v|{b0};1;;5|{b1};2", "t;v;;|{b0};1;x;4|{b1};2;;"]
)
def test_side_calculations_without_a_header_are_left_out(read, text):
    assert is_counting(read(text.format(**TIMES)), "2025-07-07", 60, 2)


def test_side_calculations_in_a_workbook(tmp_path):
    book, day = openpyxl.Workbook(), dt.datetime(2025, 7, 7)
    for row in [("t", "v"), (day, 1, 9, "mean"), (day.replace(hour=1), 2, 8), (None, None, 17)]:
        book.active.append(row)
    book.save(tmp_path / "log.xlsx")
    assert is_counting(read_series(tmp_path / "log.xlsx"), day, 60, 2)


@pytest.mark.parametrize("text", ["t;v|1;{b0};5|2;{b1};6", "t,v,|{b0},1,5,|{b1},2,5,"])
def test_values_that_have_slipped_past_the_header_are_refused(read, text):
    with pytest.raises(InputError, match="row 2: it has 3 cells, but the header has 2"):
        read(text.format(**TIMES))


@pytest.mark.parametrize(
    ("header", "wanted", "factor"),
    [
        ("GasIndexEUR_MWh", "€/MWh", 1),
        ("BuyPriceDKK_kWh", "€/MWh", 1000),
        ("SpotEurPerMWh", "€/MWh", 1),
        ("PRICEEUR/MWH", "€/MWh", 1),
        ("Tarif€/kWh", "€/MWh", 1000),
        ("PreisCt_kWh", "€/MWh", 10),
        ("Chaleur_MWh", "MWh", 1),
    ],
)
def test_a_currency_that_is_joined_to_a_word(header, wanted, factor):
    unit = stated_unit(header)
    assert unit
    assert conversion(unit, wanted).factor == pytest.approx(factor)
