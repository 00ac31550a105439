"""Data flows one way: describe, formulate, solve, read. Imports point only back along that line."""

import ast
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "pypsa_chp"
LAYERS = [
    *("performance", "network", "constraints", "milp", "solve", "results"),
    *("trading", "exchange", "plot", "report", "io", "cases", "cli"),
]
# The folders within a layer, in the same order. Its loose files may import any of them.
FOLDERS = {
    "network": ["frames", "schema", "read", "loops", "describe", "checks"],
    "solve": ["solvers", "model", "heat_led", "periods", "sizing"],
    "io": ["cells", "times", "series", "system"],
}
# What a layer must not import although it comes earlier, or is a library.
STRANGERS = {
    "performance": {"pypsa", "linopy"},
    "milp": {"pypsa", "linopy", "performance", "network", "constraints"},
    # `verify` is a second opinion only while it shares no code with the model.
    "results": {"linopy", "constraints", "milp", "solve"},
}


def imported_paths(source, package):
    """All that a module imports, inside functions too."""
    paths = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            paths += [alias.name.split(".") for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) + 1 - node.level] if node.level else []
            base = [*base, *filter(None, (node.module or "").split("."))]
            paths += [[*base, alias.name] for alias in node.names]
    return paths


def imports(source, package):
    """The libraries and the layers among them."""
    paths = imported_paths(source, package)
    # The standard library has an `io` too.
    libraries = {path[0] for path in paths} - {PACKAGE.name, *LAYERS}
    return libraries | {path[1] for path in paths if path[0] == PACKAGE.name and len(path) > 1}


def offences(files, forbidden):
    found = {}
    for file in files:
        package = file.relative_to(PACKAGE.parent).parts[:-1]
        if wrong := imports(file.read_text("utf-8"), package) & forbidden:
            found[file.name] = wrong
    return found


def test_every_package_is_a_layer():
    assert {file.parent.name for file in PACKAGE.glob("*/__init__.py")} == set(LAYERS)


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_imports_only_earlier_ones(layer):
    later = set(LAYERS[LAYERS.index(layer) + 1 :])
    assert offences((PACKAGE / layer).rglob("*.py"), later | STRANGERS.get(layer, set())) == {}


@pytest.mark.parametrize("layer", FOLDERS)
def test_a_folder_imports_only_earlier_ones(layer):
    order = FOLDERS[layer]
    assert {file.parent.name for file in (PACKAGE / layer).glob("*/__init__.py")} == set(order)
    wrong = [
        (folder, file.name, path[2])
        for i, folder in enumerate(order)
        for file in (PACKAGE / layer / folder).glob("*.py")
        for path in imported_paths(file.read_text("utf-8"), (PACKAGE.name, layer, folder))
        if path[:2] == [PACKAGE.name, layer] and path[2] in order[i + 1 :]
    ]
    assert wrong == []


def test_verify_does_not_use_the_models_search_for_loops():
    for file in (PACKAGE / "results").rglob("*.py"):
        paths = imported_paths(file.read_text("utf-8"), file.relative_to(PACKAGE.parent).parts[:-1])
        assert [path for path in paths if path[1:3] == ["network", "loops"]] == []


def test_the_shared_modules_import_no_layer():
    assert offences(PACKAGE.glob("[!_]*.py"), {*LAYERS, "pypsa", "linopy"}) == {}


@pytest.mark.parametrize(
    "source",
    [
        "import pypsa_chp.solve.build",
        "from pypsa_chp import solve",
        "from ...solve import build",
        "def late():\n    from pypsa_chp.solve.build import build",
    ],
)
def test_every_way_to_import_is_seen(source):
    assert imports(source, ("pypsa_chp", "milp", "tree")) == {"solve"}
