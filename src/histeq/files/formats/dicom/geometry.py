"""Where DICOM slices lie in the patient, and whether one affine can say so."""

from typing import Any, NamedTuple

import numpy as np

from ....core import Array
from ...failures import note
from ..picture import Picture

_LPS_TO_RAS = np.diag([-1.0, -1, 1, 1])
SAME_PLACE = 0.01  # mm
_OFF_GRID = 0.05  # of a step, by which a slice may stray, since scanners round its position
_SAME_DIRECTION = 1e-3  # in a direction's cosines
_UPRIGHT = 0.1  # degrees of tilt that count as none


def per_frame(file: Any, group: str, name: str) -> list[Any]:
    """Return a tag's values: one for each frame, or one for all, or none.

    An enhanced multi-frame file keeps the tag in a functional `group`, and others at the top.
    """
    for place in ("PerFrameFunctionalGroupsSequence", "SharedFunctionalGroupsSequence"):
        found = [(item.get(group) or [{}])[0].get(name) for item in file.get(place) or ()]
        if found and all(value is not None for value in found):
            return found
    return [] if file.get(name) in (None, "") else [file.get(name)]


def is_mosaic(file: Any) -> bool:
    """Whether a scanner has laid out a volume's slices side by side in one picture."""
    return not {"MOSAIC", "VFRAME"}.isdisjoint(np.ravel(file.get("ImageType") or ()))


class Places(NamedTuple):
    """The first pixel of each slice, and the directions of its rows and columns, in LPS."""

    positions: Array
    cosines: Array

    @classmethod
    def of(cls, file: Any) -> "Places | None":
        positions, cosines = (
            np.array(per_frame(file, f"Plane{name}Sequence", f"Image{name}Patient"), float)
            for name in ("Position", "Orientation")
        )
        if positions.shape[1:] != (3,) or cosines.shape[1:] != (6,):
            return None
        if not (places := cls(positions, cosines)).normal.any():
            return None
        if np.size(offsets := file.get("GridFrameOffsetVector")) > 1:  # of a radiation dose
            offsets = np.subtract(offsets, offsets[0])
            return cls(positions[0] + np.outer(offsets, places.normal), cosines)
        return places

    @property
    def normal(self) -> Array:
        return np.cross(*self.cosines[0].reshape(2, 3))

    @property
    def are_parallel(self) -> bool:
        return bool(np.abs(self.cosines - self.cosines[0]).max() < _SAME_DIRECTION)

    @property
    def step(self) -> Array:
        """The mean way from one slice to the next, of several."""
        return np.asarray(np.diff(self.positions, axis=0).mean(axis=0))

    @property
    def are_even(self) -> bool:
        if len(self.positions) < 2:
            return True
        grid = self.positions[0] + np.outer(range(len(self.positions)), self.step)
        strayed = np.linalg.norm(self.positions - grid, axis=1).max()
        return bool(strayed < _OFF_GRID * abs(self.step @ self.normal))


def with_geometry(picture: Picture, file: Any, places: Places | None) -> Picture:
    """Add the pixel spacing, and the affine if the frames are parallel and evenly spaced."""
    sizes = per_frame(file, "PixelMeasuresSequence", "PixelSpacing") or [
        file.get("ImagerPixelSpacing")
    ]
    if np.shape(sizes[0]) != (2,) or min(sizes[0]) <= 0:
        return picture
    depths = [
        abs(float(depth))
        for name in ("SpacingBetweenSlices", "SliceThickness")
        for depth in per_frame(file, "PixelMeasuresSequence", name)
    ]
    spacing = dict(zip("YXZ", [*map(float, sizes[0]), *filter(None, depths)], strict=False))
    if places is None:
        return picture.but(spacing=spacing)
    if is_mosaic(file) or not (places.are_parallel and places.are_even):
        spacing.pop("Z", None)
        return picture.but(spacing=spacing, holds=picture.holds | {("places of the frames", True)})
    step = places.step if len(places.positions) > 1 else places.normal * spacing.get("Z", 1)
    spacing["Z"] = float(np.linalg.norm(step))
    tilt = np.degrees(
        np.arcsin(min(np.linalg.norm(np.cross(step, places.normal)) / spacing["Z"], 1))
    )
    if tilt > _UPRIGHT:
        note(
            f"Its gantry is tilted by {tilt:.1f} degrees. The slices are not resampled, so the "
            "volume is sheared: only a NIfTI's sform says so, and not every program heeds that."
        )
    else:
        step = places.normal * (step @ places.normal)
    (across, down), affine = places.cosines[0].reshape(2, 3), np.eye(4)
    sides = [across * spacing["X"], down * spacing["Y"], step]
    affine[:3] = np.column_stack([*sides, places.positions[0]])
    return picture.but(spacing=spacing, affine=_LPS_TO_RAS @ affine)
