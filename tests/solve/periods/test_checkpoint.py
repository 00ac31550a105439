"""A checkpoint holds the windows of one run, and its failure stops none."""

import errno
from pathlib import Path

import numpy as np
import pytest

import pypsa_chp as chp
from pypsa_chp.solve.periods.checkpoint import Checkpoint, Lasting, reserved


def opened(path, inputs=b"a"):
    return Checkpoint(path, lambda: inputs * 32)


def note(checkpoint, window, value):
    checkpoint.append(window, window + 1, True, np.array([value]), np.zeros(1))


def values(path, inputs=b"a"):
    return [x.item() for *_, x, _ in opened(path, inputs).records()]


def test_the_records_of_other_inputs_are_not_resumed(tmp_path):
    first = opened(path := tmp_path / "file")
    with pytest.warns(UserWarning, match="other inputs"):
        second = opened(path, b"b")
    note(second, 0, 20)
    note(first, 0, 10)
    note(first, 1, 11)
    assert values(path, b"b") == [20]


def test_two_runs_on_the_same_inputs_are_not_spliced(tmp_path):
    """Under a time limit they find different schedules, which do not fit at the seam."""
    first, second = opened(path := tmp_path / "file"), opened(path)
    note(first, 0, 10)
    note(second, 0, 20)
    note(first, 1, 11)
    assert values(path) == [10]


def test_a_resumed_run_can_be_resumed(tmp_path):
    for window in range(3):
        note(opened(tmp_path / "file"), window, window)
    assert values(tmp_path / "file") == [0, 1, 2]


def test_a_checkpoint_in_use_is_refused(tmp_path):
    with reserved(tmp_path / "file"):
        with pytest.raises(chp.InputError, match="Another run"), reserved(tmp_path / "file"):
            pass
        with reserved(tmp_path / "other"):
            pass
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("saved", [0, 1])
def test_a_full_disk_warns_once(tmp_path, monkeypatch, saved):
    def full(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    def run():
        checkpoint = earlier or opened(path)
        note(checkpoint, 1, 11)
        note(checkpoint, 2, 12)

    path, earlier = tmp_path / "file", None
    if saved:
        note(earlier := opened(path), 0, 10)
    with monkeypatch.context() as patch:
        patch.setattr(Path, "open", full)
        with pytest.warns(UserWarning, match="checkpoint .*file: No space left") as seen:
            run()
    assert (len(seen), values(path)) == (1, [10] * saved)


def test_a_mistaken_path_is_refused(tmp_path):
    with pytest.raises(chp.InputError, match="cannot be used"):
        opened(tmp_path / "no folder" / "file")


def test_a_lasting_checkpoint_is_left_to_the_caller(tmp_path):
    opened(Lasting(tmp_path / "lasting")).remove()
    opened(tmp_path / "plain").remove()
    assert [file.name for file in tmp_path.iterdir()] == ["lasting"]
