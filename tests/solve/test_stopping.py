"""Gaps and time limits, given as keywords or as the solver's options, and the status."""

import math

import pytest
from small_plants import line, site, town

import pypsa_chp as chp
from pypsa_chp.milp.gap import Gap, relative_gap
from pypsa_chp.milp.solver import Solver
from pypsa_chp.solve import fuel_waste
from pypsa_chp.solve.stopping import Stopping


def stopping(gap=1e-3, absolute_gap=None, time_limit=None, solver="highs", **options):
    return Stopping.of(gap, absolute_gap, time_limit, solver, options)


@pytest.mark.parametrize(
    ("given", "reason", "bound", "status"),
    [
        ({}, "time_limit", 999.5, "optimal"),
        ({}, "time_limit", 990, "time_limit"),
        ({}, "optimal", 990, "feasible"),
        ({}, "node_limit", 990, "feasible"),
        ({}, "optimal", math.nan, "optimal"),
        ({}, "node_limit", math.nan, "feasible"),
        ({"absolute_gap": 10}, "optimal", 990, "optimal"),
        ({"mip_rel_gap": 0.2}, "optimal", 900, "feasible"),
        ({"solver": "glpk", "mipgap": 0.2}, "optimal", math.nan, "feasible"),
    ],
)
def test_the_status_follows_from_the_final_gap(given, reason, bound, status):
    assert stopping(**given).status(reason, 1000, bound) == status


@pytest.mark.parametrize(
    ("cost", "bound", "gap"),
    [(0.05, 0.04, 0.2), (-0.05, -0.06, 0.2), (0, -5, math.inf), (0, -1e-9, 0), (200, 100, 0.5)],
)
def test_the_gap_is_relative_to_the_cost_in_millions_too(cost, bound, gap):
    assert relative_gap(cost, bound) == pytest.approx(gap, abs=1e-8)


def test_the_solver_s_own_options_act_on_the_whole_solve():
    options = {"mip_rel_gap": 1e-5, "mip_abs_gap": 3, "time_limit": 9, "threads": 1}
    stop = Stopping.of(1e-3, None, 20, "highs", options)
    assert (stop.gap, stop.seconds, stop.other_options) == (Gap(1e-5, 3), 9, {"threads": 1})
    assert Stopping.of(1e-3, None, 5, "gurobi", {"timelimit": 9}).seconds == 5


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"gap": 0.05, "solver_options": {"mip_rel_gap": 0.2}}, "Give only one"),
        ({"absolute_gap": -1}, "absolute_gap"),
        ({"search": "tree"}, "search must be one of"),
        ({"horizon": "automatic"}, "horizon"),
        ({"horizon": 1, "executor": 2}, "executor"),
    ],
)
def test_bad_options_are_refused_by_name(options, message):
    with pytest.raises(chp.InputError, match=message):
        chp.optimize(town([10]), **options)


@pytest.mark.slow
def test_a_schedule_that_wastes_fuel_is_mended_although_time_is_up(monkeypatch):
    # Fuel earns money, so the hull's point above the surface is tempting.
    n = site(1, fuel_price=-10)
    n.add("Load", "load", bus="grid", p_set=20)
    chp.add_heat_zone(n, "Town", 10, dissipation=False)
    region = chp.OperatingRegion(
        power=[10, 30, 30, 10], heat=[0, 0, 20, 20], fuel=[30, 70, 110, 50]
    )
    chp.add_unit(n, "chp", region, "gas", "grid", "Town")
    chp.add_unit(n, "boiler", line(1, 5, 0.5), "gas", zones="Town", outages=[1])
    search = fuel_waste.search

    def search_and_run_out(*arguments):
        found = search(*arguments)
        monkeypatch.setattr(Solver, "seconds_left", property(lambda s: 5.0 * (s.watch is None)))
        return found

    monkeypatch.setattr(fuel_waste, "search", search_and_run_out)
    result = chp.optimize(n, time_limit=1000)
    assert result.status == "time_limit"
    # The lower surface at the centre is the mean of the corners 70 and 50.
    assert result.cost == pytest.approx(-600)
    assert chp.verify(n).empty
