"""Periods and variants on the command line, and following the advice that it gives."""

import multiprocessing
import re
import shlex

import pandas as pd
import pypsa
import pytest
from commands import solve_batches_in_this_process
from small_tables import write_tables

import pypsa_chp as chp
from pypsa_chp.cli import files, main

# The boiler's heat costs 25 per MWh. The first hour has a gap.
HEAT = "time,heat|2025-01-15 00:00,|2025-01-15 01:00,8|2025-01-15 02:00,16|2025-01-15 03:00,4"
BERLIN = "setting,value|timezone,Europe/Berlin"
PERIOD = "--start 2025-01-15T01:00 --end 2025-01-15T03:00"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """The exit code and all that is printed, with single spaces."""
    monkeypatch.chdir(tmp_path)

    def run(line):
        code = main(shlex.split(line))
        return code, re.sub(" +", " ", "".join(capsys.readouterr()))

    return run


def test_variants_get_names_that_can_be_files(tmp_path):
    paths = ["a/Town", "b/town.xlsx", "b/town.nc", "x:y.nc"]
    assert list(files.case_names([tmp_path / path for path in paths])) == [
        *("a Town", "b town", "b town 3", "x_y")
    ]


@pytest.mark.slow
def test_a_period_in_local_time_leaves_out_its_end(run, tmp_path):
    write_tables(tmp_path / "a", series=HEAT, settings=BERLIN)
    code, said = run(f"solve a --out r {PERIOD}")
    assert code == 0
    assert "2 snapshots from 2025-01-15 01:00 up to 2025-01-15 03:00 (Europe/Berlin)" in said
    assert "Cost 600.00\n Fuel cost 600.00\nNet cost of heat [per MWh] 25.00" in said

    code, said = run("solve r/solved.nc --out s --end 2025-01-16")
    assert (code, "Choose a --start and a later --end within that" in said) == (2, True)
    assert run("solve r/solved.nc --out s --start 2025-01-15T02:00 --end 2025-01-15T03:00")[0] == 0
    table = pd.read_csv("s/schedule.csv")
    assert table[["snapshot", "heat"]].to_numpy().tolist() == [["2025-01-15 01:00:00", 16]]


@pytest.mark.slow
def test_variants_are_compared_and_a_failure_loses_no_other(run, tmp_path):
    for name, tables in {
        "today": {},
        "cheap": {"fuels": "name,price|gas,16"},
        "small": {"points": "unit,fuel,heat|Boiler,0,0|Boiler,10,8"},
        "typo": {"fuels": "name,price|gaz,16"},
    }.items():
        write_tables(tmp_path / name, series=HEAT, settings=BERLIN, **tables)
    code, said = run(f"solve today cheap small typo --out r {PERIOD}")
    assert code == 2
    assert "Cost 600.00 480.00" in said
    assert "Saving - 120.00" in said
    assert "cheap is cheaper: it saves 120 (20.00 %) against today, which is exact." in said
    assert "small is left out" in said
    assert "8 MW short at 02:00 CET" in said
    ends = [".nc", "_results.xlsx", "_schedule.csv"]
    written = {name + end for name in ("today", "cheap") for end in ends}
    written |= {"report.html", "comparison.xlsx"}
    assert {file.name for file in (tmp_path / "r").iterdir()} == written
    page = (tmp_path / "r" / "report.html").read_text("utf-8")
    assert re.findall(r"<b>(\w+) is left out", page) == ["typo", "small"]
    assert "Saving against the first case</th><td>–</td><td>120</td>" in page


@pytest.mark.slow
def test_advice_on_variants_over_different_periods(run, tmp_path, monkeypatch):
    solve_batches_in_this_process(monkeypatch)
    write_tables(tmp_path / "a")
    write_tables(tmp_path / "b", settings="setting,value|end,2025-01-15 01:00")
    assert "Give each variant once" in run("solve a b ./a --out r")[1]
    assert "Give --start and --end" in run("solve a b --out r")[1]
    code, said = run("solve a b --out r --start 2025-01-15 --end 2025-01-15T02:00")
    assert (code, "WARNING" in said, "Saving - 0.00" in said) == (0, False, True)


class Reached(BaseException):
    """The command got as far as solving."""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "advice", "cured"),
    [
        ("solve a/units.csv --out r", "Give the folder", "solve a --out r"),
        ("solve a/grid.m --out r", "setting `grid`", "solve a --out r"),
        ("solve a --out a", "Choose another --out", "solve a --out r"),
        ("solve a -o r --horizon none --lookahead 1", "leave out", "solve a -o r --lookahead 1"),
        ("solve n.nc -o r --end 2025-01-15", "Leave out --start and --end", "solve n.nc -o r"),
        ("solve . --out r", "`pypsa-chp init` writes an example", "init 'my town'"),
        ("init a", "Choose a new place", "init b"),
        ("verify n.nc", "Solve it first", None),
    ],
)  # fmt: skip
def test_advice_on_a_command(run, tmp_path, monkeypatch, line, advice, cured):
    def reached(*_, **__):
        raise Reached

    monkeypatch.setattr(chp, "optimize", reached)
    write_tables(tmp_path / "a", settings="setting,value|grid,grid.m")
    (tmp_path / "a" / "grid.m").write_text(
        "mpc.baseMVA = 100;\nmpc.gen = [1 0 0 0 0 1 100 1 500 0];\n"
        "mpc.bus = [1 3 0 0 0 0 1 1 0 110 1 1.1 0.9; 2 1 10 0 0 0 1 1 0 110 1 1.1 0.9];\n"
        "mpc.branch = [1 2 0 0.1 0 45 0 0 0 0 1];"
    )
    if "n.nc" in line:
        n = chp.read_system("a")
        n.set_snapshots([0, 1])
        n.loads_t.p_set.loc[:] = 8.0
        chp.write_network(n, "n.nc")
    code, said = run(line)
    assert (code, advice in said) == (2, True)
    if cured and cured.startswith("init"):
        said, cured = run(cured)[1], None
    with pytest.raises(Reached):
        run(cured or re.search("pypsa-chp (solve .*)", said)[1])


@pytest.mark.slow
def test_advice_on_an_export(run, tmp_path):
    write_tables(tmp_path / "a")
    chp.write_network(chp.read_system("a"), "a.nc")
    assert "a file that ends in .nc" in run("export a.nc --out plain")[1]
    assert "Choose another --out" in run("export a.nc --out a.nc")[1]
    assert "open it with pypsa.Network, and call optimize()" in run("export a.nc --out b.nc")[1]
    plain = pypsa.Network("b.nc")
    plain.optimize(log_to_console=False)
    assert plain.objective == pytest.approx(24 * 25)


def test_advice_on_an_unexpected_error(run, monkeypatch):
    def read_badly(*_):
        raise ZeroDivisionError

    monkeypatch.setattr(files, "read", read_badly)
    code, said = run("solve a --out r")
    assert (code, "Run again with --verbose" in said, "read_badly" in said) == (1, True, False)
    assert "in read_badly" in run("solve a --out r --verbose")[1]


@pytest.mark.slow
def test_advice_on_memory(run, tmp_path, monkeypatch):
    solve = chp.optimize

    def with_memory_for_one_hour(n, **options):
        if len(n.snapshots) > 1 and options["horizon"] != 1:
            raise MemoryError
        return solve(n, **options)

    monkeypatch.setattr(chp, "optimize", with_memory_for_one_hour)
    write_tables(tmp_path / "a")
    said = run("solve a --out r")[1]
    assert ("fewer days with --end" in said, "--horizon" in said) == (True, False)
    assert "leave out --horizon none" in run("solve a --out r --horizon none")[1]
    assert run("solve a --out r --horizon 1")[0] == 0
    assert run("solve a --out r --end 2025-01-15T01:00")[0] == 0


@pytest.mark.slow
def test_an_interrupted_batch_keeps_the_variants_that_have_ended(run, tmp_path, monkeypatch):
    write = files.write_results

    def write_and_interrupt(*arguments):
        write(*arguments)
        raise KeyboardInterrupt

    monkeypatch.setattr(files, "write_results", write_and_interrupt)
    for name in "ab":
        write_tables(tmp_path / name)
    assert run("solve a b --out r")[0] == 130
    (solved,) = (tmp_path / "r").glob("*.nc")
    assert chp.read_network(solved).objective == pytest.approx(24 * 25)
    assert multiprocessing.active_children() == []


@pytest.mark.slow
def test_a_sweep_compares_along_its_first_axis(run, tmp_path, monkeypatch):
    solve_batches_in_this_process(monkeypatch)
    write_tables(tmp_path / "a")
    code, said = run("solve a --out r --vary North.efficiency=0.5,1 --vary gas.price=20,8")
    # 24 MWh of heat take 30 of fuel, and twice that at an efficiency of 0.5.
    assert code == 0
    assert "With gas.price=8, North.efficiency=1 is cheaper: it saves 240 (50.00 %)" in said
    sheet = pd.read_excel("r/comparison.xlsx", nrows=4, index_col=0)
    assert sheet.loc["North.efficiency=1, gas.price=20", ["Cost", "Saving"]].tolist() == [600, 600]
    assert sheet["gas.price"].tolist() == [20, 20, 8, 8]
    assert sheet["Cost"].tolist() == [1200, 600, 480, 240]
    page = (tmp_path / "r" / "report.html").read_text("utf-8")
    assert re.findall('alt="Cost over North.efficiency gas.price=(.*?)"', page) == ["20", "8"]
    assert "North.efficiency=1</th><td>240</td><td>240 to 240</td><td>240</td>" in page
    assert chp.read_network("r/North.efficiency=0.5, gas.price=8.nc").objective == 480


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("a --vary North.storage=1,2 --vary gaz.price=1", "Did you mean 'gas'"),
        ("a --vary North.storage=1,-2", "North.storage=-2: -2 must be at least 0"),
        ("a --vary North.storage", "must be like Town.storage=400,800"),
        ("a --vary North.storage=1,1", "has a value twice"),
        ("a --vary North.storage=1 --vary North.storage=2", "has North.storage twice"),
        (f"a --vary North.storage={','.join(map(str, range(201)))}", "makes 201 cases"),
        ("a.nc --vary North.storage=1,2", "a.nc has none. Give the folder"),
    ],
    ids=range(7),
)
def test_a_wrong_sweep_is_refused_before_any_solve(run, tmp_path, monkeypatch, options, message):
    solve_batches_in_this_process(monkeypatch)
    write_tables(tmp_path / "a")
    code, said = run(f"solve {options} --out r")
    assert (code, message in said, (tmp_path / "r").exists()) == (2, True, False), said


@pytest.mark.slow
def test_a_chosen_size_is_printed_and_has_a_sheet(run, tmp_path):
    # The peak is 16 MW, and each MW costs 1 in these two hours.
    units = "name,fuel,zones,size_max,size_cost|Boiler,gas,North,50,4380"
    write_tables(tmp_path / "a", units=units)
    said = run("solve a --out r")[1]
    assert "Annuities and fixed costs 16.00\nSize of Boiler [MW] 16.00" in said
    row = pd.read_excel("r/results.xlsx", "Sizes and investments").iloc[0].dropna()
    assert row.tolist() == ["Boiler [MW]", "chosen", 16, 0, 0, 16 * 4380]
