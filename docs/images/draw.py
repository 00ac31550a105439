"""Draw the images that the README and the docs show: python docs/images/draw.py"""

import io
from pathlib import Path

from matplotlib.axes import Axes
from PIL import Image

import pypsa_chp as chp


def save(ax: Axes, name: str, dpi: int) -> None:
    buffer = io.BytesIO()
    ax.figure.savefig(buffer, dpi=dpi, bbox_inches="tight", pad_inches=0.15)
    # A palette makes the file a third of the size.
    image = Image.open(buffer).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE)
    image.save(Path(__file__).with_name(name), optimize=True)


if __name__ == "__main__":
    joint, unlimited = chp.cases.ieee30(), chp.cases.ieee30(line_limits=False)
    chp.optimize(joint, gap=0.005)
    chp.optimize(unlimited, gap=0.005)
    save(chp.plot.network_flow(unlimited), "flow.png", dpi=110)
    save(chp.plot.heat_dispatch(joint, "Zone 2"), "heat.png", dpi=140)
