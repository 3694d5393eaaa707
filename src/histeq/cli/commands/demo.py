"""``histeq demo``: a first result, with nothing to download or choose."""

import time
import zlib
from pathlib import Path
from typing import Annotated

import numpy as np
import typer
from PIL import Image, ImageDraw, ImageFont, PngImagePlugin

from ... import backend, equalize
from ...core import Array
from .. import terminal
from ..outputs import writing

SHEET = Path("histeq-demo.png")
MARK = "histeq demo"
MARGIN, TITLE, CHART = 16, 36, 96  # pixels
PAPER, INK, BARS = "white", "#212529", "#d9480f"


def demo(
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help=f"Replace a {SHEET} that is not the demo's own.")
    ] = False,
) -> None:
    """Equalize a sample image, and write histeq-demo.png with the before and after."""
    from skimage import data

    before = data.moon()
    after = equalize(before)
    start = time.perf_counter()  # of a second call: the first one also fills caches
    equalize(before)
    elapsed = time.perf_counter() - start

    sheet = _side_by_side({"before": before, "after": after})
    text = PngImagePlugin.PngInfo()
    text.add_text(MARK, _checksum(sheet))
    with writing(SHEET, overwrite or _is_own(SHEET)) as temporary:
        sheet.save(temporary, pnginfo=text)
    height, width = before.shape
    terminal.out.print(
        f"Equalized {width}x{height} pixels in {elapsed * 1000:.2f} ms (backend: {backend()})."
    )
    terminal.out.print(f"Wrote {SHEET}.")


def _checksum(image: Image.Image) -> str:
    return f"{zlib.crc32(image.tobytes()):08x}"


def _is_own(path: Path) -> bool:
    """Whether the demo wrote this file, and nobody has drawn on it since."""
    try:
        with Image.open(path, formats=["PNG"]) as image:
            return MARK in image.info and image.info[MARK] == _checksum(image)
    except (OSError, SyntaxError, ValueError, Image.DecompressionBombError):
        return False


def _side_by_side(images: dict[str, Array]) -> Image.Image:
    """Draw each image under its title and over its histogram."""
    height, width = images["before"].shape
    floor = TITLE + height + MARGIN + CHART
    sheet = Image.new("RGB", (len(images) * (width + MARGIN) + MARGIN, floor + MARGIN), PAPER)
    pen, font, step = ImageDraw.Draw(sheet), ImageFont.load_default(20), width // 256
    for i, (title, image) in enumerate(images.items()):
        left = MARGIN + i * (width + MARGIN)
        pen.text((left, 6), title, INK, font)
        sheet.paste(Image.fromarray(image), (left, TITLE))
        counts = np.bincount(image.ravel())
        for level in np.flatnonzero(counts):
            x, top = left + level * step, floor - CHART * counts[level] // counts.max()
            pen.rectangle((x, top, x + step - 1, floor), BARS)
        pen.line((left, floor + 1, left + width - 1, floor + 1), INK)
    return sheet
