"""Draw the manual's pictures: the solution of each problem's bundled sample.

usage: python docs/pictures/draw.py [PROBLEM]...
"""

import io
import sys
from pathlib import Path

from PIL import Image

import tightgap as tg

PROBLEMS = ("vrpspd", "vrp", "hub", "ndp-uof", "fcnd", "dispatch", "snd", "prp-ump")


def draw(kind: str) -> None:
    figure = tg.solve(tg.load(f"{kind}-sample"), threads=1).plot()
    figure.set_size_inches(10, 4.8)
    full = io.BytesIO()
    figure.savefig(full, dpi=110)
    # A palette makes the file a third of the size, and a plot has few colours.
    small = Image.open(full).convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE)
    small.save(Path(__file__).with_name(f"{kind}.png"), optimize=True)


if __name__ == "__main__":
    for kind in sys.argv[1:] or PROBLEMS:
        draw(kind)
