"""The package loads each name on first use, and offers what plain imports would."""

import ast
import importlib
import subprocess
import sys
from pathlib import Path

import pytest

import pypsa_chp as chp

ROOT = Path(__file__).parents[1]


def fresh_python(code):
    return subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True)


@pytest.mark.parametrize(
    "code",
    [
        "from pypsa_chp.cli import main; assert main(['--help']) == main(['solve', '-h']) == 0",
        "import pypsa_chp.milp.highs, pypsa_chp.milp.search",
        "import pypsa_chp as chp; assert {*chp.__all__} < {*dir(chp)}; chp.InputError",
    ],
    ids=["help", "solver", "dir"],
)
def test_the_slow_libraries_stay_unloaded(code):
    loaded = fresh_python(f"{code}; import sys; print(*sys.modules)").splitlines()[-1].split()
    assert "pypsa_chp" in loaded
    assert not {"pypsa", "linopy", "pandas", "matplotlib"} & {*loaded}


def test_the_command_shows_the_version():
    shown = fresh_python("from pypsa_chp.cli import main; main(['--version'])")
    assert shown == f"pypsa-chp {chp.__version__}\n"


def test_a_star_import_gives_what_type_checkers_are_told():
    told = {
        alias.name: getattr(importlib.import_module(node.module), alias.name)
        for node in ast.walk(ast.parse(Path(chp.__file__).read_text("utf-8")))
        if isinstance(node, ast.ImportFrom) and node.module.startswith("pypsa_chp")
        for alias in node.names
    }
    given = {}
    exec("from pypsa_chp import *", {}, given)
    assert given == told


@pytest.mark.slow
def test_any_layer_can_be_the_first_to_load():
    """An import cycle can hide behind one order of imports, and the user now picks the order."""
    code = """
import pkgutil, sys
for layer in pkgutil.iter_modules(["pypsa_chp"]):
    for name in [name for name in sys.modules if name.startswith("pypsa_chp")]:
        del sys.modules[name]
    import pypsa_chp
    if layer.name != "__main__":
        print(getattr(pypsa_chp, layer.name).__name__)
"""
    loaded = fresh_python(code).split()
    assert {f"pypsa_chp.{name}" for name in ("cases", "io", "limits", "plot")} < {*loaded}


@pytest.mark.parametrize("name", ["optimise", "read_units", "__main__", "io.series"])
def test_other_names_are_missing(name):
    with pytest.raises(AttributeError, match=f"'pypsa_chp' has no attribute '{name}'"):
        getattr(chp, name)
