"""Every shortcut of the search, and every pair of them, against HiGHS alone."""

from dataclasses import dataclass
from functools import cache
from itertools import combinations

import numpy as np
import pytest
from bare_plants import is_schedule, optimum
from bare_systems import STEPS, System
from seeds import seeds

from pypsa_chp.milp import counting, directions, restrictions, scaling, search, strategy, ties
from pypsa_chp.milp.gap import EXACT, Gap
from pypsa_chp.milp.program import NOTHING, Kind, Program, Solution
from pypsa_chp.milp.solver import Solver
from pypsa_chp.milp.tightening import with_running_stores
from pypsa_chp.milp.tree import commitments, integers

SEEDS = 50


def counts(kind):
    return lambda counted, _: (
        counted.program.columns["high"][is_of(counted.program, kind)] > 1
    ).any()


def is_of(program, kind):
    return program.columns["kind"] == kind


# For each path: the function that takes it, and a condition on its arguments after the call.
PATHS = {
    "commitment tree": (commitments.CommitmentTree, "over_commitments", None),
    "integer tree": (integers.IntegerTree, "raise_bound", None),
    "reserve": (strategy, "_in_reserve", None),
    "solver's tree": (strategy, "_by_solver", None),
    "counted power units": (counting.Counted, "__init__", counts(Kind.STATUS)),
    "counted boilers": (counting.Counted, "__init__", counts(Kind.BOILER_STATUS)),
    "twins in order": (search, "in_order", None),
    "independent parts": (search, "_search_apart", None),
    "ties": (ties.Tied, "__init__", lambda tied, original: tied.program is not original),
    "open directions": (directions.Directions, "following", None),
    "whole hours": (strategy, "_from_whole_hours", None),
    "restrictions": (restrictions.Restrictions, "stretch_by_stretch", None),
    "scaling": (scaling.Scale, "gap", None),
    "running stores": (search, "_search", lambda program, *_: program.rows["tightens"].any()),
    "choices": (search, "_search", lambda program, *_: is_of(program, Kind.CHOICE).any()),
    "node limit": (search, "_search", lambda _, solver, *__: solver.node_limit < np.inf),
    "start": (search, "_search", lambda *arguments: arguments[-1] is not None),
}
NEVER_TOGETHER = [
    {"restrictions", "node limit"},
    {"independent parts", "ties"},
    {"whole hours", "start"},
    {"reserve", "start"},
]


@dataclass
class Trial:
    program: Program
    """In ordinary units, as are the solutions' costs and bounds."""
    gap: Gap
    mw: float
    is_limited: bool
    found: Solution
    bounds: np.ndarray
    """Those that were told on the way, and last that of a separate proof."""
    paths: set


def watched(patch):
    """A set that fills with the names of the paths that are taken."""
    taken = set()

    def watch(name, owner, function, condition):
        original = getattr(owner, function)

        def noting(*arguments):
            result = original(*arguments)
            if condition is None or condition(*arguments):
                taken.add(name)
            return result

        patch.setattr(owner, function, noting)

    for name, path in PATHS.items():
        watch(name, *path)
    return taken


def trial(seed):
    rng = np.random.default_rng(seed)

    def chance(share=0.5):
        return bool(rng.random() < share)

    scenarios = 1 + chance(0.7)
    system = System(
        seed,
        twins=chance(0.6),
        boilers=1 + chance(0.7),
        one_start=chance(),
        bent=chance(),
        store=chance(0.8),
        backup=chance(0.9),
        scenarios=scenarios,
        shared_steps=rng.integers(1, STEPS + 1) * chance(),
        zones=(1, 1, 3, 2, 1)[seed % 5],
    )
    mw, money = [(1, 1), (1, 1), (1, 1e-8), (1e-3, 1e-8)][rng.integers(4)]
    program = system.program(mw, money)
    size = len(program.columns)
    if chance(0.7):
        program = with_running_stores(program, range(scenarios * (3 + system.boilers)))
    bounds = []
    solver = Solver(
        watch=lambda _, bound: bounds.append(bound),
        tree=rng.choice(["commitments", "integers", None], p=[0.8, 0.1, 0.1]),
        steps_per_hour=1 + chance(),
        node_limit=3 if chance(0.3) else np.inf,
    )
    solver = solver.within([np.inf, 1e6][seed % 3 == 0])
    gap = Gap(0.02) if chance(0.2) else EXACT
    start = None
    if chance(0.35):
        costs = rng.uniform(0, 1, len(program.columns)) * program.columns["integer"]
        start = Solver().solve(program.with_objective(costs), Gap(1)).x
    with pytest.MonkeyPatch.context() as patch:
        # Small programs are to take the ways of large ones.
        patch.setattr(strategy, "_FEWEST_STATUSES", 1)
        patch.setattr(strategy, "_FIRST_NODES", 2)
        patch.setattr(restrictions, "_STRETCH", 2)
        if chance():
            patch.setattr(search, "shared_out", lambda *_: NOTHING)
        if chance(0.3):
            patch.setattr(commitments, "_MOST_NODES", 1)
            patch.setattr(commitments, "_ROUND", 1)
            patch.setattr(strategy, "_PATIENCE", 0)
            patch.setattr(strategy, "_STALLED", 0)
        paths = watched(patch)
        found = search.search(program, solver, gap, start)
        paths = set(paths)
        if found.x is not None:
            known = found.x if start is None else start
            brief = Solver(tree=solver.tree, node_limit=5)
            bounds.append(search.prove(program, brief, gap, known).bound)
    x = None if found.x is None else found.x[:size]
    if x is not None:
        is_in_mw = is_of(program, Kind.OTHER)[:size]
        x = np.where(is_in_mw, x / mw, x)
    found = Solution(found.status, x, found.cost / money, found.bound / money)
    is_limited = solver.node_limit < np.inf
    return Trial(system.program(), gap, mw, is_limited, found, np.divide(bounds, money), paths)


tried = cache(trial)


def check(trial):
    program, found, best = trial.program, trial.found, optimum(trial.program)
    if best == np.inf:
        assert (found.status, found.x) == ("infeasible", None)
        return
    best, noise = best + program.offset, 1e-6 * abs(best)
    assert found.x is not None
    assert is_schedule(program, found.x, 1e-5 / trial.mw)
    assert found.cost == pytest.approx(program.value(found.x), abs=noise)
    assert max(found.bound, *trial.bounds) - noise <= best <= found.cost + noise
    assert trial.bounds[-1] > -np.inf
    if not trial.is_limited:
        assert found.status == "optimal"
        assert found.cost - found.bound <= trial.gap.allowance(found.cost) + noise


@pytest.mark.parametrize("seed", seeds(8, SEEDS))
def test_the_search_agrees_with_highs_alone(seed):
    check(tried(seed))


@pytest.mark.slow
def test_those_seeds_take_every_pair_of_paths():
    met = {frozenset(pair) for seed in range(SEEDS) for pair in combinations(tried(seed).paths, 2)}
    missing = [set(pair) for pair in combinations(PATHS, 2) if frozenset(pair) not in met]
    assert [pair for pair in missing if pair not in NEVER_TOGETHER] == []


@pytest.mark.parametrize("zones", [2, 3])
def test_heat_that_gains_by_circling_is_kept_from_it(zones):
    program = System(1, store=True, zones=zones).program()
    best = optimum(program) + program.offset
    assert optimum(directions.Directions(program).left_open) + program.offset < best - 1
    exact = search.search(program, Solver(tree="integers"), EXACT)
    assert (exact.cost, exact.bound) == pytest.approx([best] * 2)
    rough = search.search(program, Solver(tree="integers").hurried, EXACT)
    assert is_schedule(program, exact.x)
    assert is_schedule(program, rough.x)
    assert rough.bound - 1e-6 <= best <= rough.cost + 1e-6
    proof = search.prove(program, Solver(tree="integers", node_limit=1000), EXACT, rough.x)
    assert (proof.status, proof.bound) == ("optimal", pytest.approx(best))


@pytest.mark.parametrize("backup", [True, False])
def test_a_fleet_leaves_identical_boilers_free_to_run_together(backup, monkeypatch):
    monkeypatch.setattr(strategy, "_FEWEST_STATUSES", 1)
    program, paths = System(2, boilers=2, backup=backup).program(), watched(monkeypatch)
    found = search.search(program, Solver(tree="commitments"), EXACT)
    assert paths >= {"commitment tree", "counted boilers"}
    assert (found.cost, found.bound) == pytest.approx([optimum(program) + program.offset] * 2)
    assert found.x[is_of(program, Kind.BOILER_STATUS)].reshape(2, -1).sum(axis=0).max() > 1.5
