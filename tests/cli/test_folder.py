"""A run is never lost or mixed up with another: the lock on --out, and writes that fail."""

import errno
import os
import subprocess
import sys
from contextlib import contextmanager

import pytest
from small_tables import write_tables

import pypsa_chp as chp
from pypsa_chp.cli import files, main
from pypsa_chp.cli.folder import claimed, resumable

RESULTS = ["report.html", "results.xlsx", "schedule.csv", "solved.nc"]


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


def earlier_run(folder):
    folder.mkdir()
    for name in RESULTS:
        (folder / name).write_bytes(b"old")
    return folder


def new(path):
    path.write_bytes(b"new")


def no_space(*_, **__):
    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


@contextmanager
def files_of_at_most(size):
    """The system then fails a write as on a full disk."""
    resource = pytest.importorskip("resource")
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def test_a_second_run_is_refused_until_the_first_is_killed(tmp_path, capsys):
    plant, out = write_tables(tmp_path / "plant"), earlier_run(tmp_path / "out")
    first = (
        "import sys, pathlib; from pypsa_chp.cli.folder import claimed\n"
        "with claimed(pathlib.Path(sys.argv[1]), [], []): print(flush=True); input()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", first, out], **pipes) as running:
        running.stdout.readline()
        for _ in range(2):
            assert main(["solve", str(plant), "--out", str(out)]) == 2
            assert "Another run is writing to" in capsys.readouterr().err
        running.kill()
    with claimed(out, RESULTS, []):
        pass
    assert contents(out) == dict.fromkeys(RESULTS, b"old")


def test_old_results_stay_whole_until_there_is_a_new_one(tmp_path, capsys):
    with claimed(earlier_run(tmp_path / "out"), RESULTS, []) as out:
        assert not out.write("solved.nc", no_space)
        assert all((out.path / name).exists() for name in RESULTS)
        assert out.write("schedule.csv", new)
        assert out.write("results.xlsx", new)
    assert contents(out.path) == {"schedule.csv": b"new", "results.xlsx": b"new"}
    assert out.exit_code == 1
    assert "solved.nc: No space left on device." in capsys.readouterr().err


def test_only_a_checkpoint_of_this_run_is_removed(tmp_path):
    (tmp_path / "another").write_bytes(b"old")
    names = ["another", "done", "unfinished"]
    with claimed(tmp_path, [], []) as out, resumable(out, names) as finished:
        new(tmp_path / "done")
        new(tmp_path / "unfinished")
        finished.update(["another", "done"])
    assert contents(tmp_path) == {"another": b"old", "unfinished": b"new"}


def test_a_failed_write_of_a_network_gives_the_systems_cause(tmp_path):
    n, path = chp.read_system(write_tables(tmp_path / "plant")), tmp_path / "n.nc"
    with pytest.raises(OSError, match="File too large") as failure, files_of_at_most(5000):
        chp.write_network(n, path)
    assert failure.value.filename == str(path)
    assert [file.name for file in tmp_path.iterdir()] == ["plant"]


@pytest.mark.slow
def test_a_run_whose_results_cannot_be_written_is_resumed(tmp_path, monkeypatch, capsys):
    plant, out = write_tables(tmp_path / "plant"), earlier_run(tmp_path / "out")
    command = ["solve", str(plant), "--out", str(out), "--horizon", "1", "--lookahead", "0"]
    with monkeypatch.context() as patch:
        patch.setattr(files, "write_network", no_space)
        patch.setattr(files, "write_text", no_space)
        assert main(command) == 1
    said, errors = capsys.readouterr()
    assert errors.count("No space left on device") == 2
    assert all(text in said for text in ("600.00", "Verified", "Run the same command to resume"))
    assert sorted(contents(out)) == ["checkpoint.bin", "results.xlsx", "schedule.csv"]

    assert main(command) == 0
    assert "Window" not in capsys.readouterr().out
    assert sorted(contents(out)) == RESULTS
    assert chp.read_network(out / "solved.nc").objective == pytest.approx(24 * 25)
