"""Global equalization: count the pixels, fit a curve to the counts, and apply it."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from . import checks, kernels
from .aliases import Array, DType, RangeSpec, keeps_kind
from .curves.counting import count
from .curves.curve import Curve, apply_curve
from .curves.histogram import Histogram
from .curves.neighbors import weigh_slices
from .curves.noise import measure_noise
from .curves.rows import extent_of, joined, runs
from .curves.shares import Ranges, weakened
from .methods import registry
from .methods.operators import DIRECTIONS, Candidate, Variant, slopes_clipped
from .methods.registry import Context, Noise
from .pixels.groups import Steps
from .pixels.levels import Levels
from .pixels.output import Output, check_fit, parse_out_range
from .pixels.pixels import Pixels
from .pixels.ranges import IN_WORDS, native, parse, share_of
from .pixels.slices import Slices

OWN_UNITS = ("input", "image")
OUT_WORDS = ("dtype", *OWN_UNITS)


@keeps_kind
def equalize(
    image: ArrayLike,
    method: str = "he",
    *,
    direction: str = "forward",
    modify: bool = False,
    strength: float = 1.0,
    mask: ArrayLike | None = None,
    nodata: float | None = None,
    axes: int | tuple[int, ...] | None = None,
    channel_axis: int | None = None,
    color: str = "luma",
    channel_order: str = "rgb",
    has_alpha: bool | None = None,
    in_range: RangeSpec = "auto",
    out_range: RangeSpec = "dtype",
    dtype: DTypeLike | None = None,
    out: Array | None = None,
    **params: Any,
) -> Array:
    """Equalize an image's histogram.

    Parameters
    ----------
    image : array_like
        Bool, integers or floats, with any number of axes. NaN, infinities and masked entries are
        not counted. A Dask or Zarr array gives a lazy result, and a DataArray keeps its labels.
    method : str
        A name from `methods`.
    direction : {"forward", "backward", "auto"}
        "backward" accumulates from the bright end, which keeps a black background black.
        "auto" takes whichever changes the mean brightness less.
    modify : bool
        Discount the darkest and the brightest level, where clipped pixels pile up.
    strength : float
        From 0, the straight line between the two ranges, to 1, the full curve.
    mask : array_like of bool, optional
        The pixels that are counted. The curve applies to all.
    nodata : number, optional
        A value that is not counted, comes back unchanged, and is given to no valid pixel.
    axes : int or tuple of int, optional
        The axes that one curve covers. ``(-2, -1)`` works slice by slice. The default is all.
    channel_axis : int, optional
        The axis of a color image's channels.
    color : {"luma", "value", "each", "shared"}
        Equalize Rec. 601 luma or HSV's value and keep the hue, fit a curve to each channel, or
        fit one to all.
    channel_order : {"rgb", "bgr"}
    has_alpha : bool, optional
        Whether the last channel is alpha, which is kept. Transparent pixels are not counted.
        The default is yes for 2 or 4 channels under "luma" and "value".
    in_range : pair or str
        The values that the method sees as its levels. "auto" is the type's range for 8 bits,
        (0, 1) for floats that use that range, and else the data's own, less far outliers.
        Also "dtype", "image", and names such as "uint12".
    out_range : pair or str
        "dtype" is the result type's range, (0, 1) for floats. "input" keeps the input's units.
        Also "image", and names such as "uint12".
    dtype : dtype, optional
        The result's type. The default is that of `out`, or else the image's.
    out : ndarray, optional
        Where to write the result. It may be the image itself.
    **params
        The method's parameters.

    Returns
    -------
    array
        Of the image's shape and kind. A constant image keeps its values.

    Examples
    --------
    >>> image = np.array([[10, 20], [20, 30]], np.uint8)
    >>> histeq.equalize(image).tolist()
    [[64, 191], [191, 255]]
    >>> histeq.equalize(image, direction="backward").tolist()
    [[0, 64], [64, 191]]
    """
    pixels = Pixels(
        image,
        mask,
        axes=axes,
        channel_axis=channel_axis,
        color=color,
        channel_order=channel_order,
        has_alpha=has_alpha,
        nodata=nodata,
    )
    result_type = pixels.result_type(dtype, out)
    equalization = Equalization(
        method,
        direction=direction,
        modify=modify,
        strength=strength,
        in_range=in_range,
        out_range=out_range,
        dtype=result_type,
        params=params,
    )
    steps = Steps(equalization.fit, apply_curve)
    return pixels.transform(steps, result_type, out=out, units=equalization.units(image))


class Equalization:
    """A method with all its options, checked. `dtype` is the result's."""

    __slots__ = ("direction", "dtype", "in_range", "out_range", "strength", "variant")

    def __init__(
        self,
        method: Any = "he",
        *,
        direction: Any = "forward",
        modify: Any = False,
        strength: Any = 1.0,
        in_range: Any = "auto",
        out_range: Any = "dtype",
        dtype: DType,
        params: Mapping[str, Any] = {},
    ) -> None:
        self.variant = Variant(registry.find(method), params, checks.flag("modify", modify))
        self.direction = checks.choice("direction", direction, DIRECTIONS)
        self.strength = checks.number("strength", strength, 0, 1)
        self.in_range = parse("in_range", in_range, IN_WORDS)
        self.dtype = native(dtype)
        self.out_range = parse_out_range(self.dtype, out_range, OUT_WORDS)

    def units(self, image: Any) -> Any:
        """Return the image, if its result keeps its units."""
        return image if self.out_range in OWN_UNITS else None

    def fit(self, slices: Slices) -> Curve:
        """Count some slices, and return their curve."""
        method, params = self.variant.method, self.variant.params
        neighbors, weights = method._neighbors, None
        # Neighbors are compared by their levels, which should then be evenly spaced.
        histogram = count(slices, self.in_range, even=bool(neighbors))
        if neighbors:
            margin = neighbors.reach(params)
            weights = slices.sum(weigh_slices, histogram, neighbors, params, margin=margin)
        noise = measure_noise(slices, histogram) if method._noise else None
        return slices.then(self.curve, histogram, weights, noise)

    def curve(
        self, histogram: Histogram, weights: Array | None = None, noise: list[Noise] | None = None
    ) -> Curve:
        """Return the curve for a histogram. Any `weights` replace its counts in the method."""
        blocks, each = [], []
        for ranges, start, stop in self.ranges(histogram):
            shares = counts = histogram._counts[start:stop, : ranges.levels.size]
            if not ranges.constant:
                seen = counts if weights is None else weights[start:stop, : ranges.levels.size]
                shares, ranges = self.shares(ranges, counts, seen, noise[start] if noise else None)
            blocks.append(shares)
            each += [ranges] * (stop - start)
        return Curve._of(joined(blocks), each, histogram._image, self.dtype, grid=None)

    def ranges(self, histogram: Histogram) -> list[tuple[Ranges, int, int]]:
        """Return the ranges of each run of slices that share them, with its start and stop."""
        counts, found = histogram._counts, []
        # With these, each slice has ranges or a context of its own.
        alone = self.out_range == "image" or self.direction == "auto" or self.variant.method._noise
        occupied = kernels.occupied(counts)
        for start, stop in runs(histogram._levels, occupied, alone=alone):
            levels = histogram._levels[start]
            # From bool to bool, a curve can only lose detail.
            if occupied[start] < 2 or self.dtype.kind == "b" == levels.dtype.kind:
                ranges = Ranges.of_constant(levels, self.dtype, self.out_range)
            else:
                output = self._output(levels, counts, start)
                ranges = Ranges(levels, output, self.direction == "backward")
            found.append((ranges, start, stop))
        return found

    def _output(self, levels: Levels, counts: Array, row: int) -> Output:
        if (span := self.out_range) == "dtype":
            return Output.of_type(self.dtype)
        if isinstance(span, str):
            span = levels.span if span == "input" else extent_of(levels, counts[row])
            check_fit(self.dtype, span)
        return Output(self.dtype, *span)

    def shares(
        self,
        ranges: Ranges,
        counts: Array,
        weights: Array,
        noise: Noise | None,
        clip_limit: float = math.inf,
    ) -> tuple[Array, Ranges]:
        """Run the method on rows with the same ranges. Return their shares, and those ranges.

        With ``direction="auto"``, the ranges come back with the last row's `ties_down`.
        """
        levels, variant, bands = ranges.levels, self.variant, None
        # A method that goes by more than its counts would not feel a limit on those.
        takes_context, limited = variant.method._takes_context, clip_limit < math.inf
        if limited and not takes_context:
            weights = kernels.clip(weights, clip_limit)
        if takes_context:
            of_bytes = levels.dtype.itemsize == 1 and levels.size == 256
            variant = variant.within(Context(levels.shares(), of_bytes, noise))
        elif levels.focus:
            most = variant.method._levels or levels.size
            bands = np.minimum(levels.shares() * most, most - 1).astype(np.intp)
        if self.direction == "auto":
            rows = zip(counts, weights, strict=True)
            best = [self._best(ranges, own, variant.candidates(seen, bands)) for own, seen in rows]
            shares = np.array([candidate.table for candidate in best])
            ranges = ranges._replace(ties_down=best[-1].ties_down)
        else:
            shares = variant.tables(weights, ranges.ties_down, bands)
        if limited and takes_context:
            shares = slopes_clipped(shares, clip_limit)
        kernels.to_shares(shares, levels.size - 1, levels, counts)
        return weakened(shares, levels, self.strength), ranges

    def _best(self, ranges: Ranges, counts: Array, candidates: list[Candidate]) -> Candidate:
        """Return the direction's table that changes the mean brightness least."""
        levels, output, line = ranges.levels, ranges.output, ranges.levels.shares()

        def brightness_error(candidate: Candidate) -> float:
            shares = weakened(candidate.table / (levels.size - 1), levels, self.strength)
            values = output.cast(shares, candidate.ties_down)
            shift = share_of(output.low, output.high, values) - line
            return float(abs((counts * shift).sum()))

        return min(candidates, key=brightness_error)
