"""The results as an xlsx workbook: totals, accounts by unit and month, and every snapshot."""

from __future__ import annotations

import io
import math
import os
import textwrap
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd
import pypsa
import xlsxwriter

from pypsa_chp.network import step_hours, timezone
from pypsa_chp.plot.timeline import local_times, period_label
from pypsa_chp.plot.view import View, named_networks, require_network
from pypsa_chp.quiet import showing_unserved_heat
from pypsa_chp.report.books import ALL, ENERGY, Books, heading, kinds_of_money, used
from pypsa_chp.report.comparison import Varied, comparisons
from pypsa_chp.report.differences import differences
from pypsa_chp.report.facts import solver_figures
from pypsa_chp.report.hourly import hourly_columns
from pypsa_chp.report.output import writing
from pypsa_chp.report.rules import rule_tables
from pypsa_chp.results.worth import WORTH

_MAX_ROWS, _MAX_COLUMNS = 2**20 - 1, 2**14
_WHOLE, _TENTHS, _CENTS = (f'#,##0{d};-#,##0{d};"–"' for d in ("", ".0", ".00"))
_TIME = "yyyy-mm-dd hh:mm"
_HEAD = {"bold": True, "text_wrap": True, "valign": "top", "bottom": 1, "bg_color": "#dcecf8"}
_TOTAL = {"bold": True, "top": 1}
_ALARM = {"bold": True, "font_color": "#ffffff", "bg_color": "#c1121f"}
_NOTE = {"font_color": "#667080", "font_size": 9}
_SHORTAGE = ("unserved_mwh", "shortage_cost")
_ALIGNMENTS: list[dict[str, Any]] = [{}, {"align": "right"}, {"indent": 1}]
_NOTES = (
    "Revenue is negative, so the kinds of cost add up to the cost.",
    "Net cost of heat: the cost before heat is sold, less penalties and the worth of own loads.",
    "Margin: the worth of a unit's power and heat, less the fees on its power and its own cost.",
)


def write_workbook(
    n: pypsa.Network | Mapping[str, pypsa.Network], path: str | os.PathLike[str]
) -> None:
    """Write the totals, the accounts by unit and month, and every snapshot as an xlsx workbook.

    Times are local. No cell holds a formula, whatever a name looks like. For a dict of networks,
    the workbook compares them with the first instead.
    """
    if isinstance(n, Mapping):
        write_comparison({name: Books(one) for name, one in named_networks(n).items()}, path)
        return
    require_network(n)
    write_books(Books(n), path)


def write_books(books: Books, path: str | os.PathLike[str]) -> None:
    with _workbook(path) as sheets:
        summary = sheets.file.add_worksheet("Summary")
        _accounts(sheets, books)
        for number, (scenario, one) in enumerate(books.scenarios.items(), 1):
            if scenario is not None:
                sheets.notes.append(f"Hourly {number} is the scenario {scenario}.")
            view, suffix = View(one), "" if scenario is None else f" {number}"
            _rules(sheets, view, suffix)
            _hourly(sheets, view, f"Hourly{suffix}")
        _summary(sheets, summary, books)


def write_comparison(
    cases: Mapping[str, Books], path: str | os.PathLike[str], varied: Varied | None = None
) -> None:
    groups, names = list(comparisons(cases, varied)), list(cases)
    table = pd.concat(group.table for group in groups).loc[names].dropna(axis=1, how="all")
    if not any(group.is_appraised for group in groups):
        table = table.filter(regex="^(cost|bound|saving)")
    keys: list[tuple[str, Any, str]] = [("Case", names, "@")]
    for cell, texts in pd.DataFrame([varied[name] for name in names] if varied else []).items():
        numbers = pd.to_numeric(texts, errors="coerce")
        keys.append((cell, texts, "@") if numbers.isna().any() else (cell, numbers, "General"))
    totals = pd.DataFrame([books.totals for books in cases.values()]).fillna(
        dict.fromkeys(kinds := kinds_of_money(cases.values()), 0)
    )
    totals, money = used(totals[["net_heat_cost", "cost", *kinds, *ENERGY]]), groups[0].currency
    with _workbook(path) as sheets:
        page = sheets.table(
            "Comparison",
            [
                *keys,
                *((str(groups[0].heading(c)), v, _form(c, v)) for c, v in table.items()),
            ],
            keys=1,
        )
        notes = [note for group in groups for note in (group.verdict, group.payoff)]
        notes += [note for group in groups for note in group.caveats]
        if np.isinf(table).any(axis=None):
            notes.append("An empty payback beside an extra investment means never.")
        for row, note in enumerate(dict.fromkeys(filter(None, notes)), len(table) + 2):
            sheets.put(page, row, 0, note)
        figures = [(str(heading(c, money)), v, _form(c, v)) for c, v in totals.items()]
        sheets.table("Totals", [("Case", names, "@"), *figures], keys=1)
        if rows := differences([books.n for books in cases.values()]):
            columns = zip(*((title, *values) for title, values in rows), strict=True)
            titled = zip(["Input", *names], columns, strict=True)
            sheets.table("Inputs that differ", [(*each, "@") for each in titled], keys=1)


@contextmanager
def _workbook(path: str | os.PathLike[str]) -> Iterator[_Sheets]:
    # In memory, so that an interrupted run leaves no scratch file of the library's.
    content = io.BytesIO()
    with showing_unserved_heat(), xlsxwriter.Workbook(content, {"in_memory": True}) as file:
        yield _Sheets(file)
    with writing(path) as scratch:
        scratch.write_bytes(content.getvalue())


class _Sheets:
    """Writes tables in one look, and each cell as the type that it is."""

    def __init__(self, file: xlsxwriter.Workbook) -> None:
        self.file, self.notes = file, list(_NOTES)
        self._formats: dict[str, Any] = {}

    def look(self, **properties: Any) -> Any:
        if (key := repr(properties)) not in self._formats:
            self._formats[key] = self.file.add_format(properties)
        return self._formats[key]

    def put(self, page: Any, row: int, column: int, value: Any, **look: Any) -> None:
        if isinstance(value, str):
            # The library takes text between these tags for its own markup.
            text = f" {value}" if value.startswith("<r>") and value.endswith("</r>") else value
            page.write_string(
                row, column, text.encode(errors="replace").decode(), self.look(**look)
            )
        elif math.isfinite(value):
            page.write_number(row, column, round(value, 6) + 0.0, self.look(**look))
        else:
            page.write_blank(row, column, None, self.look(**look))

    def table(
        self,
        name: str,
        columns: Sequence[tuple[str, Any, str]],
        keys: int,
        alarms: Collection[int] = (),
    ) -> Any:
        """Columns of title, values and number format.

        The first `keys` stay in view. Those at the positions `alarms` are red where above 0.
        """
        length = len(columns[0][1])
        if length > _MAX_ROWS - 2 or len(columns) > _MAX_COLUMNS:
            self.notes.append(f"{name} is left out: it is too large for a sheet. See schedule.csv.")
            return None
        page, shaded, owner = self.file.add_worksheet(name), False, None
        for column, (title, values, form) in enumerate(columns):
            if ": " in title and owner != (owner := title.rpartition(": ")[0]):
                shaded = not shaded
            head = _HEAD | {"align": "right" if form not in ("@", _TIME) else "left"}
            self.put(page, 0, column, title, **head | ({"bg_color": "#b9d6ee"} if shaded else {}))
            if form == "@":
                for row, text in enumerate(values, 1):
                    self.put(page, row, column, str(text))
                width = min(max(map(len, map(str, [*title.split(), *values]))), 40) + 3
            else:
                numbers, look = (
                    np.asarray(values, dtype=float),
                    self.look(num_format=form, align=head["align"]),
                )
                rounded = numbers if form == _TIME else numbers.round(4) + 0.0
                for row, value in enumerate(rounded.tolist(), 1):
                    if math.isfinite(value):
                        page.write_number(row, column, value, look)
                digits = len(f"{np.abs(np.nan_to_num(numbers)).max(initial=0):,.2f}")
                width = 18 if form == _TIME else max(digits + 1, 14)
            page.set_column(column, column, width)
            if column in alarms:
                rule = {"type": "cell", "criteria": ">", "value": 0, "format": self.look(**_ALARM)}
                page.conditional_format(1, column, length, column, rule)
        page.set_row(0, 15 * min(max(len(title) for title, _, _ in columns) // 12 + 1, 4) + 3)
        page.freeze_panes(1, keys)
        page.set_landscape()
        page.repeat_rows(0)
        page.repeat_columns(0, keys - 1)
        return page


def _form(column: str, values: Any) -> str:
    if column == "net_heat_cost":
        return _CENTS
    if column == "discount_rate":
        return "0.0%"
    if column.startswith("payback"):
        return _TENTHS
    return _WHOLE if column == "starts" or np.abs(np.nan_to_num(values)).max() >= 1000 else _TENTHS


def _accounts(sheets: _Sheets, books: Books) -> None:
    def sheet(name: str, keys: dict[str, Any], table: pd.DataFrame, total: Any = None) -> Any:
        table = used(table)
        if table.empty:
            return None
        columns = [(title, list(values), "@") for title, values in keys.items()]
        columns += [(str(heading(c, books.currency)), v, _form(c, v)) for c, v in table.items()]
        alarms = [i for i, column in enumerate(table, len(keys)) if column in _SHORTAGE]
        if (page := sheets.table(name, columns, len(keys), alarms)) is None:
            return None
        page.fit_to_pages(1, 0)
        if total is None:
            page.autofilter(0, 0, len(table), len(columns) - 1)
            return page
        for column, (value, (*_, form)) in enumerate(
            zip([ALL, *total[table.columns]], columns, strict=True)
        ):
            sheets.put(page, len(table) + 1, column, value, num_format=form, **_TOTAL)
        return page

    month = "Month" + (f" ({zone})" if (zone := timezone(books.n)) else "")
    units = books.unit_table
    sheet("Units", {"Unit": units.index[:-1]}, units.iloc[:-1], units.iloc[-1])
    money, months = books.money.index.tolist(), books.months
    periods = months.system[["net_heat_cost", "cost", *money, *ENERGY, "starts"]]
    sheet("Months", {month: months.names(periods.index)}, periods, books.totals)
    rows = months.accounts.join(months.units[[*WORTH, "margin", "net_heat_cost"]])
    rows = used(rows.T).T
    names = months.names(rows.index.get_level_values("period"))
    sheet("Accounts", {month: names, "Component": rows.index.get_level_values("component")}, rows)


def _rules(sheets: _Sheets, view: View, suffix: str) -> None:
    for table in rule_tables(view):
        columns = [
            (str(title), values, "@" if i < table.keys else "General")
            for i, (title, *values) in enumerate(zip(table.headings, *table.rows, strict=True))
        ]
        sheets.table(table.title + suffix, columns, table.keys)


def _hourly(sheets: _Sheets, view: View, name: str) -> None:
    n, times = view.n, view.snapshots
    columns: list[tuple[str, Any, str]] = [("Snapshot", times, "@")]
    if isinstance(times, pd.DatetimeIndex):
        local, zone = local_times(n, times), timezone(n)
        days = (local.tz_localize(None) - pd.Timestamp("1899-12-30")) / pd.Timedelta(days=1)
        columns = [(f"Start ({zone or 'no time zone'})", days, _TIME)]
        if zone:
            columns.append(("UTC offset", [f"{z[:3]}:{z[3:5]}" for z in local.strftime("%z")], "@"))
    if ((hours := step_hours(n).loc[times]) != 1).any():
        columns.append(("Length [h]", hours, "General"))
    hourly = hourly_columns(view)
    alarms = [i for i, one in enumerate(hourly, len(columns)) if one.is_alarm]
    for one in hourly:
        form = _WHOLE if not one.unit else _TENTHS if one.unit.startswith("MW") else _CENTS
        is_small = form == _TENTHS and np.abs(one.values).max() < 10
        columns.append((one.title, one.values, _CENTS if is_small else form))
    if page := sheets.table(name, columns, keys=1, alarms=alarms):
        page.autofilter(0, 0, len(times), len(columns) - 1)


def _summary(sheets: _Sheets, page: Any, books: Books) -> None:
    totals, broken = books.totals, len(books.violations)

    def figure(column: str, **look: Any) -> tuple[Any, ...]:
        text, unit = heading(column, books.currency)
        return text, totals[column], unit, look | {"num_format": _form(column, totals[column])}

    def section(title: str) -> list[tuple[Any, ...]]:
        return [(), (title, "", "", _HEAD)]

    rows: list[tuple[Any, ...]] = []
    if books.unserved:
        rows += [(), ("HEAT DEMAND GOES UNSERVED", *figure("unserved_mwh", **_ALARM)[1:])]
    if math.isfinite(totals["net_heat_cost"]):
        rows += [(), figure("net_heat_cost", bold=True, font_size=13)]
    rows += [*section("Cost by kind"), *map(figure, books.money.index), figure("cost", **_TOTAL)]
    if books.foresight:
        rows += [
            (line, "", "", _NOTE)
            for line in textwrap.wrap(books.foresight, 85, break_on_hyphens=False)
        ]
    rows += [*section("Energy"), *map(figure, used(totals[ENERGY].to_frame().T))]
    rows += section("Solver")
    rows += [(key, solver_figures(books.result)[key], "", {}) for key in ("Mode", "Solver status")]
    for title, key, form in (("Lower bound", "bound", _WHOLE), ("Proven gap", "gap", "0.000%")):
        value = books.result.get(key, math.nan)
        rows.append((title, value if math.isfinite(value) else "none", "", {"num_format": form}))
    rows.append(("Broken limits", broken, "", _ALARM if broken else {}))
    sheets.put(page, 0, 0, books.n.name or "Schedule", bold=True, font_size=16)
    sheets.put(page, 1, 0, period_label(books.n, books.snapshots), font_color="#667080")
    for row, cells in enumerate(rows, 2):
        for column, value in enumerate(cells[:3]):
            # An empty text would cut off a long one to its left.
            if value != "" or cells[3] is not _NOTE:
                sheets.put(page, row, column, value, **cells[3], **_ALIGNMENTS[column])
    if books.n.has_scenarios:
        sheets.notes.append("All sheets without a number hold expected values.")
    for row, note in enumerate(sheets.notes, len(rows) + 3):
        sheets.put(page, row, 0, note, **_NOTE)
    for column, width in enumerate((36, 18, 16)):
        page.set_column(column, column, width)
    page.hide_gridlines(2)
    page.fit_to_pages(1, 1)
