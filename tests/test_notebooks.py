import os
import re
from pathlib import Path

import nbformat
import pytest
from jupyter_client import AsyncKernelManager
from jupyter_core.utils import run_sync
from nbclient import NotebookClient

FOLDER = Path(__file__).parents[1] / "notebooks"
NAMES = [
    "1_first_plant",
    "2_four_cases",
    "3_exchange",
    "4_town",
    "5_expansion",
    "6_daily",
    "7_sizing",
]


def read(name):
    return nbformat.read(FOLDER / f"{name}.ipynb", as_version=4)


def check_outputs(notebook):
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any("image/png" in output.get("data", {}) for output in outputs)
    assert [output.text for output in outputs if output.get("name") == "stderr"] == []
    texts = [output.get("text") or output.data["text/plain"] for output in outputs]
    assert not re.search(r"Warning|/(tmp|home|root|work|Users)/", "\n".join(texts))


@pytest.mark.parametrize("name", NAMES)
def test_stored_outputs_are_small_and_clean(name):
    check_outputs(read(name))
    assert (FOLDER / f"{name}.ipynb").stat().st_size < 600_000


@pytest.fixture(scope="module")
def kernel():
    """One for all notebooks, since a new one takes seconds to import PyPSA."""
    manager = AsyncKernelManager()
    environment = {key: value for key, value in os.environ.items() if key != "MPLBACKEND"}
    run_sync(manager.start_kernel)(env=environment)
    yield manager
    run_sync(manager.shutdown_kernel)(now=True)


# What a notebook sets up for itself must not be left over from the one before.
AFRESH = """
import gc, logging, os, pypsa
gc.freeze()
gc.set_threshold(100_000)
logging.disable(logging.NOTSET)
pypsa.options.reset_all()
os.environ.pop("PYPSA_API__LEGACY_STRING_DTYPE", None)
os.chdir({folder!r})
%reset -f
"""


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
def test_notebook_runs(name, tmp_path, kernel):
    notebook = read(name)
    notebook.cells.insert(0, nbformat.v4.new_code_cell(AFRESH.format(folder=str(tmp_path))))
    client = NotebookClient(notebook, km=kernel, timeout=900)
    try:
        check_outputs(client.execute())
    finally:
        client.kc.stop_channels()
    assert list(tmp_path.iterdir()) == []
