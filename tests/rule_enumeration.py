"""Tiny random plants with start types, limits and two fuels, and their optimum by brute force.

Two CHP units sell their power and dump their heat, over a Sunday and a Monday. Every pattern of on
and off is tried. None of this shares code with the package.
"""

import itertools
import math

import numpy as np
from hand_cases import Site, network
from scipy.optimize import linprog

import pypsa_chp as chp

EVEN, UNEVEN = [8] * 6, [12, 4, 8, 6, 6, 12]
FUELS, NAMES, STEPS = ("gas", "oil"), ("a", "b"), 6
LOW, HIGH = 2, 10
YIELDS = {"fuel": 1, "power": 0.4, "heat": 0.5}
CURVE = chp.PerformanceCurve(**{key: [LOW * share, HIGH * share] for key, share in YIELDS.items()})


def random_plant(rng, hours):
    def unit():
        after = [0, *np.sort(rng.choice([4, 8, 10, 16, 20, 30], rng.integers(3), replace=False))]
        types = [
            {"after_hours": h, "cost": rng.integers(600), "fuel": rng.choice([0, 10, 40])}
            for h in after
        ]
        return {
            "start_types": types if rng.random() < 0.85 else None,
            "initially_on": bool(rng.integers(2)),
            "initial_hours": rng.choice([None, 2, 8, 15]),
            "min_down_hours": rng.choice([0, 0, 10]),
            "max_up_hours": rng.choice([None, None, 12, 20, 30]),
            "start_fuel": rng.choice([0, 5]),
        }

    def limit():
        quantity = rng.choice(["starts", "hours", "running", *YIELDS])
        units = [["a"], ["b"], ["a", "b"], ["a", "b"]][rng.integers(4)]
        per = rng.choice(["snapshot", "day", "day", None])
        if quantity == "running":
            per = "snapshot"
        span = {"snapshot": 1, "day": 24, None: 48}[per]
        full = {"starts": max(span / 16, 1), "hours": max(span, 12), "running": 1}.get(quantity)
        full = len(units) * (full or HIGH * YIELDS[quantity] * span)
        side = "at_most" if rng.random() < 0.6 else "at_least"
        fuel = rng.choice([None, *FUELS]) if quantity == "fuel" else None
        bound = round(full * rng.uniform(0.2, 0.7), 1)
        return {"units": units, "quantity": str(quantity), "per": per, side: bound, "fuel": fuel}

    first = unit()
    return {
        "hours": np.array(hours),
        "fuels": rng.integers(-3, 25, (2, STEPS)),
        "power": rng.choice([-60, -20, 10, 50, 90], STEPS),
        # Twins are solved as one unit that is counted.
        "units": [first, first if rng.random() < 0.3 else unit()],
        "limits": [limit() for _ in range(rng.integers(3))],
    }


def build(plants):
    n = network(plants[0]["hours"], "2026-05-31")
    for number, plant in enumerate(plants):
        site = Site(n, f"{number}/")
        site.market(plant["power"])
        site.zone(0, dissipation=True)
        for fuel, price in zip(FUELS, plant["fuels"], strict=True):
            chp.add_fuel(n, site(fuel), price)
        for name, settings in zip(NAMES, plant["units"], strict=True):
            site.unit(CURVE, name, fuel_bus=list(map(site, FUELS)), **settings)
        for i, limit in enumerate(plant["limits"]):
            names = {"units": list(map(site, limit["units"]))}
            names["fuel"] = limit["fuel"] and site(limit["fuel"])
            chp.add_limit(n, site(f"limit {i}"), **limit | names)
    return n


def optimum(plant):
    """Infinite if there is no schedule. A pattern's cost without the limits is a bound on it."""
    options = [list(_patterns(plant, unit)) for unit in plant["units"]]
    best = math.inf
    for pair in sorted(itertools.product(*options), key=lambda p: p[0]["free"] + p[1]["free"]):
        if pair[0]["free"] + pair[1]["free"] >= best:
            break
        best = min(best, _within_limits(plant, pair))
    return best


def _patterns(plant, unit):
    hours, price = plant["hours"], plant["fuels"].min(axis=0)
    per_mw = hours * (price - YIELDS["power"] * plant["power"])
    for on in map(np.array, itertools.product([0, 1], repeat=STEPS)):
        state, age = unit["initially_on"], unit["initial_hours"]
        if age is None:
            age = 0 if state else math.inf
        starts, mwh, cost = np.zeros(STEPS), np.zeros(STEPS), 0
        for t in range(STEPS):
            if on[t] and not state:
                if age < unit["min_down_hours"]:
                    break
                fitting = [each for each in unit["start_types"] or [] if each["after_hours"] <= age]
                kind = fitting[-1] if fitting else {"cost": 0, "fuel": 0}
                starts[t], mwh[t], cost = 1, unit["start_fuel"] + kind["fuel"], cost + kind["cost"]
            state, age = on[t], (age if on[t] == state else 0) + hours[t]
            if state and age > (unit["max_up_hours"] or math.inf):
                break
        else:
            free = cost + price @ mwh + on @ np.minimum(LOW * per_mw, HIGH * per_mw)
            yield {"on": on, "starts": starts, "mwh": mwh, "cost": cost, "free": free}


def _within_limits(plant, pair):
    """The variables are unit x (gas, oil, fuel that makes output) x snapshot, in MW."""
    hours, basis = plant["hours"], np.eye(6 * STEPS).reshape(2, 3, STEPS, -1)
    days = (hours.cumsum() - hours) // 24
    rows, bounds = [], []
    for limit in plant["limits"]:
        quantity, per = limit["quantity"], limit["per"]
        own = [NAMES.index(name) for name in limit["units"]]
        groups = {"snapshot": np.arange(STEPS), "day": days, None: 0 * days}[per]
        low, high = limit.get("at_least", 0), limit.get("at_most", 1e9)
        for inside in (groups == group for group in set(groups)):
            if quantity in YIELDS:
                parts = [FUELS.index(limit["fuel"])] if limit["fuel"] else [0, 1]
                mw = basis[own][:, parts if quantity == "fuel" else [2]].sum(axis=(0, 1))
                row = (inside * (1 if per == "snapshot" else hours)) @ mw * YIELDS[quantity]
                rows, bounds = [*rows, row, -row], [*bounds, high, -low]
            else:
                flags = sum(pair[u]["starts" if quantity == "starts" else "on"] for u in own)
                if not low <= inside @ (flags * (hours if quantity == "hours" else 1)) <= high:
                    return math.inf
    if not rows:
        return pair[0]["free"] + pair[1]["free"]
    cost = np.tile(np.vstack([plant["fuels"], -YIELDS["power"] * plant["power"]]) * hours, (2, 1))
    ranges = [[(0, None)] * 2 * STEPS + [(LOW * s, HIGH * s) for s in p["on"]] for p in pair]
    mixed = (basis[:, 0] + basis[:, 1] - basis[:, 2]).reshape(2 * STEPS, -1)
    starting = np.concatenate([p["mwh"] / hours for p in pair])
    result = linprog(cost.ravel(), rows, bounds, mixed, starting, ranges[0] + ranges[1])
    assert result.status in (0, 2), result.message
    return result.fun + pair[0]["cost"] + pair[1]["cost"] if result.status == 0 else math.inf
