"""The model as the paper prints it: weights, and one binary per segment or triangle.

It shares the package's plumbing (ports, starts, zones) and runs on HiGHS with default settings.
"""

import time

import numpy as np
import pandas as pd
import xarray as xr

from pypsa_chp.constraints import commitment, ports, zones
from pypsa_chp.constraints.context import Fleet, Window
from pypsa_chp.network import check_network


def hook(n, snapshots):
    window = Window(n, snapshots)
    fleet = Fleet(window, check_network(n))
    ports.define_port_variables(fleet)
    ports.correct_nodal_balances(fleet)
    commitment.define_transitions(fleet)
    commitment.define_starts_per_day(fleet)
    zones.define_storage_power(window)
    for unit in fleet.units:
        _triangle_method(n.model, unit, window.snapshots)
        _ramps(n.model, unit)


def _of(m, variable, unit):
    return m[f"Link-{variable}"].sel(name=unit.name, drop=True)


def _triangle_method(m, unit, snapshots):
    """Equations (5) and (6)."""
    points, cells = unit.performance.points, unit.performance.cells
    point, cell = pd.RangeIndex(len(points), name="point"), pd.RangeIndex(len(cells), name="cell")
    alpha = m.add_variables(0, 1, coords=[snapshots, point], name=f"alpha {unit.name}")
    beta = m.add_variables(coords=[snapshots, cell], binary=True, name=f"beta {unit.name}")
    touches = xr.DataArray(
        (cells == np.arange(len(points))[:, None, None]).any(axis=2), [point, cell]
    )
    m.add_constraints(alpha <= (beta * touches.astype(float)).sum("cell"))
    m.add_constraints(alpha.sum("point") == _of(m, "status", unit))
    m.add_constraints(beta.sum("cell") == _of(m, "status", unit))
    flows = [_of(m, "p", unit), *(-_of(m, unit.port(o), unit) for o in unit.performance.outputs)]
    for flow, column in zip(flows, [0, *unit.performance.outputs.values()], strict=True):
        m.add_constraints((alpha * xr.DataArray(points[:, column], [point])).sum("point") == flow)


def _ramps(m, unit):
    """Equation (8), with a term for starts and stops where their ramps differ."""
    if np.isinf(unit.ramp_up):
        return
    output = -_of(m, "p1", unit)
    later = {"snapshot": slice(1, None)}
    rise = (output - output.roll(snapshot=1)).isel(later)
    least = unit.performance.least_output()
    for change, ramp, edge, event in (
        (rise, unit.ramp_up, unit.ramp_start, "start_up"),
        (-rise, unit.ramp_down, unit.ramp_stop, "shut_down"),
    ):
        extra = (max(ramp, least) if edge is None else edge) - ramp
        m.add_constraints(change - extra * _of(m, event, unit).isel(later) <= ramp)


def _hold_heat(m, units, heat):
    for unit in (unit for unit in units if unit.heat_bus):
        mw = xr.DataArray(heat[unit.name])
        m.add_constraints(-_of(m, unit.port("heat"), unit) == mw)


def solve(n, gap, time_limit=np.inf, heat=None):
    """Cost, bound and the solver's own time, without building the model or reading results.

    `heat`, in MW by snapshot and unit, makes it the second stage of heat-led operation.
    """
    m = n.optimize.create_model(include_objective_constant=False)
    hook(n, n.snapshots)
    if heat is not None:
        _hold_heat(m, check_network(n), heat)
    highs = m.to_highspy()
    for option, value in {
        "output_flag": False,
        "mip_rel_gap": gap,
        "time_limit": time_limit,
    }.items():
        highs.setOptionValue(option, value)
    started = time.perf_counter()
    highs.run()
    seconds = time.perf_counter() - started
    info = highs.getInfo()
    return {"seconds": seconds, "cost": info.objective_function_value, "bound": info.mip_dual_bound}
