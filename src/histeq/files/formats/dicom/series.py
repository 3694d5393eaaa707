"""Joining the files of a DICOM series into one volume, with its slices in the order of space."""

import collections
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ... import reporting
from ...failures import Unsupported, about, listed, note
from ...settings import FileSettings
from .. import missing
from ..limits import check_memory, check_pixel_count
from ..picture import Picture
from .geometry import SAME_PLACE, Places, is_mosaic, with_geometry
from .reading import frame_count, opened, picture_of, read

_EACH_ALONE = "Give a folder as OUT to get a file for each"
# These tell apart the slices that lie in one place, the most telling first.
_IN_TIME = ("EchoNumbers", "TemporalPositionIdentifier", "AcquisitionNumber", "InstanceNumber")


class _Slice(NamedTuple):
    path: Path
    header: Any
    places: Places | None

    @property
    def turn(self) -> list[int]:
        """A key that orders slices in time."""
        return [int(np.ravel(self.header.get(name) or 0)[0]) for name in _IN_TIME]


def read_series(paths: Sequence[Path], settings: FileSettings) -> Picture:
    slices = _without_copies([_header(path) for path in paths])
    _check_one_series(slices)
    if len(slices) == 1:
        return read(slices[0].path, settings)[0]
    _check_alike(slices)
    header = slices[0].header
    check_pixel_count(len(slices) * header.Rows * header.Columns, settings.max_pixels)
    check_memory((len(slices), header.Rows, header.Columns, header.SamplesPerPixel), np.dtype("u4"))
    volumes, places = _arranged(slices)
    ordered = [own for volume in volumes for own in volume]
    shown = reporting.tracked(f"reading {len(ordered)} slices", ordered)
    stack = _stacked([_pixels(own.path, settings) for own in shown])
    shape, leading = ((len(volumes), -1), "TZ") if len(volumes) > 1 else ((-1,), "Z")
    pixels = stack.pixels.reshape(*shape, *stack.pixels.shape[1:])
    return with_geometry(stack.but(pixels=pixels, axes=leading + stack.axes), header, places)


def _header(path: Path) -> _Slice:
    with about(path), opened(path, with_pixels=False) as header:
        if "Rows" not in header:
            raise Unsupported("It is a DICOM file that holds no image.")
        return _Slice(path, header, Places.of(header))


def _pixels(path: Path, settings: FileSettings) -> Picture:
    with about(path), opened(path) as file:
        return picture_of(file, settings)


def _without_copies(slices: list[_Slice]) -> list[_Slice]:
    """Keep one of the files that have the same identifier, place and time."""
    kept: dict[Any, _Slice] = {}
    for own in slices:
        where = own.places and own.places.positions.tobytes()
        kept.setdefault((own.header.get("SOPInstanceUID") or own.path, where, *own.turn), own)
    if copies := len(slices) - len(kept):
        note(f"{copies} of its files are copies of others, and were left out.")
    return list(kept.values())


def _check_one_series(slices: Sequence[_Slice]) -> None:
    series = collections.defaultdict(list)
    for own in slices:
        series[own.header.get("SeriesInstanceUID")].append(own)
    if len(series) > 1:
        names = [
            f"number {own.header.get('SeriesNumber', '?')} ({1 + len(rest)} from {own.path.name})"
            for own, *rest in series.values()
        ]
        raise Unsupported(
            f"It holds {len(series)} series: {listed(names, 6)}. Name the files of one series. "
            f"Or: {_EACH_ALONE.lower()} slice."
        )


def _check_alike(slices: Sequence[_Slice]) -> None:
    first = slices[0]
    for own in slices:
        if frame_count(own.header) > 1 or is_mosaic(own.header):
            kind = "a mosaic of slices" if is_mosaic(own.header) else "several frames"
            raise Unsupported(
                f"{own.path.name} holds {kind}, and histeq joins only single slices. "
                f"{_EACH_ALONE}, or convert the series with dcm2niix first."
            )
        for name in ("Rows", "Columns", "PhotometricInterpretation", "PixelSpacing"):
            if not _is_close(own.header.get(name), first.header.get(name)):
                raise Unsupported(
                    f"{own.path.name} and {first.path.name} differ in {name}, so they form no "
                    f"volume. {_EACH_ALONE}."
                )


def _is_close(first: Any, second: Any) -> bool:
    if np.shape(first) == np.shape(second) == (2,):
        return bool(np.allclose(np.array(first, float), np.array(second, float), rtol=1e-3))
    return bool(first == second)


def _arranged(slices: Sequence[_Slice]) -> tuple[list[list[_Slice]], Places | None]:
    """Return the slices of each volume in the series, and where those lie."""
    slices = sorted(slices, key=lambda own: own.turn)
    known = [own.places for own in slices if own.places]
    if len(known) < len(slices):
        note("Its slices do not all say where they lie, so they were ordered by their numbers.")
        return [slices], None
    places = Places(*(np.concatenate(own) for own in zip(*known, strict=True)))
    if not places.are_parallel:
        raise Unsupported(
            "Its slices differ in orientation, as a localizer's do, so they form no volume. "
            f"Name those of one orientation. Or: {_EACH_ALONE.lower()} slice."
        )
    depths = places.positions @ places.normal
    order = np.argsort(depths)
    starts = np.flatnonzero(np.diff(depths[order]) > SAME_PLACE) + 1
    by_place = [np.sort(own) for own in np.split(order, starts)]
    if len(counts := sorted({len(own) for own in by_place})) > 1:
        raise Unsupported(
            f"Some of its positions have {counts[0]} slices and some {counts[-1]}, so a file is "
            f"missing or does not belong. {_EACH_ALONE} slice."
        )
    volumes = np.transpose(by_place)
    firsts = Places(places.positions[volumes[0]], places.cosines[volumes[0]])
    _check_even(firsts, [slices[i].path.name for i in volumes[0]])
    if np.abs(places.positions[volumes] - firsts.positions).max() > 10 * SAME_PLACE:
        raise Unsupported(f"Its slices lie side by side, and form no volume. {_EACH_ALONE}.")
    if len(volumes) > 1:
        note(f"Each position has {len(volumes)} slices, which became a fourth axis, T.")
    return [[slices[i] for i in volume] for volume in volumes], firsts


def _check_even(places: Places, names: Sequence[str]) -> None:
    if not places.are_even:
        ways = np.diff(places.positions, axis=0)
        usual = np.median(ways, axis=0)
        worst = int(np.linalg.norm(ways - usual, axis=1).argmax())
        raise Unsupported(
            f"Its slices are unevenly spaced: most are {np.linalg.norm(usual):.3g} mm apart, but "
            f"there is a gap of {np.linalg.norm(ways[worst]):.3g} mm between {names[worst]} and "
            f"{names[worst + 1]}. Add any missing slice, or name an evenly spaced part."
        )


def _stacked(slices: Sequence[Picture]) -> Picture:
    """Stack slices, whose types differ if each has a slope of its own. The axes stay a slice's."""
    first, pixels = slices[0], np.stack([own.pixels for own in slices])
    if len({(own.pixels.dtype, own.nodata) for own in slices}) == 1:
        return first.but(pixels=pixels)
    padding = np.stack([own.pixels == own.nodata for own in slices])
    floats = first.but(pixels=pixels.astype(np.result_type(pixels, np.float32)), nodata=None)
    return missing.by_mask(floats, padding)
