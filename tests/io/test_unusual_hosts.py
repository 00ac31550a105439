"""The readers where Python or PyPSA is set up in another way than usual."""

import sys
from pathlib import Path

import pypsa
import pytest

import pypsa_chp as chp

SAVED = Path(__file__).parents[1] / "data" / "format2.nc"
CAPACITOR = """function mpc = two
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [1 3 0 0 0 0 1 1 0 20 1 1.1 0.9; 2 1 90 0 0 0 1 1 0 20 1 1.1 0.9];
mpc.gen = [1 0 0 0 0 1 100 1 200 0; 2 0 0 0 0 1 100 1 200 0];
mpc.branch = [1 2 0 -0.2 0 500 0 0 0 0 1 -9 9];
mpc.gencost = [2 0 0 2 0 0; 2 0 0 2 1 0];
"""


@pytest.mark.parametrize("fault", ["no interpreter", "no such program", "broken environment"])
def test_a_sound_file_opens_when_the_probe_cannot_start(fault, monkeypatch, tmp_path):
    if fault == "broken environment":
        monkeypatch.setenv("PYTHONHOME", str(tmp_path))
    else:
        monkeypatch.setattr(sys, "executable", str(tmp_path / "gone") * (fault != "no interpreter"))
    with pytest.warns(UserWarning, match="could not start"):
        assert chp.read_network(SAVED).has_scenarios
    (tmp_path / "text.nc").write_text("no network")
    with pytest.warns(UserWarning, match="start"), pytest.raises(chp.InputError, match="damaged"):
        chp.read_network(tmp_path / "text.nc")


@pytest.mark.slow
def test_the_new_components_api_of_pypsa(tmp_path):
    """The grid has a series capacitor, whose 9 degrees let 100 MW x 0.157 / 0.2 through."""
    chp.io.write_example(tmp_path / "town")
    (tmp_path / "two.m").write_text(CAPACITOR.replace("; ", ";\n"))
    with pypsa.option_context("api.new_components_api", True):
        assert len(chp.read_system(tmp_path / "town").snapshots) == 24
        cost = chp.optimize(chp.read_matpower(tmp_path / "two.m")).cost
    assert cost == pytest.approx(90 - 78.54, abs=0.01)
