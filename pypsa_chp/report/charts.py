"""The report's charts as plain data, which the page's script hands to plotly."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import dates

from pypsa_chp.network import step_hours, timezone
from pypsa_chp.plot.balance import NOISE
from pypsa_chp.plot.colors import GENERATION, INK, nth_color, shade
from pypsa_chp.plot.price import usual_prices
from pypsa_chp.plot.stack import ALARM, Stack, read_stack
from pypsa_chp.plot.style import distinct, short
from pypsa_chp.plot.timeline import Timeline, local_times, snapshot_labels
from pypsa_chp.plot.view import View, currency
from pypsa_chp.report.books import Books, heading, in_currency, in_one_currency, money_in, used

Chart = dict[str, Any]
MAX_ZONES = 24
_MAX_BARS, _DURATION_STEPS = 16, (24, 60)
_MONEY_COLORS = {
    "fuel_cost": "#4477aa",
    "co2_cost": "#667080",
    "start_cost": "#e69f00",
    "operating_cost": "#88ccee",
    "power_purchases": "#cc6677",
    "power_sales": "#44aa99",
    "fees": "#882255",
    "subsidies": "#117733",
    "bonus": "#999933",
    "reserve_revenue": "#aa4499",
    "shortage_cost": ALARM,
    "investment": "#332288",
    "heat_sales": "#d55e00",
    "other": "#b9bec6",
}
_FURTHER_COLORS = ("#ddcc77", "#8c613c", "#bbaadd", "#aaddbb", "#ffaabb", "#225555")


def _series(label: str, color: str, values: Any, kind: str = "layer", **look: Any) -> Chart:
    """Four or five digits of the largest value are more than anyone reads off a chart."""
    values = np.asarray(values, dtype=float)
    largest = np.abs(np.nan_to_num(values)).max(initial=0)
    rounded = values.round(0 if largest >= 1e4 else 3 if largest < 1 else 2).tolist()
    compact = [None if not math.isfinite(v) else int(v) if v.is_integer() else v for v in rounded]
    return {"label": label, "color": color, "kind": kind, "values": compact, **look}


def _money_bars(table: pd.DataFrame) -> list[Chart]:
    table = used(table[money_in(table)])
    others = [kind for kind in table if kind not in _MONEY_COLORS]
    colors = _MONEY_COLORS | dict(zip(others, itertools.cycle(_FURTHER_COLORS)))
    return [_series(heading(kind, "").text, colors[kind], values) for kind, values in table.items()]


def _supplier_bars(accounts: pd.DataFrame, product: str, colors: Mapping[str, str]) -> list[Chart]:
    """A series for each maker. Beyond `_MAX_BARS`, the smallest share one.

    What the makers draw themselves, such as a turbine's steam, lies below the axis.
    """
    table = used(accounts[f"{product}_mwh"].unstack(sort=False, fill_value=0))
    drawn = accounts[f"{product}_used_mwh"].unstack(sort=False, fill_value=0)[table.columns]
    small = table.sum().nsmallest(max(table.shape[1] - _MAX_BARS, 0)).index
    labels = distinct(table.columns)
    bars = [
        _series(labels[name], colors.get(name) or nth_color(len(colors) + position), values)
        for position, (name, values) in enumerate(table.drop(columns=small).items())
    ]
    if len(small):
        bars.append(_series(f"{len(small)} others", "#b9bec6", table[small].sum(axis=1)))
    if not used(drawn).empty:
        bars.append(_series("Input of the units", "#d5d8dd", -drawn.sum(axis=1)))
    return [*bars, _series("Total made", INK, table.sum(axis=1), "total")]


def _bars(title: str, unit: str, names: list[str], series: list[Chart]) -> Iterator[Chart]:
    """A chart of stacked bars. A total among the series is read out, but not drawn."""
    total = next((one for one in series if one["kind"] == "total"), None)
    if any(one["kind"] == "layer" for one in series):
        drawn = [one for one in series if one is not total]
        yield {"title": title, "unit": unit, "names": names, "series": drawn, "total": total}


def period_charts(books: Books, view: View) -> Iterator[Chart]:
    """Bars for each month, or for each day of a short schedule."""
    periods, per = books.periods.system, "day" if books.periods.freq == "D" else "month"
    if len(periods) < 2:
        return
    form = "%d %b" if per == "day" else "%b" if periods.index.year.nunique() == 1 else "%b %Y"
    names = list(periods.index.strftime(form))
    product = "heat" if periods["heat_mwh"].any() else "power"
    bars = _supplier_bars(books.periods.accounts, product, view.supplier_colors)
    if books.unserved:
        bars.append(_series("Unserved heat", ALARM, periods["unserved_mwh"]))
    yield from _bars(f"{product.title()} made in each {per}", "MWh", names, bars)
    net = _series("Cost, net of revenue", INK, periods["cost"], "mark")
    title = f"Cost and revenue in each {per}"
    yield from _bars(title, books.currency, names, [*_money_bars(periods), net])
    if periods["net_heat_cost"].notna().any():
        title, unit = heading("net_heat_cost", books.currency)
        bars = [_series(title, GENERATION, periods["net_heat_cost"])]
        yield from _bars(f"{title} in each {per}", unit, names, bars)


def comparison_charts(
    cases: Mapping[str, Books], colors: Mapping[str, str], with_savings: bool = True
) -> Iterator[Chart]:
    names, totals = list(cases), pd.DataFrame([books.totals for books in cases.values()])
    money = currency(*(books.n for books in cases.values()))
    if with_savings and in_one_currency(cases.values()):
        # A payment that a case does not have is 0 there.
        saved = (totals.iloc[0].fillna(0) - totals.fillna(0)).iloc[1:]
        bars = [*_money_bars(saved), _series("All together", INK, saved["cost"], "mark")]
        yield from _bars(f"Saving against {short(names[0])}", money, names[1:], bars)
    sums = [
        books.months.accounts.groupby("component", sort=False).sum() for books in cases.values()
    ]
    accounts = pd.concat(dict(enumerate(sums)))
    yield from _bars("Heat made", "MWh", names, _supplier_bars(accounts, "heat", colors))


def duration_curve(view: View) -> Chart | None:
    """The demand from its highest hour to its lowest, and the mean supply at each demand."""
    heat = [bus for buses in view.heat_areas.values() for bus in buses]
    stack = read_stack(view, heat or view.power_buses)
    if len(view.snapshots) < 2 or np.abs(stack.demand).max() <= NOISE:
        return None
    order = np.argsort(-stack.demand, kind="stable")
    hours = view.n.snapshot_weightings["generators"].loc[view.snapshots].to_numpy()[order]
    # The peak keeps a step of its own.
    count = np.clip(len(order) // 8, *_DURATION_STEPS)
    firsts = np.unique(np.r_[0, np.linspace(1, len(order), count, False).astype(int)])
    lengths = np.add.reduceat(hours, firsts)

    def means(mw: np.ndarray) -> np.ndarray:
        return np.add.reduceat(mw[order] * hours, firsts) / np.where(lengths > 0, lengths, 1)

    return {
        "title": f"Duration curve of the {'heat' if heat else 'power'} demand",
        "unit": "MW",
        "edges": np.r_[0, lengths.cumsum()].round(2).tolist(),
        "series": _stacked(stack, means),
    }


def _stacked(stack: Stack, reduce: Any = np.asarray) -> list[Chart]:
    series = [
        _series(layer.label, layer.color, reduce(layer.mw), kind, hatch=layer.hatch[:1])
        | {"alarm": layer.color == ALARM}
        for kind, layers in (("layer", stack.supply), ("below", stack.uses))
        for layer in layers
    ]
    if np.abs(stack.demand).max() > NOISE:
        series.append(_series("Demand", INK, reduce(stack.demand), "line"))
    return series


def timeline(view: View) -> Chart:
    """Every snapshot of heat, storage, power and prices. The script averages what is in view."""
    zones = list(view.heat_areas)[:MAX_ZONES]
    groups = {
        f"Heat in {name}": view.heat_areas[zone] for zone, name in distinct(zones, 56).items()
    }
    stacks = {title: read_stack(view, buses) for title, buses in groups.items()}
    levels = [
        _series(distinct(zones)[zone], nth_color(position), stack.level, "line")
        for position, (zone, stack) in enumerate(zip(zones, stacks.values(), strict=True))
        if stack.level is not None
    ]
    panels = [(title, "MW", _stacked(stack)) for title, stack in stacks.items()]
    panels.append(("Heat in store", "MWh", levels))
    if view.power_buses:
        power = read_stack(view, view.power_buses)
        panels.append(("Power", "MW", _stacked(power)))
        if power.level is not None:
            stored = [_series("Stored", GENERATION, power.level, "line")]
            panels.append(("Power in store", "MWh", stored))
    panels.append(("Prices", in_currency("¤/MWh", currency(view.n)), list(_prices(view))))
    return {
        **_time_axis(view),
        "panels": [
            {"title": title, "unit": unit, "series": series, "levels": unit == "MWh"}
            for title, unit, series in panels
            if series
        ],
        "zones": [len(zones), len(view.heat_areas)],
    }


def _prices(view: View) -> Iterator[Chart]:
    for price in usual_prices(view):
        if price.values.notna().any():
            yield _series(price.label, price.color, price.values, "line", dotted=price.is_quoted)
        if price.among is not None and price.values.notna().any():
            for word, end in (("lowest", "min"), ("highest", "max")):
                label, values = price.label.replace("median", word), price.among.agg(end, axis=1)
                yield _series(label, shade(price.color, 0.55), values, "line")


def _time_axis(view: View) -> Chart:
    """Where each snapshot begins and ends: in minutes on the local clock, or by position."""
    n, snapshots = view.n, view.snapshots
    steps = Timeline(n, snapshots, average=False)
    edges = np.array([steps.left, steps.right])
    if steps.is_timed:
        edges = np.array([_on_the_clock(view, days) for days in edges])
    return {
        "timed": steps.is_timed,
        "zone": timezone(n),
        "moments": snapshot_labels(n, snapshots),
        "origin": float(edges[0, 0]),
        "lengths": _series("", "", edges[1] - edges[0])["values"],
        "gaps": _series("", "", np.r_[0, edges[0, 1:] - edges[1, :-1]])["values"],
        "hours": _series("", "", step_hours(n).loc[snapshots])["values"],
    }


def _on_the_clock(view: View, days: np.ndarray) -> np.ndarray:
    """A change of the clocks is spread over two hours, so that the axis never runs backwards."""
    utc = pd.Timestamp(dates.get_epoch()) + pd.to_timedelta(days, unit="D").round("s")
    around = [utc + pd.Timedelta(minutes=shift) for shift in np.arange(-57.5, 60, 5)]
    local = [local_times(view.n, times).tz_localize(None).as_unit("s").asi8 for times in around]
    return (np.mean(local, axis=0) / 60).round(2)
