"""``histeq demo``: a first result, with nothing to download or choose."""

import zlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont, PngImagePlugin

from ... import backend, enhance, equalize, equalize_adaptive
from ...core import Array
from ...files.outputs import writing
from .. import terminal
from ..options import Option, takes

SHEET = Path("histeq-demo.png")
MARK = "histeq demo"
SIZE, MARGIN, TITLE, CHART, BAR = 384, 16, 60, 64, 3  # pixels
PAPER, INK, FAINT_INK, BARS = "white", "#212529", "#6c757d", "#d9480f"

# Each neuron's place, as column + row * 1j, and the photons in its brightest pixel.
NEURONS = {
    115 + 120j: 12000,
    275 + 260j: 4000,
    300 + 75j: 1000,
    75 + 310j: 600,
    195 + 195j: 250,
}
BACKGROUND = 20  # photons


@takes({"": [Option("overwrite", f"Replace a {SHEET} that is not the demo's own.", type=bool)]})
def demo(overwrite: bool = False) -> None:
    """Show enhance beside a stretch, classic equalization and CLAHE, in histeq-demo.png."""
    image = neurons()
    sheet = _side_by_side(
        {
            ("Input, stretched linearly", "equalize --method stretch"): equalize(
                image, "stretch", dtype="uint8"
            ),
            ("Classic equalization", "equalize --method he"): equalize(image, dtype="uint8"),
            ("CLAHE", "equalize --method clahe"): equalize_adaptive(image, dtype="uint8"),
            ("Enhance (recommended)", "enhance"): enhance(image, dtype="uint8"),
        }
    )
    text = PngImagePlugin.PngInfo()
    text.add_text(MARK, _checksum(sheet))
    with writing(SHEET, overwrite or _is_own(SHEET)) as temporary:
        sheet.save(temporary, pnginfo=text)
    terminal.console().print(f"Enhanced a simulated fluorescence image (backend: {backend()}).")
    terminal.console().print(f"Wrote {SHEET}.")
    terminal.console().print("Try your own: histeq enhance IN OUT")


def neurons() -> Array:
    """Simulate a 16-bit fluorescence image of bright and faint neurons, with shot noise."""
    from skimage.filters import gaussian

    random = np.random.default_rng(3)
    rows, columns = np.ogrid[:SIZE, :SIZE]
    photons = np.full((SIZE, SIZE), float(BACKGROUND))
    for center, peak in NEURONS.items():
        dendrites = np.zeros_like(photons)
        for angle in np.linspace(0, 2 * np.pi, 6, endpoint=False):
            for place, glow in _dendrite(center, angle, 1.0, random):
                if 0 <= place.imag < SIZE and 0 <= place.real < SIZE:
                    dendrites[int(place.imag), int(place.real)] += glow
        body = np.exp(-((abs(columns + rows * 1j - center) / 10) ** 3))
        photons += peak * np.maximum(body, 0.8 * gaussian(dendrites, 0.9))
    return random.poisson(photons).astype(np.uint16)


def _dendrite(
    place: complex, angle: float, glow: float, random: np.random.Generator
) -> Iterator[tuple[complex, float]]:
    """Yield the places along a path that wanders, fades and forks, each with its brightness."""
    for turn in random.normal(0, 0.11, random.integers(20, 55)):
        angle, glow = angle + turn, glow * 0.98
        place += np.exp(1j * angle)
        yield place, glow
    if glow > 0.1:
        for fork in -0.45, 0.45:
            yield from _dendrite(place, angle + fork, glow * 0.9, random)


def _checksum(image: Image.Image) -> str:
    return f"{zlib.crc32(image.tobytes()):08x}"


def _is_own(path: Path) -> bool:
    """Whether the demo wrote this file, and nobody has drawn on it since."""
    try:
        with Image.open(path, formats=["PNG"]) as image:
            return MARK in image.info and image.info[MARK] == _checksum(image)
    except (OSError, SyntaxError, ValueError, Image.DecompressionBombError):
        return False


def _side_by_side(images: dict[tuple[str, str], Array]) -> Image.Image:
    """Draw each image under its title and its command, and over its histogram."""
    floor = TITLE + SIZE + MARGIN + CHART
    sheet = Image.new("RGB", (len(images) * (SIZE + MARGIN) + MARGIN, floor + MARGIN), PAPER)
    pen = ImageDraw.Draw(sheet)
    for i, ((title, command), image) in enumerate(images.items()):
        left = MARGIN + i * (SIZE + MARGIN)
        pen.text((left, 8), title, INK, ImageFont.load_default(22))
        pen.text((left, 35), f"histeq {command}", FAINT_INK, ImageFont.load_default(16))
        sheet.paste(Image.fromarray(image), (left, TITLE))
        counts, _ = np.histogram(image, SIZE // BAR, (0, 256))
        heights = np.sqrt(counts / counts.max())  # or the background's peak would hide the rest
        for bar in np.flatnonzero(counts).tolist():
            x = left + bar * BAR
            pen.rectangle((x, floor - round(CHART * heights[bar]), x + BAR - 1, floor), BARS)
        pen.line((left, floor + 1, left + SIZE - 1, floor + 1), INK)
    return sheet
