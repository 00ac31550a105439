"""An updated stretch has the optimum of a model that is built anew with those inputs."""

from functools import cache

import numpy as np
import pytest
from small_plants import line, site

import pypsa_chp as chp
from pypsa_chp.milp.gap import EXACT
from pypsa_chp.milp.solver import Solver
from pypsa_chp.solve.built_model import BuiltModel
from pypsa_chp.solve.model.updates import Position, Update

HOURS = 10
NAN = np.nan


def plant(gas=10, price=30, demand=20, sun=5, position=0, premium=5, sell_fee=0, **turbine):
    """Its turbine is slow, so the search adds rows that depend on the demand."""
    n = site(HOURS, gas)
    deviating = {"short_price": price + premium, "long_price": price - premium}
    chp.add_market(n, "spot", "grid", price, 90, 90, 3, sell_fee, position=position, **deviating)
    chp.add_heat_zone(n, "Town", demand, 0.9, 60, 0.02, None, 30, False, shortage_price=70)
    chp.add_heat_source(n, "sun", "Town", sun)
    curve = chp.PerformanceCurve([60, 100], power=[20, 40], heat=[30, 45])
    limits = {"min_up_hours": 4, "min_down_hours": 3, "ramp_up": 8, "ramp_down": 8}
    chp.add_unit(n, "turbine", curve, "gas", "grid", "Town", start_up_cost=200, **limits | turbine)
    chp.add_unit(n, "boiler", line(4, 12, 0.4), "gas", zones="Town")
    return n


@cache
def built():
    return BuiltModel(plant(gas=tuple(range(5, 15)), sun=tuple(range(HOURS)), initially_on=False))


def solved(model, start, past, update):
    part = model.stretch(start, HOURS, past, update)
    found, x = model.solve(part, model.tuned(Solver()), EXACT), past.copy()
    own = part.columns["id"] >= 0
    x[part.columns["id"][own]] = found.x[own]
    return found.cost, x


def no_past(model):
    return np.zeros(len(model.translation.program.columns))


@pytest.mark.parametrize("seed", range(3))
def test_an_update_equals_a_new_model(seed):
    rng = np.random.default_rng(seed)
    price, demand = rng.uniform(-10, 70, HOURS), rng.uniform(0, [20, 45, 80][seed], HOURS)
    position, times = rng.choice([NAN, 0, 25, -5], HOURS), rng.integers(HOURS, size=HOURS)
    out = np.arange(HOURS) == 7
    update = Update(
        prices={"spot": price},
        loads={"Town demand": demand},
        positions={"spot": Position(position, 12, 12)},
        outages={"turbine": out},
        stand_ins=times,
    )
    n = plant(5 + times, price, demand, times, position, 12, outages=out, initially_on=False)
    anew = BuiltModel(n).translation.program
    cost, _ = solved(built(), 0, no_past(built()), update)
    assert cost == pytest.approx(Solver().solve(anew).cost, abs=1e-4)


def test_a_later_stretch_goes_on_from_its_past():
    model, open_market = built(), Position(np.full(HOURS, NAN), 0, 0)
    price = np.array([90, 90, -50, 90, 90, 90, -50, -50, 90, 90.0])
    whole, x = solved(model, 0, no_past(model), Update({"spot": price}, {}, {"spot": open_market}))
    later = Update({"spot": price[2:]}, {}, {"spot": Position(open_market.mw[2:], 0, 0)})
    first = model.stretch(0, 2, x, Update({"spot": price[:2]}))
    before = first.columns["cost"] @ np.where(first.columns["id"] >= 0, x[first.columns["id"]], 0)
    assert before + solved(model, 2, x, later)[0] == pytest.approx(whole, abs=1e-4)


def test_a_trip_overrides_the_minimum_up_time_and_the_ramps():
    model, status = built(), ("Link-status", "turbine")
    demand = {"Town demand": np.full(HOURS, 45.0)}
    _, x = solved(model, 0, no_past(model), Update({"spot": np.full(HOURS, 99.0)}, demand))
    assert x[model.updater.columns("Link-p1", "turbine")[1]] == pytest.approx(-28)
    trip = Update(
        outages={"turbine": np.arange(8) == 0},
        trips={"turbine": 2},
        prices={"spot": np.full(8, 99.0)},
    )
    _, x = solved(model, 2, x, trip)
    assert x[model.updater.columns(*status)][:6].tolist() == [1, 1, 0, 0, 0, 1]


def test_bounds_are_added_to_those_that_were_built():
    model, level = built(), ("Store-e", "Town storage")
    low = np.where(np.arange(HOURS) == HOURS - 1, 55, -np.inf)
    _, x = solved(model, 0, no_past(model), Update(bounds={level: (low, np.full(HOURS, np.inf))}))
    assert x[model.updater.columns(*level)][-1] == pytest.approx(55)


def test_an_update_that_the_structure_cannot_follow_is_refused():
    model = BuiltModel(plant(sell_fee=-20, position=None))
    for update, message in (
        (Update(loads={"Town demand": np.full(HOURS, 21)}), "built for at most 20 MW"),
        (Update(positions={"spot": Position(np.zeros(HOURS), 1, 1)}), "no position to change"),
    ):
        with pytest.raises(chp.InputError, match=message):
            model.stretch(0, HOURS, no_past(model), update)
