"""Optima from an independent implementation of the paper's equations (HiGHS, gap 1e-6)."""

import contextlib
import io
from types import SimpleNamespace

import pytest
from commands import solve_batches_in_this_process
from plot_reading import line_classes, text_faults

import pypsa_chp as chp
from pypsa_chp.cli import main
from pypsa_chp.milp.tree.commitments import CommitmentTree
from pypsa_chp.solve.batch import solve_each

pytestmark = pytest.mark.slow
OPTIMA = (4_902_717, 5_022_335, 4_859_978, 5_109_512)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """The four cases are solved once, by the command `study`, which leaves them in `folder`."""
    folder, printed, solved = tmp_path_factory.mktemp("study"), io.StringIO(), {}

    def noted(*arguments):
        for name, outcome in solve_each(*arguments):
            solved[name] = outcome.network, outcome.result
            yield name, outcome

    with pytest.MonkeyPatch.context() as monkeypatch, contextlib.redirect_stdout(printed):
        solve_batches_in_this_process(monkeypatch)
        monkeypatch.setattr("pypsa_chp.cli.solving.solve_each", noted)
        code = main(["study", "--out", str(folder)])
    return SimpleNamespace(code=code, printed=printed.getvalue(), folder=folder, solved=solved)


def test_study_writes_four_verified_cases(study):
    assert study.code == 0
    assert study.printed.count("keeps every limit") == 4
    assert len(list(study.folder.glob("*.nc"))) == len(list(study.folder.glob("*.csv"))) == 4
    assert chp.read_network(study.folder / "case1_joint.nc").objective == pytest.approx(
        4_902_717, rel=0.011
    )


def test_case_3_overloads_line_2_5(study):
    n, _ = study.solved["3 no line limits"]
    ax = chp.plot.network_flow(n)
    assert line_classes(ax)[n.lines.index.get_loc("2-5")] == "overloaded"
    assert text_faults(ax.figure) == []


@pytest.mark.parametrize(("case", "optimum"), list(zip(chp.cases.STUDY, OPTIMA, strict=True)))
def test_the_four_cases(study, case, optimum):
    n, result = study.solved[case.name]
    assert (result.status, result.gap <= 1e-3) == ("optimal", True)
    if case.mode == "joint":
        assert result.bound - 5 <= optimum <= result.cost + 5
    assert result.cost == pytest.approx(optimum, rel=1e-3 if case.mode == "joint" else 5e-3)
    assert chp.costs(n).sum() == pytest.approx(result.cost)
    assert chp.verify(n).empty


def test_a_time_limit_with_a_schedule_says_so(monkeypatch):
    # The clock stands still until the first schedule is found, and then jumps past the limit.
    clock, keep = SimpleNamespace(monotonic=lambda: 0), CommitmentTree._keep

    def keep_and_run_out(search, found):
        keep(search, found)
        clock.monotonic = lambda: 2000

    monkeypatch.setattr("pypsa_chp.milp.solver.time", clock)
    monkeypatch.setattr(CommitmentTree, "_keep", keep_and_run_out)
    n = chp.cases.ieee30()
    result = chp.optimize(n, gap=3e-4, time_limit=1000)
    assert result.status == "time_limit"
    assert result.gap == pytest.approx((result.cost - result.bound) / result.cost)
    assert result.bound < OPTIMA[0] < result.cost + 5
    assert result.gap > 3e-4
    assert chp.verify(n).empty
