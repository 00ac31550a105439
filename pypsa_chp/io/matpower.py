"""Read a MATPOWER case (format version 2) as a grid for DC power flow."""

from __future__ import annotations

import logging
import os
import re
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
import pypsa
from matpowercaseframes.constants import COLUMNS
from matpowercaseframes.reader import parse_file

from pypsa_chp.errors import InputError
from pypsa_chp.io.cells.text import decode, read_bytes
from pypsa_chp.network.frames.carriers import add_carriers
from pypsa_chp.network.frames.empty import empty_network
from pypsa_chp.quiet import logging_from

UNLIMITED_MW = 1e6
"""Stands for a rating of 0. It is finite because PyPSA bases a transformer's reactance on it."""

# The columns that a table must have, and those that PyPSA's importer expects.
_WIDTHS = {"bus": (13, 13), "gen": (10, 21), "branch": (11, 13)}
_ISOLATED = 4
_KEPT = {
    "Bus": ["v_nom", "control", "v_mag_pu_set"],
    "Load": ["bus", "p_set", "q_set"],
    "ShuntImpedance": ["bus", "b"],
    "Line": ["bus0", "bus1", "r", "x", "b", "s_nom", "v_ang_max"],
    "Transformer": [
        "bus0",
        "bus1",
        "r",
        "x",
        "b",
        "s_nom",
        "v_ang_max",
        "tap_ratio",
        "phase_shift",
    ],
}


def read_matpower(path: str | os.PathLike[str], *, fixed_dispatch: bool = False) -> pypsa.Network:
    """Read a MATPOWER .m file. The file is parsed, never run.

    Buses are named by their number and branches by their ends ("2-5", then "2-5 #2"). Whatever
    is out of service is left out. A generator's marginal cost is the mean slope of its cost
    curve between its limits.

    Parameters
    ----------
    fixed_dispatch
        Hold each generator at the output that the file gives, as `n.lpf()` needs. By default the
        generators are free, as `n.optimize()` needs.
    """
    path = Path(path)
    text = _data_statements(decode(read_bytes(path), path)[0], path)
    bus, gen, branch = (_table(text, name, path) for name in _WIDTHS)
    base = (parse_file("baseMVA", text) or [[None]])[0][0]
    if not isinstance(base, int | float) or not 0 < base < np.inf:
        raise InputError(f"{path}: mpc.baseMVA must be a positive number, not {base!r}.")
    if any(row[2:3] != [0] for row in _matrix(text, "dcline", path)):
        raise InputError(f"{path} has DC lines in service. Take them out, and add PyPSA Links.")
    _check_buses(bus, gen, branch, path)
    gen["cost"] = _marginal_costs(_matrix(text, "gencost", path), gen, path)

    bus = bus[bus.BUS_TYPE != _ISOLATED]
    gen = gen[(gen.GEN_STATUS > 0) & gen.GEN_BUS.isin(bus.BUS_I)]
    # Named first, so that a name does not depend on what else is in service.
    branch.index = _branch_names(branch)
    branch = branch[
        (branch.BR_STATUS > 0) & branch.F_BUS.isin(bus.BUS_I) & branch.T_BUS.isin(bus.BUS_I)
    ]
    n = _grid(bus, branch, float(base))
    n.name = path.stem
    _add_generators(n, gen, fixed_dispatch)
    return n


def _data_statements(text: str, path: Path) -> str:
    """The file without comments, and with one matrix row per line, as the parser expects."""
    lines, in_block = [], False
    for number, line in enumerate(text.splitlines(), 1):
        in_block = line.strip() == "%{" or (in_block and line.strip() != "%}")
        code = "" if in_block else re.split("[%#]", line, maxsplit=1)[0]
        if re.search(r"(^|;)\s*mpc(\.(bus|gen|branch|gencost)\s*\(|\s*=)", code):
            raise InputError(
                f"{path}, line {number}: the file changes its data with MATLAB code, which is "
                "never run here. Load it in MATPOWER and write it out with savecase."
            )
        lines.append(code)
    text = re.sub(r"\.\.\..*\n", " ", "\n".join(lines))
    for name, count in Counter(re.findall(r"mpc\.(bus|gen|branch|baseMVA)\s*=", text)).items():
        if count > 1:
            raise InputError(f"{path}: mpc.{name} is set more than once.")
    return text


def _matrix(text: str, name: str, path: Path) -> list[list[float]]:
    opening = re.search(rf"mpc\.{name}\s*=\s*\[", text)
    if opening is None:
        return []
    body, closed, rest = text[opening.end() :].partition("]")
    if not closed or "=" in body:
        raise InputError(f"{path}: mpc.{name} has no closing bracket. Is the file cut short?")
    if not re.match(r"[ \t]*(;|\n|$)", rest):
        raise InputError(f"{path}: mpc.{name} is followed by MATLAB code, which is never run here.")
    # The parser would take a comma for a decimal mark, and join rows that share a line.
    rows = parse_file(name, f"mpc.{name} = [{body.replace(',', ' ').replace(';', chr(10))}];")
    for number, row in enumerate(rows, 1):
        where = f"{path}, mpc.{name}, row {number}"
        for column, value in enumerate(row, 1):
            if isinstance(value, str) or value != value:
                raise InputError(f"{where}, column {column}: {str(value)[:40]!r} is not a number.")
        if len(row) != len(rows[0]) and name != "gencost":
            raise InputError(f"{where} has {len(row)} columns, but row 1 has {len(rows[0])}.")
    return [[float(value) for value in row] for row in rows]


def _table(text: str, name: str, path: Path) -> pd.DataFrame:
    needed, width = _WIDTHS[name]
    rows = _matrix(text, name, path)
    if not rows and (name == "bus" or not re.search(rf"mpc\.{name}\s*=\s*\[", text)):
        raise InputError(f"{path} has no mpc.{name}, so it is not a MATPOWER case of version 2.")
    if rows and len(rows[0]) < needed:
        raise InputError(f"{path}: mpc.{name} has {len(rows[0])} columns, but needs {needed}.")
    padded = [(row + [0.0] * width)[:width] for row in rows]
    table = pd.DataFrame(padded, columns=COLUMNS[name][:width], dtype=float)
    for column in table.columns.intersection(["PD", "GS", "PG", "BASE_KV", "BR_X", "TAP", "SHIFT"]):
        for row in table.index[np.isinf(table[column])]:
            raise InputError(f"{path}, mpc.{name}, row {row + 1}: {column} must be finite.")
    return table


def _check_buses(bus: pd.DataFrame, gen: pd.DataFrame, branch: pd.DataFrame, path: Path) -> None:
    def refuse(name: str, values: pd.Series, wrong: pd.Series, cause: str) -> None:
        for row in values.index[wrong]:
            raise InputError(f"{path}, mpc.{name}, row {row + 1}: {cause.format(values[row])}.")

    is_number = (bus.BUS_I % 1 == 0) & bus.BUS_I.between(0, 1e15)
    refuse("bus", bus.BUS_I, ~is_number, "{:g} is not a bus number")
    refuse("bus", bus.BUS_I, bus.BUS_I.duplicated(), "bus {:.0f} is listed twice")
    refuse("bus", bus.BUS_TYPE, ~bus.BUS_TYPE.isin([1, 2, 3, 4]), "{:g} is not a bus type")
    refuse("branch", branch.RATE_A, branch.RATE_A < 0, "the rating {:g} is negative")
    in_service = gen.GEN_STATUS > 0
    refuse("gen", gen.PMIN, in_service & (gen.PMIN > gen.PMAX), "PMIN {:g} is above PMAX")
    for name, ends in (("gen", gen.GEN_BUS), ("branch", branch.F_BUS), ("branch", branch.T_BUS)):
        refuse(name, ends, ~ends.isin(bus.BUS_I), "bus {:g} is not in mpc.bus")


def _marginal_costs(rows: list[list[float]], gen: pd.DataFrame, path: Path) -> list[float]:
    if not rows:
        return [0.0] * len(gen)
    if len(rows) < len(gen):
        raise InputError(f"{path}: mpc.gencost has {len(rows)} rows for {len(gen)} generators.")
    costs = []
    spans = gen[["PMIN", "PMAX"]].clip(-UNLIMITED_MW, UNLIMITED_MW).to_numpy()
    # Any further rows price reactive power.
    for number, (row, (low, high)) in enumerate(zip(rows, spans, strict=False), 1):
        model, _, _, count, *data = row if len(row) >= 4 else [0.0] * 4
        size = count * (2 if model == 1 else 1)
        least = 4 if model == 1 else 0
        if model not in (1, 2) or not least <= size <= len(data) or not np.isfinite(row).all():
            raise InputError(f"{path}, mpc.gencost, row {number} is not a valid cost curve.")
        data = data[: int(size)]
        if model == 1:
            low, high = max(low, data[0]), min(high, data[-2])
            if high <= low:
                low, high = data[0], data[-2]
            ends = np.interp([low, high], data[::2], data[1::2])
        else:
            ends = np.polyval(data, [low, high])
        costs.append(float(ends[1] - ends[0]) / (high - low) if high > low else 0.0)
    return costs


def _branch_names(branch: pd.DataFrame) -> list[str]:
    seen: Counter[str] = Counter()
    names = []
    for start, end in zip(branch.F_BUS, branch.T_BUS, strict=True):
        name = f"{start:.0f}-{end:.0f}"
        seen[name] += 1
        names.append(name if seen[name] == 1 else f"{name} #{seen[name]}")
    return names


def _grid(bus: pd.DataFrame, branch: pd.DataFrame, base: float) -> pypsa.Network:
    # In a DC model a shunt conductance is a load, but PyPSA's optimisation would ignore it.
    bus = bus.assign(PD=bus.PD + bus.GS, GS=0.0)
    # MATPOWER reads an angle limit of 0 or 360 as none; PyPSA has one limit for both directions.
    angles = branch[["ANGMIN", "ANGMAX"]].abs()
    angles = angles.where((angles > 0) & (angles < 360), np.inf)
    branch = branch.assign(
        RATE_A=branch.RATE_A.replace([0, np.inf], UNLIMITED_MW),
        ANGMIN=-np.inf,
        # PyPSA divides the limit by the reactance, which is negative for a series capacitor.
        ANGMAX=angles.min(axis=1) * np.where(branch.BR_X < 0, -1, 1),
    )
    case = {"bus": bus.to_numpy(), "branch": branch.to_numpy(), "gen": np.empty((0, 21))}
    imported = empty_network()
    # The importer warns of the very gaps that this module closes.
    with logging_from("pypsa", logging.ERROR):
        imported.import_from_pypower_ppc({"version": "2", "baseMVA": base, **case})

    # The importer also keeps columns, such as `status`, that mean something else to PyPSA.
    n = empty_network()
    add_carriers(n, "AC")
    for component, columns in _KEPT.items():
        table = imported.components[component].static
        if table.empty:
            continue
        if "bus0" in columns:
            table = table.set_axis(branch.index[table["original_index"].astype(int)])
        elif "bus" in columns:
            table = table.set_axis([f"{component} {name}" for name in table["bus"]])
        n.add(component, table.index, **table[columns])
    return n


def _add_generators(n: pypsa.Network, gen: pd.DataFrame, fixed_dispatch: bool) -> None:
    if gen.empty:
        return
    buses = [f"{number:.0f}" for number in gen.GEN_BUS]
    span = gen[["PMIN", "PMAX"]].clip(-UNLIMITED_MW, UNLIMITED_MW)
    p_nom = span.abs().max(axis=1)
    per_unit = span.div(p_nom.replace(0, 1), axis=0)
    table = pd.DataFrame(
        {
            "bus": buses,
            "control": n.c.buses.static.control[buses].to_numpy(),
            "p_nom": p_nom,
            "p_min_pu": per_unit.PMIN,
            "p_max_pu": per_unit.PMAX,
            "marginal_cost": gen.cost,
        }
    )
    if fixed_dispatch:
        table = table.assign(p_set=gen.PG, q_set=gen.QG)
    table.index = [f"Generator {row + 1}" for row in gen.index]
    n.add("Generator", table.index, **table)
