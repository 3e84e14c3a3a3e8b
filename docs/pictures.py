"""Draws the gallery's pictures from the code on its pages: `make gallery`."""

import re
import sys
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

import matplotlib
from PIL import Image

GALLERY = Path(__file__).resolve().with_name("gallery")
EXAMPLE = re.compile(r"^```python\n(.*?)^```", re.DOTALL | re.MULTILINE)


def draw(page: Path) -> None:
    """With 128 colours, which makes a picture a third of the size."""
    picture = page.with_suffix(".png")
    with TemporaryDirectory() as folder, chdir(folder):
        exec("".join(EXAMPLE.findall(page.read_text(encoding="utf-8"))), {})
        with Image.open(picture.name) as image:
            image.convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE).save(
                picture, optimize=True
            )


if __name__ == "__main__":
    matplotlib.use("agg")
    matplotlib.rcParams["savefig.dpi"] = 90
    for page in sorted(GALLERY.glob("*.md")):
        if page.stem != "index" and page.stem in (sys.argv[1:] or [page.stem]):
            draw(page)
