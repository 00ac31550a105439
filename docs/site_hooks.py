"""What the site needs beyond the pages in docs/. mkdocs.yml names this file."""

import importlib
import re
from pathlib import Path

import griffe
from mkdocs.structure.files import File

ROOT = Path(__file__).parents[1]


def on_files(files, config):
    """Make the README the front page, and add the licence that it links to."""
    for address, name in (("index.md", "README.md"), ("LICENSE", "LICENSE")):
        files.append(File.generated(config, address, abs_src_path=str(ROOT / name)))


def on_page_markdown(markdown, page, **_):
    """Links are written for the repository, where docs/ is a folder of its own."""
    if page.file.src_uri.startswith("notebooks/"):
        return markdown.replace("](../docs/", "](../")
    markdown = markdown.replace("](../README.md", "](index.md").replace(".ipynb)", ".md)")
    return re.sub(r"\]\((docs|\.\.)/", "](", markdown)


class DeclaredSettings(griffe.Extension):
    """`documenting` adds the settings to a docstring at import, so the source lacks them."""

    def on_function_instance(self, *, func, **_):
        if any(mark.callable_path.endswith(".documenting") for mark in func.decorators):
            imported = getattr(importlib.import_module(func.module.path), func.name)
            func.docstring.value = imported.__doc__
