"""The electric side of a system: a MATPOWER case, tables of buses and lines, or one bus."""

from __future__ import annotations

from typing import Any

import pandas as pd
import pypsa

from pypsa_chp.io.matpower import UNLIMITED_MW, read_matpower
from pypsa_chp.io.system.book import Book
from pypsa_chp.io.system.problems import Record
from pypsa_chp.network import add_market
from pypsa_chp.network.frames.components import add_new
from pypsa_chp.network.frames.empty import empty_network

SINGLE_BUS = "power"


class Grid:
    """Starts the network, and knows its electric buses."""

    def __init__(self, book: Book) -> None:
        self._book = book
        self.network = self._read_case()
        self.buses = [*self.network.c.buses.static.index, *book.names("buses")]
        self._is_lost = "grid" in book.settings.bad_columns
        self._is_single = not self.buses and not self._is_lost
        if self._is_single:
            self.buses = [SINGLE_BUS]

    def _read_case(self) -> pypsa.Network:
        settings = self._book.settings
        if "grid" in settings.values:
            path = self._book.folder / settings.values["grid"].replace("\\", "/")
            self._book.files.add(path.resolve())
            with settings.blaming("grid"):
                return read_matpower(path)
        else:
            for key in [key for key in ("grid_load", "grid_generators") if key in settings.values]:
                settings.fail(key, "this needs the setting `grid`.")
        return empty_network()

    def bus(self, record: Record, column: str) -> str | None:
        """The bus that a cell names. With only one bus, the cell may be empty."""
        name = record.values.get(column)
        if column in record.bad_columns or self._is_lost:
            record.fail(column)
        elif name is None and len(self.buses) > 1:
            record.fail(column, "the system has a grid, so a bus is needed.")
        elif name is None:
            name = self.buses[0]
        else:
            kind = "a bus"
            if self._is_single:
                kind += f" (with no table 'buses', the only one is {SINGLE_BUS!r})"
            self._book.refer(record, column, name, self.buses, kind, "buses")
        if name not in self.network.c.buses.static.index:
            record.fail(column)
        return name

    def build(self) -> None:
        """Add buses, lines, loads, generators and markets. The snapshots must be set."""
        n, records = self.network, self._book.records
        self._adapt_case()
        self._hand_over_heat_sources()
        if self._is_single and self._uses_power():
            add_new(n, "The system", "Bus", SINGLE_BUS, carrier="AC")
        for record in records["buses"]:
            self._add(record, "Bus", {"v_nom": "v_nom", "x": "x", "y": "y"}, carrier="AC")
        for record in records["lines"]:
            self._add_line(record)
        for record in records["loads"]:
            bus = self.bus(record, "bus")
            self._add(record, "Load", {"demand": "p_set"}, bus=bus, carrier="AC")
        for record in records["generators"]:
            renamed = {"capacity": "p_nom", "availability": "p_max_pu"}
            renamed["marginal_cost"] = "marginal_cost"
            bus = self.bus(record, "bus")
            self._add(record, "Generator", renamed, bus=bus, carrier="other generation")
        for record in records["markets"]:
            record.values["bus"] = self.bus(record, "bus")
            if record.is_valid:
                with record.blaming("name"):
                    add_market(n, **record.values)

    def _hand_over_heat_sources(self) -> None:
        """A generator whose bus is a zone makes heat."""
        records, zones = self._book.records, set(self._book.names("zones")) - set(self.buses)
        for record in [r for r in records["generators"] if r.values.get("bus") in zones]:
            given = record.values
            record.values = {"name": given.get("name"), "zone": given["bus"]}
            record.values["available"] = given.get("capacity", 0) * given.get("availability", 1)
            record.values["price"] = given.get("marginal_cost", 0)
            records["heat_sources"].append(record)
        records["generators"] = [r for r in records["generators"] if "zone" not in r.values]

    def _uses_power(self) -> bool:
        """A system of boilers alone gets no bus that nothing is connected to."""
        records = self._book.records
        units = [record.values for record in records["units"]]
        return (
            any(records[table] for table in ("lines", "loads", "generators", "markets"))
            or any("power" in point.values for point in records["points"])
            or any(u["fuel"] == SINGLE_BUS for u in units if "fuel" in u)
            or any(unit.keys() & {"power_bus", "p_max"} for unit in units)
        )

    def _adapt_case(self) -> None:
        n, settings = self.network, self._book.settings.values
        if not settings.get("grid_generators", True):
            n.remove("Generator", n.c.generators.static.index)
        factor = settings.get("grid_load", 1.0)
        if isinstance(factor, pd.Series):
            n.c.loads.dynamic["p_set"] = pd.DataFrame(
                factor.to_numpy()[:, None] * n.c.loads.static.p_set.to_numpy(),
                n.snapshots,
                n.c.loads.static.index,
            )
        else:
            n.c.loads.static["p_set"] *= factor

    def _add_line(self, record: Record) -> None:
        start, end = self.bus(record, "from_bus"), self.bus(record, "to_bus")
        if record.is_valid and start == end:
            record.fail("to_bus", f"the line starts and ends at {start!r}.")
        if record.values.get("reactance") == 0:
            record.fail("reactance", "a reactance must not be 0.")
        record.values.setdefault("capacity", UNLIMITED_MW)
        renamed = {"reactance": "x", "resistance": "r", "capacity": "s_nom"}
        self._add(record, "Line", renamed, bus0=start, bus1=end, carrier="AC")

    def _add(self, record: Record, component: str, renamed: dict[str, str], **fixed: Any) -> None:
        if record.values.get("v_nom") == 0:
            record.fail("v_nom", "a voltage must be above 0.")
        if record.is_valid:
            given = {
                new: record.values[old] for old, new in renamed.items() if old in record.values
            }
            with record.blaming("name"):
                add_new(self.network, component, component, record.values["name"], **given, **fixed)
