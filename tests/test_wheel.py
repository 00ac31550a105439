import subprocess
import sys
from pathlib import Path

import pytest

from pypsa_chp import __version__

ROOT = Path(__file__).parents[1]


@pytest.mark.slow
def test_the_wheel_works_outside_the_checkout(tmp_path):
    def run(*arguments):
        return subprocess.check_output([sys.executable, *arguments], cwd=tmp_path, text=True)

    build = ["-m", "hatchling", "build", "-t", "wheel", "-d", str(tmp_path)]
    subprocess.check_call([sys.executable, *build], cwd=ROOT)
    # Unpacked into the working directory, the wheel comes first on Python's path.
    run("-m", "zipfile", "-e", next(tmp_path.glob("*.whl")).name, ".")
    assert run("-c", "import pypsa_chp; print(pypsa_chp.__file__)").startswith(str(tmp_path))
    assert (tmp_path / "pypsa_chp" / "py.typed").exists()
    assert (tmp_path / f"pypsa_chp-{__version__}.dist-info").exists()
    run("-m", "pypsa_chp", "init", "town")
    run("-m", "pypsa_chp", "solve", "town", "--out", "results", "--gap", "0.05")
    assert (tmp_path / "results" / "report.html").stat().st_size > 10_000
