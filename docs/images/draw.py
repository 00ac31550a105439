"""Draw the images that the README and the docs show: python docs/images/draw.py

It follows both tutorials, and needs the test extra and Chromium.
"""

import contextlib
import io
import runpy
import shutil
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

import pypsa_chp as chp

HERE = Path(__file__).resolve().parent
follow = runpy.run_path(str(HERE.parent / "follow.py"))["follow"]


def save(picture: str | bytes, name: str) -> None:
    source = io.BytesIO(picture) if isinstance(picture, bytes) else picture
    # A palette makes the file a third of the size.
    image = Image.open(source).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE)
    image.save(HERE / name, optimize=True)


def draw_flows() -> None:
    n = chp.cases.ieee30(line_limits=False)
    chp.optimize(n, gap=0.005)
    chp.plot.network_flow(n).figure.savefig("f.png", dpi=110, bbox_inches="tight", pad_inches=0.15)
    save("f.png", "flow.png")


def draw_first_plant() -> None:
    follow("docs/first-plant.md")
    for name in ("day.png", "day-with-store.png"):
        save(name, f"first-{name}")


def photograph(report: Path) -> None:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1160, "height": 900})
        page.goto(report.resolve().as_uri())
        page.get_by_role("button", name="Week").click()
        page.get_by_label("Go to a day").fill("2025-03-12")
        page.evaluate("document.activeElement.blur(), scrollTo(0, 0)")

        def between(first: str, last: str) -> bytes:
            top, bottom = (page.locator(part).first.bounding_box() for part in (first, last))
            height = bottom["y"] + bottom["height"] - top["y"] + 16
            clip = {"x": 30, "y": top["y"] - 8, "width": 1100, "height": height}
            return page.screenshot(clip=clip, full_page=True)

        save(between("header", ".card:has(.units)"), "report.png")
        save(between(".timeline", ".timeline figure"), "week.png")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        draw_flows()
        draw_first_plant()
        follow("docs/spreadsheets.md", lambda words: [] if "--vary" in words else words)
        photograph(Path("results/report.html"))
