"""The command line, as a user runs it."""

import os
import signal
import subprocess
import sys

import pandas as pd
import pytest

import pypsa_chp as chp
from pypsa_chp.cli import figures, main
from pypsa_chp.io import read_network, write_network

COMMAND = [sys.executable, "-m", "pypsa_chp"]
RESULTS = ["report.html", "results.xlsx", "schedule.csv", "solved.nc"]


def boiler(folder, demand):
    """A boiler of 80 MW at 80 %, on gas at 20: heat costs 25 per MWh."""
    times = pd.date_range("2025-01-15", periods=len(demand), freq="h")
    tables = {
        "fuels": "name,price\ngas,20",
        "zones": "name,demand\nNorth,heat",
        "units": "name,fuel,zones\n=Boiler,gas,North",
        "points": "unit,fuel,heat\n=Boiler,0,0\n=Boiler,100,80",
        "series": pd.Series(demand, times, name="heat").to_csv(),
    }
    folder.mkdir()
    for name, text in tables.items():
        (folder / f"{name}.csv").write_text(text)
    return folder


def run(*arguments):
    return main([str(argument) for argument in arguments])


def names(folder):
    return sorted(file.name for file in folder.iterdir())


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cli")
    assert run("solve", boiler(folder / "plant", [8, 16]), "--out", folder / "results") == 0
    return folder / "results"


def test_solve_writes_the_network_the_schedule_and_a_report(results):
    assert names(results) == RESULTS
    assert read_network(results / "solved.nc").objective == pytest.approx(24 * 25)
    assert "=Boiler" in (results / "report.html").read_text(encoding="utf-8")


def test_verify_passes_a_schedule_and_fails_a_tampered_one(results, tmp_path, capsys):
    assert run("verify", results / "solved.nc") == 0
    assert "keeps every limit" in capsys.readouterr().out
    n = read_network(results / "solved.nc")
    n.links_t.p0["=Boiler"] *= 0.5
    write_network(n, tmp_path / "tampered.nc")
    assert run("verify", tmp_path / "tampered.nc") == 1
    assert "=Boiler" in capsys.readouterr().out


def test_the_input_is_never_overwritten(results, tmp_path, capsys):
    before = (results / "solved.nc").read_bytes()
    assert run("solve", results / "solved.nc", "--out", results / ".." / "results") == 2
    assert (results / "solved.nc").read_bytes() == before

    plant = boiler(tmp_path / "plant", [8])
    (plant / "sources.csv").write_text("name,file\nprice,../schedule.csv")
    (tmp_path / "schedule.csv").write_text("2025-01-15,5")
    assert run("solve", plant, "--out", tmp_path) == 2
    assert capsys.readouterr().err.count("never overwritten") == 2


@pytest.mark.parametrize(("target", "taken"), [("town", "town/Units.csv"), ("a.xlsx", "a.xlsx")])
def test_init_keeps_a_users_files(tmp_path, target, taken):
    mine = tmp_path / taken
    mine.parent.mkdir(exist_ok=True)
    mine.write_text("mine")
    assert run("init", tmp_path / target) == 2
    assert (names(mine.parent), mine.read_text()) == ([mine.name], "mine")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("solve none.nc --out out", "no such file"),
        ("solve note.csv --out out", "Give the folder"),
        ("solve . --out out", "none of the tables"),
        ("solve none.nc --out out --gap nan", "--gap: must be a number"),
        ("solve none.nc --out out --horizon none --lookahead 6", "needs windows"),
        ("verify note.csv", "not a netCDF"),
        ("study --out note.csv", "is a file"),
        ("study --out note.csv/below", "cannot be written"),
    ],
)
def test_an_error_is_a_short_message(tmp_path, monkeypatch, capsys, arguments, cause):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "note.csv").write_text("hello")
    assert run(*arguments.split()) == 2
    message = capsys.readouterr().err
    assert cause in message
    assert "Traceback" not in message
    assert names(tmp_path) == ["note.csv"]


@pytest.mark.parametrize(("sent", "code"), [(signal.SIGINT, 130), (signal.SIGTERM, 143)])
def test_a_signal_in_mid_write_leaves_no_file(tmp_path, monkeypatch, sent, code):
    def half_save(_, target):
        target.write_bytes(b"half")
        signal.raise_signal(sent)

    monkeypatch.setattr("openpyxl.Workbook.save", half_save)
    assert run("init", tmp_path / "town.xlsx") == code
    assert names(tmp_path) == []


@pytest.mark.slow
def test_an_interrupted_rolling_run_says_how_to_resume(tmp_path, monkeypatch, capsys):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("pypsa_chp.cli.display.Lines.step", interrupt)
    assert run("solve", boiler(tmp_path / "plant", [8] * 200), "--out", tmp_path / "r") == 130
    said = capsys.readouterr().out
    assert "Solving in windows of 72 hours, each looking 12 hours further." in said
    assert "Run the same command to resume." in said

    os.utime(tmp_path / "r" / "checkpoint.bin", (0, 0))
    monkeypatch.setattr("pypsa_chp.cli.display.Lines.begin", interrupt)
    assert run("solve", boiler(tmp_path / "short", [8] * 3), "--out", tmp_path / "r") == 130
    assert "resume" not in capsys.readouterr().out


def test_the_study_table_gives_changes_beside_the_papers():
    first, second, *_ = cases = chp.cases.STUDY
    results = {
        first.name: chp.Result(cost=200, bound=200, gap=0, status="optimal", seconds=1),
        second.name: chp.Result(cost=205, bound=205, gap=0, status="optimal", seconds=1),
    }
    table = figures.study_table(cases, results, {first.name: 50, second.name: 49})
    rows = [" ".join(line.split()) for line in table.splitlines()]
    # The paper's CO2 goes from 7083 to 7188.
    assert "2 no storage 205 +2.50 % +1.34 % 49 -2.00 % +1.48 % 0.000 %" in rows
    assert "4 heat-led failed - +11.02 % - - +8.34 % -" in rows
    assert "reconstructed" in table


@pytest.mark.slow
@pytest.mark.parametrize("example", ["town", "town.xlsx"])
def test_a_new_user_gets_from_init_to_a_report(tmp_path, monkeypatch, capfdbinary, example):
    """The folder takes the whole way through new processes, so the workbook need not."""
    monkeypatch.chdir(tmp_path)
    for arguments in (f"init {example}", f"solve {example} --out r", "verify r/solved.nc"):
        if example == "town":
            done = subprocess.run([*COMMAND, *arguments.split()], capture_output=True)
        else:
            code = run(*arguments.split())
            done = subprocess.CompletedProcess(arguments, code, *capfdbinary.readouterr())
        assert (done.returncode, done.stderr) == (0, b"")
    assert names(tmp_path / "r") == RESULTS


@pytest.mark.slow
def test_an_infeasible_window_keeps_what_was_solved(tmp_path, capsys):
    plant = boiler(tmp_path / "plant", [8, 16, 8, 90])
    assert run("solve", plant, "--out", tmp_path / "once") == 1
    assert names(tmp_path / "once") == []
    assert run("solve", plant, "--out", tmp_path / "r", "--horizon", 2, "--lookahead", 0) == 1
    assert "10 MW short" in capsys.readouterr().err
    n = read_network(tmp_path / "r" / "solved.nc")
    assert n.links_t.p0["=Boiler"].iloc[:2].tolist() == pytest.approx([10, 20])
    assert run("verify", tmp_path / "r" / "solved.nc") == 0
    assert "Only 2 of 4 snapshots" in capsys.readouterr().out


@pytest.mark.slow
def test_a_killed_rolling_run_resumes(tmp_path):
    plant, out = boiler(tmp_path / "plant", [8] * 12), tmp_path / "r"
    command = [*COMMAND, "solve", plant, "--out", out, "--horizon", "1", "--no-bound"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as first:
        next(line for line in first.stdout if line.startswith("Window 1 "))
        first.kill()
    second = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "Resuming" in second.stdout
    assert read_network(out / "solved.nc").objective == pytest.approx(12 * 8 * 25)
    assert not (out / "checkpoint.bin").exists()
