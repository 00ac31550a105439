"""Long periods as bare matrices: bound <= optimum <= cost, and "infeasible" only if it is."""

import time
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import replace
from multiprocessing import get_context

import numpy as np
import pytest
from bare_periods import roll
from bare_plants import Builder, is_schedule, optimum, plant
from bare_systems import System
from seeds import seeds

from pypsa_chp.milp.gap import EXACT, Gap
from pypsa_chp.milp.program import NoScheduleError
from pypsa_chp.milp.solver import Solver
from pypsa_chp.milp.tightening import with_running_stores
from pypsa_chp.solve.periods import drafts
from pypsa_chp.solve.periods import relaxation as guide
from pypsa_chp.solve.periods.rolling import Rolling
from pypsa_chp.solve.periods.whole import Windows
from pypsa_chp.solve.periods.windows import Timeline
from pypsa_chp.solve.progress import Progress


@pytest.mark.parametrize("seed", seeds(3, 20))
def test_the_optimum_is_bracketed_or_proven_not_to_exist(seed):
    rng = np.random.default_rng([1, seed])
    program = plant(
        seed,
        steps=18,
        engines=rng.integers(1, 3),
        ramp=rng.choice([None, 2]),
        store=rng.choice([None, "cyclic", "full"]),
        budget=rng.random() < 0.5,
        boiler=rng.choice([0, 5, np.inf]),
    )
    best = optimum(program)
    windows = Windows(rng.integers(1, 5), rng.integers(0, 3), rng.integers(2, 7), 5, 5)
    arguments = (
        with_running_stores(program, [0]),
        windows,
        Solver(tree=[None, "integers"][seed % 2]),
    )
    if best == np.inf:
        with pytest.raises(NoScheduleError, match="infeasible"):
            roll(*arguments)
        return
    found = roll(*arguments, Gap(1e-3))
    assert is_schedule(program, found.x[: len(program.columns)])
    assert optimum(program.relaxed()) - 1e-4 <= found.bound <= best + 1e-4 <= found.cost + 2e-4


@pytest.mark.parametrize("seed", seeds(0, 2))
def test_given_time_the_gap_of_the_whole_period_closes(seed):
    program = plant(seed, steps=18, store="cyclic", budget=seed == 1)
    found = roll(program, Windows(2, 0, 3, 5, 5), Solver(tree="integers").within(1e6))
    assert (found.cost, found.bound) == pytest.approx([optimum(program)] * 2)


@pytest.mark.parametrize(("size", "in_pieces"), [(10, True), (5000, False)])
def test_only_a_seasonal_store_needs_the_whole_relaxation(monkeypatch, size, in_pieces):
    monkeypatch.setattr(guide, "_SNAPSHOTS", 36)
    monkeypatch.setattr(guide, "_HOURS", [0])
    program = plant(0, steps=144, engines=1, store="cyclic")
    level = program.columns["series"] == np.unique(program.columns["series"])[-2]
    program = program.with_columns(level, high=size)
    with ThreadPoolExecutor(1) as workers:
        found = guide.relax(Timeline(program, np.ones(144)), Solver(), workers)
    assert found.cost == pytest.approx(optimum(program.relaxed()), rel=0.02 if in_pieces else 1e-7)
    assert np.isinf(found.bound) == in_pieces


@pytest.mark.parametrize(("swing", "jumps"), [(0, True), (5, True), (50, False)])
def test_a_jump_at_a_seam_counts_against_how_far_the_level_moves(swing, jumps):
    b = Builder(20)
    level = b.series()
    for t in range(1, 20):
        b.row([(1, level[t]), (-1, level[t - 1])], 0, 0, t)
    x = np.r_[np.full(10, 100), 120 + swing * (np.arange(10) % 2)]
    assert guide.has_jump(Timeline(b.program(), np.ones(20)), x, 10, 20) == jumps


@pytest.mark.slow
def test_other_processes_give_the_same_result():
    arguments = plant(4, steps=24, store="cyclic"), Windows(3, 1, 4, 5, 5), Solver(tree="integers")
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        apart, here = roll(*arguments, executor=pool), roll(*arguments)
    assert (apart.cost, apart.bound) == (here.cost, here.bound)


@pytest.mark.slow
def test_dask_gives_the_same_result():
    distributed = pytest.importorskip("distributed")
    arguments = plant(4, steps=24, store="cyclic"), Windows(3, 1, 4, 5, 5), Solver(tree="integers")
    local = {"host": "127.0.0.1", "dashboard_address": None, "n_workers": 1}
    with distributed.Client(**local) as client:
        apart, here = roll(*arguments, executor=client.get_executor()), roll(*arguments)
    assert (apart.cost, apart.bound) == (here.cost, here.bound)


class AtOnce(Executor):
    def submit(self, function, *arguments):
        job = Future()
        job.set_result(function(*arguments))
        return job


def test_the_bound_so_far_shows_while_the_blocks_are_proven():
    seen, progress = [], Progress(lambda _: None)
    progress.watch = lambda *sums: progress.state.stage == "Proving a bound" and seen.append(sums)
    program = plant(4, steps=12)
    roll(program, Windows(2, 0, 4, 5, 5), Solver(tree="integers"), EXACT, AtOnce(), progress)
    assert len(seen) > 1
    assert all(bound <= cost + 1e-6 for cost, bound in seen)
    assert seen[-1][0] >= optimum(program) - 1e-6


def test_an_interrupt_calls_off_the_jobs_that_wait_on_a_user_s_executor():
    waiting = []

    class Busy(AtOnce):
        def submit(self, *_):
            waiting.append(Future())
            if len(waiting) == 3:
                raise KeyboardInterrupt
            return waiting[-1]

    with pytest.raises(KeyboardInterrupt):
        roll(plant(4, steps=12), Windows(2, 0, 2, 5, 5), Solver(), executor=Busy())
    assert [job.cancelled() for job in waiting[:2]] == [True, True]


@pytest.fixture
def in_parts(monkeypatch):
    """Short periods are to be drafted as long ones are. Lists whether each draft was joined."""
    monkeypatch.setattr(guide, "_SNAPSHOTS", 12)
    monkeypatch.setattr(guide, "_HOURS", [0])
    monkeypatch.setattr(guide, "_MISFIT", np.inf)
    monkeypatch.setattr(drafts, "_WINDOWS", 4)
    monkeypatch.setattr(drafts, "_LEEWAY", 1)
    joined, join = [], Rolling._join

    def noting(rolling, draft, *arguments):
        join(rolling, draft, *arguments)
        joined.append(rolling._schedule.solved == draft.end)

    monkeypatch.setattr(Rolling, "_join", noting)
    return joined


@pytest.mark.parametrize("seed", seeds(1, 3))
def test_parts_that_roll_side_by_side_join_into_one_schedule(seed, in_parts):
    program = plant(seed, steps=36, engines=1, ramp=2, store=["cyclic", "full"][seed % 2])
    found = roll(program, Windows(3, seed % 3, 8, 5, 5), Solver(tree="integers"), Gap(0.02))
    assert any(in_parts)
    assert is_schedule(program, found.x)
    assert found.cost == pytest.approx(program.value(found.x))


def test_a_time_limit_that_is_just_over_still_leaves_a_whole_schedule(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(time, "monotonic", lambda: now[0])

    def tick(line):
        now[0] += 20 * line.startswith("Window")

    program, solver = plant(4, steps=14), Solver(tree="integers").within(100)
    found = roll(program, Windows(2, 0, 4, 5, 5), solver, progress=Progress(tick))
    assert (found.status, now) == ("time_limit", [140])
    assert is_schedule(program, found.x)
    assert found.bound - 1e-4 <= optimum(program)


@pytest.mark.parametrize("seed", seeds(1, 4))
def test_tied_twins_with_a_constant_and_tiny_costs_are_bracketed_too(seed):
    system, money = System(seed, twins=True, scenarios=2, shared_steps=2), [1e-8, 1][seed % 2]
    ordinary = replace(system.program(), offset=-9000)
    program = replace(system.program(money=money), offset=-9000 * money)
    found = roll(program, Windows(1, 1, 2, 5, 5), Solver(tree="integers"))
    assert is_schedule(program, found.x)
    best, floor = (optimum(each) - 9000 for each in (ordinary, ordinary.relaxed()))
    assert floor - 500 <= found.bound / money <= best + 1e-2 <= found.cost / money + 2e-2
