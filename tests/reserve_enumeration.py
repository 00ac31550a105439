"""The optimum of a tiny plant with reserves by brute force, sharing no code with the package.

Beside each unit's pattern and cells, the cell of each of its activated points is tried in turn.
A unit without power is an electric boiler. Each reserve is the keywords of `add_reserve`.
"""

import itertools
import math

import numpy as np
from enumeration import FUEL, HEAT, POWER, _add_unit, _giving_way, _Programme, _unit_options

SIGN = {"up": 1, "down": -1}


def optimum(plant, reserves):
    units = [_giving_way(plant, unit) for unit in plant.units]
    options = [list(_options(plant, unit, reserves)) for unit in units]
    costs = (_dispatch(plant, units, reserves, choice) for choice in itertools.product(*options))
    return min(costs, default=math.inf)


def effort(plant, reserves):
    """The number of linear programmes that `optimum` solves."""
    return math.prod(
        sum(
            len(unit.cells()) ** (len(_groups(unit, reserves)) * sum(c is not None for c in cells))
            for cells in _unit_options(plant, unit)
        )
        for unit in plant.units
    )


def _stages(reserves, way):
    """The hours of each stage of an activation, with the reserves that still last."""
    own = [i for i, reserve in enumerate(reserves) if reserve["direction"] == way]
    ends = sorted({reserves[i]["duration_hours"] for i in own})
    return [
        (end - start, tuple(i for i in own if reserves[i]["duration_hours"] >= end))
        for start, end in itertools.pairwise([0, *ends])
    ]


def _due(reserves, way):
    """For each value of `minutes`, the reserves that share a ramp."""
    own = {i: r.get("minutes") for i, r in enumerate(reserves) if r["direction"] == way}
    return {
        time: tuple(i for i, m in own.items() if m == time or (m and time and m < time))
        for time in own.values()
    }


def _groups(unit, reserves):
    groups = [group for way in SIGN for _, group in _stages(reserves, way)]
    if unit.ramped == HEAT:
        groups += [group for way in SIGN for group in _due(reserves, way).values()]
    return list(dict.fromkeys(groups))


def _options(plant, unit, reserves):
    each = list(itertools.product(unit.cells(), repeat=len(_groups(unit, reserves))))
    for cells in _unit_options(plant, unit):
        for activated in itertools.product(*([()] if cell is None else each for cell in cells)):
            yield cells, activated


def _dispatch(plant, units, reserves, choice):
    steps = len(plant.hours)
    lp = _Programme(steps * (len(units) * (3 + 9 * len(reserves)) + 3 + 4 * len(reserves)))
    nothing = 0 * lp.one
    heat, held, changes = [nothing] * steps, np.zeros((steps, len(reserves), len(lp.one))), {}
    for unit, (cells, activated) in zip(units, choice, strict=True):
        flows = _add_unit(lp, plant, unit, cells)
        for t, (fuel, power, own_heat) in enumerate(flows):
            price = plant.fuel_price if unit.ramped == POWER else plant.power_price
            lp.cost += plant.hours[t] * (price[t] * fuel - plant.power_price[t] * power)
            heat[t] = heat[t] + own_heat
            if cells[t] is None:
                continue
            offers = np.array([lp.variable() for _ in reserves])
            held[t] += offers
            if not _was_on(unit, cells, t):
                # The fuel of a start is no part of the operating point.
                flows[t, FUEL] -= unit.settings.get("start_fuel", 0) / plant.hours[t] * lp.one
            moves = {}
            for group, cell in zip(_groups(unit, reserves), activated[t], strict=True):
                weights = np.array([lp.variable() for _ in cell])
                moves[group] = move = (cell * unit.weather(t)).T @ weights - flows[t]
                called = sum(SIGN[reserves[i]["direction"]] * offers[i] for i in group)
                delivered = move[POWER] if unit.ramped == POWER else -move[FUEL]
                lp.equal += [weights.sum(axis=0) - lp.one, delivered - called]
                added, lost = lp.variable(), lp.variable()
                lp.equal.append(added - lost - move[HEAT])
                changes[t, group] = changes.get((t, group), 0) + np.array([added, lost])
            for way in SIGN:
                for minutes, group in _due(reserves, way).items():
                    swing = SIGN[way] * offers[list(group)].sum(axis=0)
                    swing = swing if unit.ramped == POWER else moves[group][HEAT]
                    _keep_ramps(lp, plant, unit, cells, flows[:, unit.ramped], t, swing, minutes)
    for i, reserve in enumerate(reserves):
        _add_market(lp, plant, reserve, held[:, i])
    _add_zone(lp, plant, reserves, heat, changes)
    return lp.solve()


def _was_on(unit, cells, t):
    return cells[t - 1] is not None if t else unit.settings["initially_on"]


def _keep_ramps(lp, plant, unit, cells, output, t, swing, minutes):
    settings = unit.settings
    up, down = (settings.get(key, math.inf) for key in ("ramp_up", "ramp_down"))
    if minutes:
        lp.at_most(swing, up * minutes / 60)
        lp.at_most(-swing, down * minutes / 60)
        return
    least, hours = (unit.grid * unit.weather(t))[..., unit.ramped].min(), plant.hours
    if not _was_on(unit, cells, t):
        lp.at_most(output[t] + swing, settings.get("ramp_start", max(up * hours[t], least)))
    elif t or "initial_output" in settings:
        rise = output[t] + swing - (output[t - 1] if t else settings["initial_output"] * lp.one)
        lp.at_most(rise, up * hours[t])
        lp.at_most(-rise, math.inf if t == unit.drops_at else down * hours[t])
    if t + 1 < len(cells) and cells[t + 1] is None and t + 1 != unit.trips_at:
        lp.at_most(output[t] + swing, settings.get("ramp_stop", max(down * hours[t + 1], least)))


def _add_market(lp, plant, reserve, held):
    """The period begins at 22:00."""
    begins = 22 + plant.hours.cumsum() - plant.hours
    block = begins // reserve["block_hours"] if "block_hours" in reserve else begins
    for t, total in enumerate(held):
        own = np.flatnonzero(block == block[t])
        lp.equal.append(total - held[own[0]])
        lp.at_most(-total, -reserve["requirement"][t])
        if not reserve["price"][own].any():
            lp.at_most(total, reserve["requirement"][own].max())
        lp.cost -= plant.hours[t] * reserve["price"][t] * total


def _add_zone(lp, plant, reserves, heat, changes):
    zone, steps = plant.zone, len(plant.hours)
    level, backup, waste = ([lp.variable() for _ in range(steps)] for _ in range(3))
    allowed = math.inf if zone["dissipation"] is True else float(zone["dissipation"])
    power = zone.get("storage_power", math.inf) if zone["storage"] else 0
    for t, hours in enumerate(plant.hours):
        charge = heat[t] + backup[t] - waste[t] - zone["demand"][t] / zone["efficiency"] * lp.one
        before, kept = level[t - 1], (1 - zone["storage_loss"] / zone["efficiency"]) ** hours
        if t == 0 and "storage_initial" in zone:
            before, kept = zone["storage_initial"] * lp.one, 1
        lp.equal.append(kept * before + hours * charge - level[t])
        lp.cost += hours * plant.reserve_cost * backup[t]
        today = sum(
            waste[s] * plant.hours[s] for s in range(steps) if plant.days[s] == plant.days[t]
        )
        for way in SIGN:
            stored = drawn = dumped = 0 * lp.one
            lp.at_most(SIGN[way] * charge, power)
            for length, group in _stages(reserves, way):
                into, out_of, cooled, saved = (lp.variable() for _ in range(4))
                added, lost = changes.get((t, group), (0, 0))
                lp.equal += [into + cooled - added, out_of + saved - lost]
                lp.at_most(charge + into, power)
                lp.at_most(out_of - charge, power)
                lp.at_most(saved - waste[t], 0)
                stored, drawn = stored + length * into, drawn + length * out_of
                dumped = dumped + length * cooled
            lp.at_most(today + dumped, allowed)
            for end in (before, level[t]):
                lp.at_most(end + stored, zone["storage"])
                lp.at_most(drawn - end, 0)
