import gc
import logging
import os
import signal
import sys

import pytest

# PyPSA looks for a newer release of itself whenever it opens a file.
os.environ["PYPSA_GENERAL__ALLOW_NETWORK_REQUESTS"] = "false"
os.environ["MPLBACKEND"] = "Agg"
# Without its bytecode, each process that a test starts would compile the package anew.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)

for library in ("pypsa", "linopy"):
    logging.getLogger(library).setLevel(logging.ERROR)


def pytest_collection_finish():
    """pandas and xarray make so many small objects that Python spends long looking for garbage."""
    gc.freeze()
    gc.set_threshold(100_000)


@pytest.fixture(scope="session", autouse=True)
def _ctrl_c():
    """A shell starts its background jobs with Ctrl-C ignored."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


@pytest.fixture
def redeclare(monkeypatch):
    """Change the declaration of a column for one test."""
    from dataclasses import replace

    from pypsa_chp.network.schema import columns

    def change(name, **fields):
        changed = [
            replace(c, **fields) if name in c.pattern.split("|") else c for c in columns.COLUMNS
        ]
        monkeypatch.setattr(columns, "COLUMNS", changed)
        columns.declarations.cache_clear()

    yield change
    columns.declarations.cache_clear()
