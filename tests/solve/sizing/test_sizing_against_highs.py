"""Each step of sizing a long period, on random plants, against HiGHS alone on the whole program."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hand_cases import assert_verified
from seeds import seeds
from small_plants import site

import pypsa_chp as chp
from pypsa_chp.milp.gap import EXACT, Gap
from pypsa_chp.milp.solver import Solver
from pypsa_chp.solve.built_model import BuiltModel
from pypsa_chp.solve.progress import Progress
from pypsa_chp.solve.route import Route
from pypsa_chp.solve.sizing import search
from pypsa_chp.solve.sizing.benders import Benders
from pypsa_chp.solve.sizing.bound import Blocks
from pypsa_chp.solve.sizing.space import Box, SizeSpace
from pypsa_chp.solve.sizing.stretches import Stretches
from pypsa_chp.solve.sizing.tree import split
from pypsa_chp.threads import helpers

HOURS, HIGHS = 12, Solver()
YEAR = 8760 / HOURS
SHAPES = [
    chp.PerformanceCurve(fuel=[10, 20], power=[3, 8], heat=[5, 9]),
    chp.PerformanceCurve(fuel=[8, 14, 20], power=[2, 3, 8], heat=[4, 8, 9]),
    chp.OperatingRegion(power=[3, 8, 6, 2], heat=[0, 0, 9, 4], fuel=[9, 19, 20, 10]),
]
pytestmark = pytest.mark.filterwarnings("ignore:Heat demand goes unserved")
each_seed = pytest.mark.parametrize("seed", seeds(1, 3))


def plant(seed):
    rng = np.random.default_rng(seed)

    def some(**settings):
        return {key: value for key, value in settings.items() if rng.random() < 0.5}

    n = site(HOURS, fuel_price=20)
    chp.add_market(n, "spot", "grid", rng.uniform(10, 90, HOURS).round())
    store = {"storage": 2, "storage_max": 40, "storage_cost": rng.uniform(5, 40) * YEAR}
    store |= some(storage_hours=3, storage_min=1, storage_initial=1.5, dissipation=False)
    chp.add_heat_zone(n, "Town", rng.uniform(2, 12, HOURS).round(1), shortage_price=300, **store)
    rules = some(
        ramp_up=3,
        ramp_down=4,
        min_up_hours=3,
        min_down_hours=2,
        start_up_cost=40,
        stand_by_cost=9,
        start_fuel=2,
        start_types=[{"after_hours": 0, "cost": 10}, {"after_hours": 3, "cost": 50, "fuel": 1}],
        initially_on=False,
        size_min=3,
        build_cost=200 * YEAR,
    )
    rules |= some(power_bonus=15, bonus_hours=5)
    sized = {"size_max": 20, "size_cost": rng.uniform(30, 150) * YEAR}
    chp.add_unit(n, "chp", SHAPES[seed % 3], "gas", "grid", "Town", **sized, **rules)
    pump = chp.PerformanceCurve(fuel=[0.6, 1], heat=[1.8, 3])
    costs = some(size_min=3) | {"size_max": 3, "size_cost": rng.uniform(20, 200) * YEAR}
    chp.add_unit(
        n, "pump", pump, "grid", zones="Town", **costs | some(must_run=[(None, n.snapshots[1])])
    )
    ordinary = {"p_nom_extendable": True, "capital_cost": 40, "efficiency": 0.6}
    n.add("Link", "boiler", bus0="gas", bus1="Town", **ordinary)
    return n


@cache
def built(seed):
    model = BuiltModel(plant(seed))
    space = SizeSpace(model.translation)
    return model, space, Stretches(space.program, np.ones(HOURS)), HIGHS.solve(space.program)


def optimum_in(space, box):
    return HIGHS.solve(space.program.with_columns(space.at, low=box.low, high=box.high)).cost


def around(seed):
    """Sizes away from the optimum, and a box around them."""
    _, space, _, best = built(seed)
    sizes = (1.3 * best.x[space.at] + 3).clip(space.box.low, space.box.high)
    return sizes, space.box.within(
        slice(None), np.where(space.is_whole, 1, 0.7 * sizes), 1.2 * sizes
    )


@each_seed
def test_holding_or_narrowing_the_sizes_keeps_the_optimum(seed):
    (model, space, _, best), (sizes, box) = built(seed), around(seed)
    held = model.plan.tightened(space.held(space.program, sizes))
    assert HIGHS.solve(held).cost == pytest.approx(optimum_in(space, Box(sizes, sizes)))
    narrowed = model.plan.tightened(space.narrowed(space.program, box))
    assert HIGHS.solve(narrowed).cost == pytest.approx(optimum_in(space, box))
    assert optimum_in(space, space.box) == pytest.approx(best.cost)


@each_seed
def test_the_relaxation_is_exact_and_the_blocks_bound_lies_between(seed):
    model, space, timeline, best = built(seed)
    sizes, near = around(seed)
    benders = Benders(space, timeline, 1, sizes, HIGHS, helpers(0))
    blocks = Blocks(space, timeline, [0, 4, 8, HOURS], model.plan.tightened, helpers(0))
    solver = replace(model.tuned(HIGHS), node_limit=50)
    for box, x in ((space.box, best.x), (near, None)):
        relaxed = benders.solve(box, EXACT)
        linear = space.program.with_columns(space.at, low=box.low, high=box.high).relaxed()
        assert relaxed.bound == pytest.approx(HIGHS.solve(linear).cost)
        bound, optimum = blocks.bound(box, relaxed.duals, x, solver, 0), optimum_in(space, box)
        assert relaxed.bound - 1e-3 <= bound <= optimum + 1e-3
        noisy = relaxed.duals * np.random.default_rng(seed).uniform(0, 2, len(relaxed.duals))
        assert blocks.bound(box, noisy, None, solver, 0) <= optimum + 1e-3


@each_seed
def test_a_split_covers_its_box(seed):
    _, space, _, best = built(seed)
    rng, boxes = np.random.default_rng(seed), [space.box]
    for _ in range(12):
        box = boxes.pop(rng.integers(len(boxes)))
        boxes += split(space, box, best.x[space.at]) or [box]
    assert len(boxes) > 6
    points = rng.uniform(space.box.low, space.box.high.clip(max=50), (200, len(space.at)))
    for point in np.where(space.is_whole, points.round(), points):
        assert any(box.holds(point) for box in boxes)


@each_seed
@pytest.mark.parametrize("gap", [1e-3, 0])
def test_the_search_brackets_the_optimum(seed, gap, monkeypatch):
    # No search of the whole comes to its aid, unless the gap is 0.
    monkeypatch.setattr(search, "_SMALL", 0)
    model, space, _, best = built(seed)
    route = Route(model, model.tuned(HIGHS), Gap(gap), Progress(len), None, helpers(0))
    found, _ = route.solve(4, 4, with_bound=True)
    assert space.program.is_solved_by(found.x)
    assert found.bound <= best.cost + 1e-3
    if not gap:
        assert found.cost == pytest.approx(best.cost)
        assert model.write(found) == pytest.approx(chp.accounts(model.translation.n)["cost"].sum())
        assert_verified(model.translation.n)
