"""What the site needs beyond the pages in docs/. mkdocs.yml names this file."""

import importlib
import re
from pathlib import Path

import griffe
from mkdocs.structure.files import File

ROOT = Path(__file__).parents[1]


def on_files(files, config):
    """Make the README the front page, and add the other files that the pages link to."""
    files.append(File.generated(config, "index.md", abs_src_path=str(ROOT / "README.md")))
    for path in [ROOT / "LICENSE", *ROOT.glob("notebooks/*.ipynb")]:
        address = path.relative_to(ROOT).as_posix()
        files.append(File.generated(config, address, abs_src_path=str(path)))


def on_page_markdown(markdown, **_):
    """Links are written for the repository, where docs/ is a folder of its own."""
    return re.sub(r"\]\((docs|\.\.)/", "](", markdown)


class DeclaredSettings(griffe.Extension):
    """`documenting` adds the settings to a docstring at import, so the source lacks them."""

    def on_function_instance(self, *, func, **_):
        if any(mark.callable_path.endswith(".documenting") for mark in func.decorators):
            imported = getattr(importlib.import_module(func.module.path), func.name)
            func.docstring.value = imported.__doc__
