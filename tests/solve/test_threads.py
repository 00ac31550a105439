"""A limit on threads holds for all of ours, and threads leave nothing behind."""

import _thread
import logging
import threading
from concurrent.futures import Future, ThreadPoolExecutor

import highspy
import pypsa
import pytest
from bare_periods import roll
from bare_plants import optimum, plant
from bare_systems import System
from small_plants import town

import pypsa_chp as chp
from pypsa_chp.milp import restrictions, strategy
from pypsa_chp.milp.gap import EXACT
from pypsa_chp.milp.search import search
from pypsa_chp.milp.solver import Solver
from pypsa_chp.processes import LocalPool
from pypsa_chp.quiet import logging_from
from pypsa_chp.report import workbook
from pypsa_chp.solve import batch
from pypsa_chp.solve.keywords import Keywords
from pypsa_chp.solve.periods.whole import Windows
from pypsa_chp.threads import result_of


@pytest.fixture
def runs(monkeypatch):
    """For each run of HiGHS: its threads, and how many runs were then under way."""
    seen, running, run = [], [], highspy.Highs.run

    def noted(highs):
        running.append(highs)
        seen.append((highs.getOptionValue("threads")[1], len(running)))
        try:
            outcome = run(highs)
        finally:
            running.remove(highs)
        assert outcome != highspy.HighsStatus.kError
        return outcome

    monkeypatch.setattr(highspy.Highs, "run", noted)
    return seen


@pytest.mark.parametrize("twins", [False, True])
def test_one_thread_does_a_fleet(twins, request, monkeypatch):
    monkeypatch.setattr(strategy, "_FEWEST_STATUSES", 1)
    monkeypatch.setattr(restrictions, "_STRETCH", 2)
    program = System(3, twins=twins).program()
    # This leaves the calling thread with a pool of the default size.
    best, runs = optimum(program) + program.offset, request.getfixturevalue("runs")
    found = search(program, Solver(options={"threads": 1}, tree="commitments"), EXACT)
    assert (found.cost, set(runs)) == (pytest.approx(best), {(1, 1)})


@pytest.mark.parametrize("threads", [1, 2])
def test_a_long_period_keeps_to_its_threads(runs, threads):
    roll(plant(4), Windows(2, 0, 4, 5, 5), Solver(options={"threads": threads}, tree="integers"))
    assert {own for own, _ in runs} == {1}
    assert max(at_once for _, at_once in runs) <= threads


def test_a_batch_shares_its_threads(monkeypatch):
    given = []

    def submit(_, function, *arguments):
        given.extend(arguments[1:2])
        raise OSError

    monkeypatch.setattr("loky.cpu_count", lambda: 2)
    monkeypatch.setattr(LocalPool, "submit", lambda *_: None)
    sizes = [LocalPool(3, threads).threads_each for threads in (None, 1, 5)]
    assert sizes == [None, 1, 2]
    pool = LocalPool(3, 5)
    monkeypatch.setattr(LocalPool, "submit", submit)
    list(batch.solve_each([(0, town([10]), {"solver_options": {"threads": 5}})], pool, None))
    assert given == [{"solver_options": {}, "threads": 2}]


def test_the_defaults_are_those_of_pypsa():
    name, options = "params.optimize.solver_name", "params.optimize.solver_options"
    with pypsa.option_context(name, "nonesuch", options, {"threads": 1}):
        assert Keywords.of(chp.optimize, {}, None, None, False).solver_options == {"threads": 1}
        assert Keywords.of(chp.optimize, {}, {}, None, False, "highs") == ({}, {}, False, "highs")
        with pytest.raises(chp.InputError, match="'nonesuch' is not installed"):
            chp.optimize(pypsa.Network())


@pytest.mark.parametrize("threads", [-1, 1.5, "two"])
def test_threads_must_be_a_count(threads):
    with pytest.raises(chp.InputError, match="threads must be"):
        chp.optimize(pypsa.Network(), threads=threads)


@pytest.mark.parametrize("wait", [result_of, lambda job: list(batch._as_completed([job]))])
def test_an_interrupt_that_wakes_no_lock_ends_a_wait(wait):
    """As Ctrl-C is on Windows. The job ends only if the wait does not."""
    job = Future()
    rescue = threading.Timer(30, job.set_result, [None])
    rescue.start()
    threading.Timer(0.05, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        wait(job)
    rescue.cancel()
    assert not job.done()


def test_solves_that_overlap_give_the_log_level_back():
    logger = logging.getLogger("overlapping")
    logger.setLevel(logging.INFO)
    first, second = (logging_from(logger.name, x) for x in (logging.ERROR, logging.WARNING))
    first.__enter__()
    second.__enter__()
    first.__exit__(None, None, None)
    assert logger.level == logging.WARNING
    second.__exit__(None, None, None)
    assert logger.level == logging.INFO


def test_a_batch_in_threads_leaves_the_callers_settings_alone(monkeypatch):
    monkeypatch.delattr(logging, "disable")
    with ThreadPoolExecutor(1) as thread:
        thread.submit(batch._Caller.here().adopt).result()


@pytest.mark.slow
def test_a_report_in_another_thread_hides_no_unserved_heat_here(tmp_path, monkeypatch):
    n = town([150], zone={"shortage_price": 1000})
    with pytest.warns(UserWarning, match="goes unserved"):
        chp.optimize(n)
    began, may_end, summary = threading.Event(), threading.Event(), workbook._summary

    def slowly(*arguments):
        began.set()
        may_end.wait(30)
        summary(*arguments)

    monkeypatch.setattr(workbook, "_summary", slowly)
    with ThreadPoolExecutor(1) as thread:
        job = thread.submit(chp.report.write_workbook, n, tmp_path / "results.xlsx")
        began.wait(30)
        try:
            # The tests' own filter raises it. `pytest.warns` would clear the other thread's.
            with pytest.raises(UserWarning, match="goes unserved"):
                chp.summary(n)
        finally:
            may_end.set()
        job.result()
