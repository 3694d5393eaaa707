"""PNG, JPEG, BMP, WebP and GIF, through Pillow. libpng does the 16-bit PNG that Pillow cannot."""

import io
from pathlib import Path
from typing import Any, NamedTuple

import imagecodecs
import numpy as np
from PIL import ExifTags, Image, ImageSequence, UnidentifiedImageError

from ...core import Array
from ..failures import Unsupported, decoding, note
from ..settings import Settings
from .conversion import from_cmyk, from_palette, within_depth, without_alpha
from .picture import Picture, check_memory, check_pixels


class Format(NamedTuple):
    """What a format can hold."""

    name: str
    types: tuple[str, ...] = ("uint8",)
    alpha: bool = True
    animation: bool = True
    profile: bool = True
    longest: int = 2**31 - 1  # pixels on a side


PNG = Format("PNG", ("bool", "uint8", "uint16"))
JPEG = Format("JPEG", alpha=False, animation=False, longest=65500)
FORMATS = {
    ".png": PNG,
    ".jpg": JPEG,
    ".jpeg": JPEG,
    ".bmp": Format("BMP", ("bool", "uint8"), alpha=False, animation=False, profile=False),
    ".webp": Format("WebP", longest=16383),
    ".gif": Format("GIF", profile=False, longest=65535),
}
JPEG_QUALITY = 95
_PNG_DEPTH, _PNG_HEADER = 24, 33  # where a PNG gives its bit depth, and where its first chunk ends


def read(path: Path, max_pixels: int) -> Picture:
    """Read a still image or an animation, upright."""
    Image.MAX_IMAGE_PIXELS = None  # max_pixels takes its place
    with decoding(), _open(path) as image:
        # The later frames of a phone's JPEG are previews and depth maps.
        count = 1 if image.format == "MPO" else getattr(image, "n_frames", 1)
        check_pixels(count * image.width * image.height, max_pixels)
        check_memory((count, image.height, image.width, len(image.getbands())), np.dtype("u1"))
        is_deep = image.format == "PNG" and _is_deep(path)
        if count > 1:
            picture = _animation(image, max_pixels)
            if is_deep:
                note("Its 16-bit frames were read as 8-bit ones.")
        elif is_deep:
            picture = Picture.of_samples(imagecodecs.png_decode(path.read_bytes()))
        else:
            picture = Picture.of_samples(_samples(image))
        exif = image.getexif()
        orientation = exif.pop(ExifTags.Base.Orientation, 1)
        return picture.but(
            icc_profile=None if image.mode == "CMYK" else image.info.get("icc_profile"),
            exif=exif.tobytes() if exif else None,
            dpi=_dpi(image),
        ).upright(orientation)


def _open(path: Path) -> Image.Image:
    try:
        return Image.open(path, formats=sorted({f.name.upper() for f in FORMATS.values()}))
    except UnidentifiedImageError:
        raise Unsupported("It is damaged, or is no PNG, JPEG, BMP, WebP or GIF image.") from None


def _is_deep(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(_PNG_HEADER)[_PNG_DEPTH] == 16


def _dpi(image: Image.Image) -> tuple[float, float] | None:
    x, y = image.info.get("dpi", (0, 0))
    return (float(x), float(y)) if x > 0 and y > 0 else None


def _samples(image: Image.Image) -> Array:
    if image.mode == "CMYK":
        return from_cmyk(np.asarray(image), image.info.get("icc_profile"))
    if image.mode in ("P", "PA"):
        colors = np.asarray(image.convert("RGBA" if image.has_transparency_data else "RGB"))
        return colors if "icc_profile" in image.info else from_palette(colors)  # it is for RGB
    if image.has_transparency_data:
        return np.asarray(image.convert("LA" if image.mode in ("1", "L", "LA") else "RGBA"))
    if image.mode == "1":
        return np.asarray(image.convert("L")) > 0  # Pillow's own True is the byte 255
    return np.asarray(image if image.mode in ("L", "I;16") else image.convert("RGB"))


def _animation(image: Image.Image, max_pixels: int) -> Picture:
    frames: list[Array] = []
    durations = []
    for frame in ImageSequence.Iterator(image):
        check_pixels((len(frames) + 1) * frame.width * frame.height, max_pixels)  # a GIF can grow
        frames.append(np.asarray(frame.convert("RGBA")))
        durations.append(frame.info.get("duration", 100))
    pixels = np.stack(frames)
    pixels = pixels[..., :3] if pixels[..., 3].min() == 255 else pixels
    return Picture.of_samples(pixels, "T", durations=tuple(durations), loop=image.info.get("loop"))


def write(path: Path, picture: Picture, settings: Settings) -> None:
    """Write a picture in the format that the path's suffix names."""
    kind = FORMATS[path.suffix.lower()]
    picture = within_depth(_arranged(picture, kind), kind.types, kind.name)
    picture = picture if kind.alpha else without_alpha(picture, kind.name)
    if picture.icc_profile and not kind.profile:
        note(f"{kind.name} cannot hold the color profile, so it was dropped.")
    options = _save_options(picture, kind, settings.quality)
    if picture.pixels.dtype.itemsize == 2 and not picture.durations:
        path.write_bytes(_deep_png(picture.pixels, options))
        return
    if picture.durations:
        picture = within_depth(picture, ["uint8"], "An animation")
    frames = picture.pixels if picture.durations else [picture.pixels]
    first, *rest = (_image(frame, kind) for frame in frames)
    encoded = io.BytesIO()  # given a file, Pillow overlooks a last write that falls short
    first.save(encoded, kind.name, **options, **({"append_images": rest} if rest else {}))
    path.write_bytes(encoded.getbuffer())


def _arranged(picture: Picture, kind: Format) -> Picture:
    """Return the picture as ([frames,] rows, columns[, samples]), or refuse it."""
    pixels, axes = picture.pixels, picture.axes
    if "S" in axes:
        pixels, axes = np.moveaxis(pixels, axes.index("S"), -1), axes.replace("S", "") + "S"
    spare = tuple(i for i, axis in enumerate(axes) if axis not in "YX" and pixels.shape[i] == 1)
    pixels, axes = pixels.squeeze(spare), "".join(a for i, a in enumerate(axes) if i not in spare)
    plane = axes.removesuffix("S")
    is_plain = "S" not in axes or pixels.shape[-1] - picture.has_alpha == 1 + 2 * picture.is_rgb
    if not is_plain or len(plane) != 2 + bool(picture.durations and kind.animation):
        raise Unsupported(
            f"{kind.name} cannot hold its axes {axes} of shape {pixels.shape}. "
            "Write a .tif or a .zarr."
        )
    if max(pixels.shape[: len(plane)]) > kind.longest:
        raise Unsupported(f"{kind.name} ends at {kind.longest} pixels a side. Write a .tif.")
    check_memory(pixels.shape, pixels.dtype)
    return picture.but(pixels=np.asarray(pixels), axes=axes)


def _save_options(picture: Picture, kind: Format, quality: int | None) -> dict[str, Any]:
    described = {"icc_profile": picture.icc_profile, "exif": picture.exif, "dpi": picture.dpi}
    options: dict[str, Any] = {name: value for name, value in described.items() if value}
    if kind is JPEG:
        options["quality"] = quality or JPEG_QUALITY
    elif kind.name == "WebP":
        options |= {"quality": quality} if quality else {"lossless": True, "exact": True}
    if picture.durations:
        options |= {"save_all": True, "duration": list(picture.durations)}
        if kind.name == "GIF":
            options["disposal"] = 2 if picture.has_alpha else 0  # else earlier frames show through
        if picture.loop is not None or kind.name != "GIF":  # a GIF plays once by saying nothing
            options["loop"] = 1 if picture.loop is None else picture.loop
    return options


def _image(pixels: Array, kind: Format) -> Image.Image:
    image = Image.fromarray(pixels)
    if kind.name != "GIF":
        return image
    if image.getcolors(256) is None:
        note("GIF cannot hold more than 256 colors, so they were reduced.")
    return image.convert("RGBA") if image.mode == "LA" else image


def _deep_png(pixels: Array, options: dict[str, Any]) -> bytes:
    """Encode with libpng, and splice in the metadata chunks that Pillow gives a single pixel."""
    sample = io.BytesIO()
    Image.new("L", (1, 1)).save(sample, "PNG", **options)
    chunks = sample.getvalue()
    metadata = chunks[_PNG_HEADER : chunks.rindex(b"IDAT") - 4]
    encoded = bytes(imagecodecs.png_encode(np.ascontiguousarray(pixels, "=u2")))
    return encoded[:_PNG_HEADER] + metadata + encoded[_PNG_HEADER:]
