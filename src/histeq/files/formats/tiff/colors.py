"""Converting a TIFF's stored samples to gray or RGB values that rise with brightness."""

from typing import Any

import imagecodecs
import numpy as np
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC, SAMPLEFORMAT

from ....core import Array, is_lazy, type_range
from ...failures import Unsupported, note
from .. import missing
from ..conversion import from_cmyk, from_premultiplied, gray_if_colorless
from ..picture import Picture
from . import tags

_FAX = (COMPRESSION.CCITTRLE, COMPRESSION.CCITT_T4, COMPRESSION.CCITT_T6)
_RARE = (COMPRESSION.THUNDERSCAN, COMPRESSION.NEXT, COMPRESSION.CCIRLEW, COMPRESSION.PIXARLOG)
_JPEG = (COMPRESSION.JPEG, COMPRESSION.JPEG_LOSSY, COMPRESSION.APERIO_JP2000_YCBC)
_LIBTIFF_COLORS = (PHOTOMETRIC.YCBCR, PHOTOMETRIC.CIELAB, PHOTOMETRIC.LOGL, PHOTOMETRIC.LOGLUV)
_DIRECT = (PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.MINISWHITE, PHOTOMETRIC.RGB)
_ALPHA = (EXTRASAMPLE.ASSOCALPHA, EXTRASAMPLE.UNASSALPHA)


def photometric(page: Any) -> int:
    """Return the photometric interpretation of the decoded samples, or guess it as libtiff does."""
    if tags.code("PhotometricInterpretation") not in page.tags:
        if page.samplesperpixel - len(page.extrasamples) == 3:
            return PHOTOMETRIC.RGB
        return PHOTOMETRIC.MINISWHITE if page.compression in _FAX else PHOTOMETRIC.MINISBLACK
    is_decoded_as_rgb = page.photometric == PHOTOMETRIC.YCBCR and page.compression in _JPEG
    return int(PHOTOMETRIC.RGB if is_decoded_as_rgb else page.photometric)


def needs_libtiff(page: Any) -> bool:
    """Whether tifffile would decode a page wrongly or not at all."""
    may_hide_nan = page.compression == COMPRESSION.LERC and page.sampleformat == SAMPLEFORMAT.IEEEFP
    return page.compression in (*_FAX, *_RARE) or may_hide_nan or _needs_libtiff_colors(page)


def _needs_libtiff_colors(page: Any) -> bool:
    """Whether only libtiff can convert a page's samples to RGB."""
    return photometric(page) in _LIBTIFF_COLORS or page.compression == COMPRESSION.OJPEG


def can_be_streamed(page: Any) -> bool:
    return photometric(page) in (*_DIRECT, PHOTOMETRIC.MASK) and not needs_libtiff(page)


def through_libtiff(series: Any, data: bytes) -> Picture:
    """Return the stored samples of a series, or RGB where only libtiff knows their meaning."""
    page, as_rgb = series.keyframe, _needs_libtiff_colors(series.keyframe)
    frames = np.stack([imagecodecs.tiff_decode(data, p.index, asrgb=as_rgb) for p in series.pages])
    if not as_rgb:
        return Picture(frames.reshape(series.shape).astype(series.dtype), series.axes)
    if page.photometric != PHOTOMETRIC.YCBCR and page.compression != COMPRESSION.OJPEG:
        note(f"{PHOTOMETRIC(page.photometric).name} was converted to 8-bit RGB.")
    # libtiff has flipped them by their orientation, but does not transpose. `upright` does both.
    flips = {1: (), 2: (2,), 3: (1, 2), 0: (1,)}[page.tags.valueof(tags.ORIENTATION, 1) % 4]
    frames, leading = np.flip(frames, flips), series.axes.removesuffix(page.axes)
    frames = frames.reshape(*series.shape[: len(leading)], *frames.shape[1:])
    colors = (
        frames[..., :3]
        if page.tags.valueof(tags.code("SamplesPerPixel"), 1) > 1
        else frames[..., 0]
    )
    return Picture.of_samples(colors, leading)


def interpreted(picture: Picture, page: Any, is_imagej: bool) -> tuple[Picture, Any]:
    """Return the picture as gray or RGB, and apart from it any samples after its alpha."""
    if _needs_libtiff_colors(page):
        return picture, None
    kind, pixels, place = photometric(page), picture.pixels, picture.axes.find("S")
    if is_imagej and kind in (PHOTOMETRIC.MINISWHITE, PHOTOMETRIC.PALETTE):
        kind = PHOTOMETRIC.MINISBLACK  # ImageJ's tables only tint its values
    samples = pixels[..., None] if place < 0 else np.moveaxis(pixels, place, -1)
    has_alpha = place >= 0 and any(sample in _ALPHA for sample in page.extrasamples)
    white = 2 ** np.max(page.bitspersample).item() - 1
    if (has_alpha and kind in _DIRECT) or kind == PHOTOMETRIC.SEPARATED:
        samples, white = _at_full_range(samples, white)
    samples, after_alpha = _split_after_alpha(samples, page) if has_alpha else (samples, None)
    if kind not in _DIRECT:
        return _from_palette_or_cmyk(picture, samples, page, has_alpha=has_alpha), after_alpha
    if kind == PHOTOMETRIC.MINISWHITE:
        samples = np.concatenate([_inverted(samples[..., :1], white), samples[..., 1:]], -1)
        picture = picture.but(inverted=_inverted(np.zeros(1, samples.dtype), white).item())
        if picture.nodata is not None:
            nodata = _inverted(np.array([picture.nodata], samples.dtype), white).item()
            picture = picture.but(nodata=nodata)
    pixels = samples[..., 0] if place < 0 else np.moveaxis(samples, -1, place)
    is_rgb = kind == PHOTOMETRIC.RGB and samples.shape[-1] > 2
    return picture.but(pixels=pixels, is_rgb=is_rgb, has_alpha=has_alpha), after_alpha


def _at_full_range(samples: Any, white: float) -> tuple[Any, float]:
    """Stretch samples of, say, 12 bits to fill their type, as alpha and CMYK are assumed to."""
    full = type_range(samples.dtype)[1]
    if samples.dtype.kind != "u" or white == full:
        return samples, white
    return (samples * (full / white)).round().astype(samples.dtype), full


def _split_after_alpha(samples: Any, page: Any) -> tuple[Any, Any]:
    """Return the colors with their alpha, as straight alpha, and any samples after that."""
    alpha = next(i for i, sample in enumerate(page.extrasamples) if sample in _ALPHA)
    end = samples.shape[-1] - len(page.extrasamples) + alpha + 1
    colors, after_alpha = samples[..., :end], samples[..., end:]
    is_premultiplied = page.extrasamples[alpha] == EXTRASAMPLE.ASSOCALPHA
    if is_premultiplied and page.photometric != PHOTOMETRIC.PALETTE:
        if is_lazy(colors):
            colors = colors.map_blocks(from_premultiplied, dtype=colors.dtype)
        else:
            colors = from_premultiplied(colors)
    return colors, after_alpha if after_alpha.size else None


def _inverted(gray: Any, white: float) -> Any:
    if gray.dtype.kind in "bi":
        return ~gray
    return (1 if gray.dtype.kind == "f" else white) - gray


def _from_palette_or_cmyk(
    picture: Picture, samples: Array, page: Any, *, has_alpha: bool
) -> Picture:
    """Return a palette's indices or a printer's inks as gray or RGB."""
    kind, count = photometric(page), samples.shape[-1] - has_alpha
    if (kind, count) == (PHOTOMETRIC.PALETTE, 1):
        picture = _nodata_as_mask(picture, samples[..., 0])
        colors = _from_palette(samples, page, keeps_rgb=bool(picture.icc_profile))
    elif (kind, count) == (PHOTOMETRIC.SEPARATED, 4):
        colors, picture = from_cmyk(samples, picture.icc_profile), picture.but(icc_profile=None)
    else:
        name = getattr(page.photometric, "name", kind)
        raise Unsupported(f"It is a TIFF whose colors are {name}. Convert them to RGB.")
    new = Picture.of_samples(colors, picture.axes.replace("S", "")[:-2])
    return picture.but(pixels=colors, axes=new.axes, is_rgb=new.is_rgb, has_alpha=new.has_alpha)


def _nodata_as_mask(picture: Picture, indices: Array) -> Picture:
    """Turn a palette's nodata index into a mask, since valid pixels may have the same color."""
    if picture.nodata is None or indices.ndim > 2:
        return picture.but(nodata=None)
    holds = picture.holds - {missing.DECLARED}
    return picture.but(nodata=None, mask=indices != picture.nodata, holds=holds)


def _from_palette(samples: Array, page: Any, *, keeps_rgb: bool) -> Array:
    palette = page.colormap.T >> (8 if page.colormap.max() > 255 else 0)
    alpha = samples[..., 1:] * (255 / (2**page.bitspersample - 1))
    parts = palette[samples[..., 0].astype(np.uint16)], alpha.round()
    colors = np.concatenate([part.astype(np.uint8) for part in parts], -1)
    return colors if keeps_rgb else gray_if_colorless(colors)
