"""Writing a picture through Pillow, as well as its format allows."""

import io
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image, PngImagePlugin

from ....core import Array
from ...failures import Unsupported, note
from ..conversion import in_supported_type, without_alpha
from ..interface import Destination, Written, single_picture
from ..picture import Picture
from ..units import INCH
from . import blocks, deep
from .kinds import AVIF, GIF, JPEG, JPEG_2000, KINDS, PNG, WEBP, Kind
from .reading import Origin

QUALITY = 95
_TABLE_SUM_AT_QUALITY = 369  # of libjpeg's quantization table for luma; less is finer
_LONGEST_SEGMENT = 65500  # bytes of Exif or XMP, in a JPEG


def write(target: Destination, pictures: Sequence[Picture]) -> Written:
    suffix = Path(target.name).suffix or target.name
    kind, quality = KINDS[suffix], target.settings.quality
    name = "An 8-bit AVIF" if kind is AVIF else kind.name
    picture = in_supported_type(_arranged(single_picture(pictures), kind), kind.types, name)
    picture = picture if kind.alpha else without_alpha(picture, kind.name)
    if picture.durations:
        picture = _without_repeats(in_supported_type(picture, ["uint8"], "An animation"))
    options = _metadata_options(picture, kind) | _encoding_options(picture, kind, quality)
    options |= {"no_jp2": suffix in (".j2k", ".j2c", ".jpc")} if kind is JPEG_2000 else {}
    is_lossless = "quality" not in options and "qtables" not in options
    if picture.pixels.dtype.itemsize == 2:
        data = deep.encoded(picture.pixels, kind, options)
    else:
        frames = picture.pixels if picture.durations else [picture.pixels]
        images = [(_indexed if kind is GIF else Image.fromarray)(frame) for frame in frames]
        is_lossless &= kind is not GIF
        encoded = io.BytesIO()  # given a file, Pillow overlooks a last write that falls short
        later = {"append_images": images[1:]} if len(images) > 1 else {}
        images[0].save(encoded, kind.name, **options, **later)
        data = encoded.getvalue()
    if kind is PNG:
        data = blocks.with_chunks(data, _copied_blocks(picture, kind))
    elif kind is JPEG_2000:
        data = blocks.with_boxes(data, _copied_blocks(picture, kind))
    target.path.write_bytes(data)
    return Written([picture], is_lossless)


def _arranged(picture: Picture, kind: Kind) -> Picture:
    """Return the picture as ([frames,] rows, columns[, samples]), or refuse it."""
    pixels, axes = picture.pixels, picture.axes
    if "S" in axes:
        pixels, axes = np.moveaxis(pixels, axes.index("S"), -1), axes.replace("S", "") + "S"
    single = tuple(i for i, axis in enumerate(axes) if axis not in "YX" and pixels.shape[i] == 1)
    pixels, axes = pixels.squeeze(single), "".join(a for i, a in enumerate(axes) if i not in single)
    plane = axes.removesuffix("S")
    bands = pixels.shape[-1] - picture.has_alpha if "S" in axes else 1
    if bands != 1 and (bands != 3 or kind.types == ("float32",)):
        raise Unsupported(f"{kind.name} cannot hold its {bands} bands. Write a .tif or a .zarr.")
    if bands == 3 and not picture.is_rgb:
        note("Its three bands were written as red, green and blue.")
    if len(plane) != 2 + bool(picture.durations and kind.animation):
        raise Unsupported(
            f"{kind.name} cannot hold its axes {axes} of shape {pixels.shape}. "
            "Write a .tif or a .zarr."
        )
    if max(pixels.shape[: len(plane)]) > kind.max_side:
        raise Unsupported(f"{kind.name} ends at {kind.max_side} pixels a side. Write a .tif.")
    return picture.but(pixels=pixels, axes=axes, is_rgb=bands == 3).loaded()


def _without_repeats(picture: Picture) -> Picture:
    """Merge equal neighboring frames, as the encoders do, so that the file reads back alike."""
    frames = picture.pixels
    if picture.has_alpha:
        frames = frames * (frames[..., -1:] > 0)
    starts = [i for i in range(len(frames)) if not i or (frames[i] != frames[i - 1]).any()]
    if len(starts) == 1:
        return picture.but(pixels=frames[0], axes=picture.axes[1:], durations=())
    durations = tuple(np.add.reduceat(picture.durations, starts).tolist())
    return picture.but(pixels=frames[starts], durations=durations)


def _copied_blocks(picture: Picture, kind: Kind) -> bytes:
    """Return the source's metadata blocks, if the output has the source's format."""
    origin = picture.origin
    if not isinstance(origin, Origin) or origin.format != kind.name:
        return b""
    # Pillow writes the resolution anew, and a calibration holds only for the old values.
    is_stale = {b"pHYs": bool(picture.dpi), b"pCAL": not picture.keeps_units}
    return b"".join(data for name, data in origin.blocks if not is_stale.get(name))


def _metadata_options(picture: Picture, kind: Kind) -> dict[str, Any]:
    dpi = picture.dpi
    if not dpi and {"X", "Y"} <= picture.spacing.keys():
        dpi = INCH / picture.spacing["X"], INCH / picture.spacing["Y"]
    options: dict[str, Any] = {"icc_profile": picture.icc_profile}
    options["dpi"] = dpi if dpi and max(dpi) < (2**16 if kind is not PNG else 2**26) else None
    for name, block in {"exif": picture.exif, "xmp": picture.xmp}.items():
        options[name] = None if kind is JPEG and len(block or b"") > _LONGEST_SEGMENT else block
    if kind is PNG and picture.xmp:
        options["pnginfo"] = PngImagePlugin.PngInfo()
        options["pnginfo"].add(b"iTXt", b"XML:com.adobe.xmp\0\0\0\0\0" + picture.xmp)
    if kind is JPEG:
        options["extra"] = _copied_blocks(picture, kind)
    if kind is GIF and isinstance(picture.origin, Origin) and picture.origin.format == "GIF":
        options["comment"] = dict(picture.holds).get("comment")
    return {name: value for name, value in options.items() if value}


def _encoding_options(picture: Picture, kind: Kind, quality: int | None) -> dict[str, Any]:
    options: dict[str, Any] = {}
    if kind is JPEG:
        old = dict(picture.origin.jpeg) if isinstance(picture.origin, Origin) else {}
        tables = old.pop("qtables", None)
        is_finer = tables and sum(next(iter(tables.values()))) < _TABLE_SUM_AT_QUALITY
        options = {"subsampling": 0, **old}
        if is_finer and not quality:
            options["qtables"] = list(tables.values())
        else:
            options["quality"] = quality or QUALITY
    elif kind is WEBP:
        options = {"quality": quality} if quality else {"lossless": True, "exact": True}
    elif kind is AVIF:
        options = {
            "quality": quality or QUALITY,
            "subsampling": "4:4:4" if picture.is_rgb else "4:0:0",
        }
    if picture.durations:
        options |= {"save_all": True, "duration": [round(time) for time in picture.durations]}
        if kind is GIF:
            options["disposal"] = 2 if picture.has_alpha else 0  # else earlier frames show through
        if picture.loop is not None or kind is not GIF:  # a GIF with no loop count plays once
            options["loop"] = 1 if picture.loop is None else picture.loop
    return options


def _indexed(pixels: Array) -> Image.Image:
    """Return a frame for a GIF, with a palette of just its own colors if they are few enough."""
    rgba = np.array(Image.fromarray(pixels).convert("RGBA"))
    if ((rgba[..., 3] > 0) & (rgba[..., 3] < 255)).any():
        note("GIF cannot hold partial transparency, so such pixels became opaque.")
    rgba[..., 3], hidden = 255, rgba[..., 3] == 0
    rgba[hidden] = 0
    colors, indices = np.unique(rgba.view(np.uint32), return_inverse=True)
    if colors.size > 256:
        note("GIF cannot hold more than 256 colors, so they were reduced.")
        reduced = Image.fromarray(rgba[..., :3]).quantize(255 if hidden.any() else 256)
        return _indexed(np.dstack([np.asarray(reduced.convert("RGB")), rgba[..., 3]]))
    image = Image.fromarray(indices.reshape(hidden.shape).astype(np.uint8))
    image.putpalette(colors.view(np.uint8).reshape(-1, 4)[:, :3].tobytes())
    if hidden.any():
        image.info["transparency"] = 0  # hidden pixels are 0, so they sort first
    return image
