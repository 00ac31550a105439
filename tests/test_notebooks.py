import re
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

FOLDER = Path(__file__).parents[1] / "notebooks"
NAMES = ["1_first_plant", "2_four_cases", "3_exchange", "4_town", "5_expansion"]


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


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
def test_notebook_runs(name, tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND", raising=False)
    client = NotebookClient(read(name), timeout=900, resources={"metadata": {"path": tmp_path}})
    check_outputs(client.execute())
    assert list(tmp_path.iterdir()) == []
