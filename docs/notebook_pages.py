"""Show the notebooks on the site, with the outputs that they have stored. A hook of mkdocs."""

import base64
import json
import re
from pathlib import Path

from mkdocs.structure.files import File

NOTEBOOKS = sorted((Path(__file__).parents[1] / "notebooks").glob("*.ipynb"))


def on_config(config):
    pages = [f"notebooks/{path.stem}.md" for path in NOTEBOOKS]
    config.nav.insert(1, {"Notebooks": pages})


def on_files(files, config):
    for path in NOTEBOOKS:
        images = {}
        cells = json.loads(path.read_text("utf-8"))["cells"]
        parts = [part for cell in cells for part in _parts(cell, path.stem, images)]
        page = "\n\n".join([*parts, f"[Download this notebook]({path.name})"])
        for name, content in {f"{path.stem}.md": page, **images}.items():
            files.append(File.generated(config, f"notebooks/{name}", content=content))
        files.append(File.generated(config, f"notebooks/{path.name}", abs_src_path=str(path)))


def _parts(cell, stem, images):
    """A cell as Markdown. Its pictures go into `images`, by file name."""
    source = "".join(cell["source"])
    yield f"```python\n{source}\n```" if cell["cell_type"] == "code" else source
    for output in cell.get("outputs", []):
        data = output.get("data") or {"text/plain": output["text"]}
        if "image/png" in data:
            name = f"{stem}-{len(images) + 1}.png"
            images[name] = base64.b64decode("".join(data["image/png"]))
            yield f"![Figure {len(images)}]({name})"
        elif "text/html" in data:
            # The theme styles only tables that have no class.
            html = re.sub(r"<style.*?</style>", "", "".join(data["text/html"]), flags=re.S)
            yield f"<div>{re.sub('<table[^>]*>', '<table>', html)}</div>"
        else:
            yield f"```text\n{''.join(data['text/plain']).rstrip()}\n```"
