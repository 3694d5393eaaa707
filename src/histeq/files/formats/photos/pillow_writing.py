"""Writing a picture through Pillow, as well as its format allows."""

import io
from collections.abc import Sequence
from typing import Any

import numpy as np
from PIL import Image

from ....core import Array
from ... import records
from ...failures import note
from .. import xmp
from ..interface import Destination, Written, single_picture
from ..picture import Picture
from . import arranging, blocks, deep, jpeg, netpbm
from .kinds import AVIF, GIF, JPEG, JPEG_2000, NETPBM, WEBP, Kind

_LONGEST_SEGMENT = 65500  # bytes of Exif or XMP, in a JPEG


def write(target: Destination, pictures: Sequence[Picture]) -> Written:
    kind = arranging.kind_for(target.name)
    source = arranging.in_view(single_picture(pictures), kind)
    picture = arranging.storable(source, kind)
    options = _metadata_options(picture, kind)
    options |= _encoding_options(picture, kind, target.settings.quality)
    if kind is JPEG_2000:
        options["no_jp2"] = target.name.endswith((".j2k", ".j2c", ".jpc"))
    if picture.pixels.dtype.itemsize == 2:
        data = deep.encoded(picture.pixels, kind, options)
    elif kind is JPEG and jpeg.is_plain(options):
        tiny = picture.but(pixels=picture.pixels[:1, :1])
        data = jpeg.encoded(picture.pixels, options, like=encoded(tiny, kind, options))
    else:
        data = encoded(picture, kind, options)
    if kind is JPEG_2000:
        data = blocks.with_boxes(
            blocks.with_comments(data, picture.history), _copied(picture, kind)
        )
    elif kind is NETPBM:
        data = netpbm.with_comments(data, picture.history)
    target.path.write_bytes(data)
    is_lossless = kind is not GIF and options.keys().isdisjoint(["quality", "qtables"])
    return Written([picture], is_lossless, [source])


def encoded(picture: Picture, kind: Kind, options: dict[str, Any]) -> bytes:
    """Return the file that Pillow makes of a picture or an animation."""
    frames = picture.pixels if picture.durations else [picture.pixels]
    first, *later = ((_indexed if kind is GIF else Image.fromarray)(frame) for frame in frames)
    if later:
        options = options | _animation_options(picture, kind) | {"append_images": later}
    file = io.BytesIO()  # given a real one, Pillow overlooks a last write that falls short
    first.save(file, kind.name, **options)
    return file.getvalue()


def _copied(picture: Picture, kind: Kind) -> bytes:
    return b"".join(data for _, data in blocks.copied(picture, kind))


def _metadata_options(picture: Picture, kind: Kind) -> dict[str, Any]:
    dpi = arranging.dots_per_inch(picture)
    options: dict[str, Any] = {"icc_profile": picture.icc_profile}
    options["dpi"] = dpi if dpi and max(dpi) < 2**16 else None
    for name, block in {"exif": picture.exif, "xmp": picture.xmp}.items():
        options[name] = None if kind is JPEG and len(block or b"") > _LONGEST_SEGMENT else block
    if kind is JPEG:  # the records come first, as readers show the last comment
        comments = b"".join(map(blocks.jpeg_comment, picture.history))
        options["extra"] = comments + _copied(picture, kind)
    elif kind is GIF:
        is_from_gif = isinstance(picture.origin, blocks.Origin) and picture.origin.format == "GIF"
        comment = str(dict(picture.holds).get("comment", "")) if is_from_gif else ""
        options["comment"] = records.with_records(comment, picture.history).encode("latin-1")
    elif kind in (WEBP, AVIF):
        options["xmp"] = xmp.with_history(picture.xmp, picture.history)
    return {name: value for name, value in options.items() if value}


def _encoding_options(picture: Picture, kind: Kind, quality: int | None) -> dict[str, Any]:
    if kind is JPEG:
        old = picture.origin.jpeg if isinstance(picture.origin, blocks.Origin) else {}
        return jpeg.encoding_like(old, quality)
    if kind is WEBP:
        return {"quality": quality} if quality else {"lossless": True, "exact": True}
    if kind is AVIF:
        return {
            "quality": quality or jpeg.QUALITY,
            "subsampling": "4:4:4" if picture.is_rgb else "4:0:0",
        }
    return {}


def _animation_options(picture: Picture, kind: Kind) -> dict[str, Any]:
    options: dict[str, Any] = {"save_all": True, "duration": list(picture.durations)}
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
