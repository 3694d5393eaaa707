"""Fitting an enhancement to a slice, and applying it."""

from typing import NamedTuple

import numpy as np

from .. import kernels
from ..aliases import Array, Box, Range
from ..curves.counting import count
from ..curves.curve import Curve, apply_curve
from ..curves.noise import measure_patches
from ..curves.patches import Statistics
from ..curves.rows import Ranges, weakened
from ..curves.tally import Tally
from ..equalize import Equalization
from ..kernels.arguments import DETAIL_REACH, Detail, Lookup
from ..pixels.output import Output
from ..pixels.ranges import type_range
from ..pixels.slices import Slices, split, with_margin
from .detail import OUTPUTS, detail_for, smoothing_for
from .grain import Grain, band_statistics
from .tone import tone_curve

ROUNDING = 0.3  # the noise of quantization, as a share of the gap between two levels
FEWEST_LEVELS = 20  # fewer than these, spread far apart, are a drawing and not quantized
BAND = 1 << 21  # pixels that are held at a time under a mask

_SHARES = Output(np.dtype(np.float32), 0, 1)


class Enhancement(NamedTuple):
    """The fit is a `Curve`, whose ranges also hold the grain that it leaves."""

    equalization: Equalization  # for its ranges and its strength
    amount: float  # of detail
    noise: float

    def fit(self, slices: Slices) -> Curve:
        return slices.then(self.curve, self.tally(slices))

    def tally(self, slices: Slices) -> Tally:
        histogram = count(slices, self.equalization.in_range)
        patches = measure_patches(slices, histogram, band_statistics)
        return slices.then(Tally, histogram, None, patches)

    def curve(self, tally: Tally) -> Curve:
        assert tally.patches is not None
        histogram, rows = tally.histogram, []
        for ranges, row, _ in self.equalization.ranges(histogram, alone=True):
            counts = histogram._counts[row, : ranges.levels.size]
            rows.append(self._row(ranges, counts, tally.patches[row]))
        return Curve._of_rows(rows, histogram._image, self.equalization.dtype)

    def _row(
        self, ranges: Ranges, counts: Array, patches: Statistics
    ) -> tuple[Ranges, Array | None]:
        if ranges.constant:
            return ranges, None
        levels = ranges.levels
        places, occupied = levels.shares(), np.flatnonzero(counts != 0)
        white = type_range(levels.dtype)[1]
        span = levels.low / white, levels.high / white
        grain = Grain.of(patches, _rounding(places[occupied], span))
        smoothing = smoothing_for(self.amount)
        tone = tone_curve(
            places[occupied], counts[occupied], grain, span, noise=self.noise, smoothing=smoothing
        )
        shares = np.interp(places, *tone)
        kernels.to_shares(shares[None], 1, levels, counts[None])
        shares = weakened(shares, levels, self.equalization.strength)
        return ranges._replace(grain=_through(places, shares, grain)), shares


def apply_enhancement(
    curve: Curve, one: Slices, out: Array, *, amount: float, noise: float, zoom: float
) -> None:
    """Pass a slice through a curve that was fitted to it, and then bring out its detail."""
    ((ranges, shares),) = curve._rows()
    if shares is None or not ranges.grain:
        return apply_curve(curve, one, out)
    levels, shares = ranges.levels, shares.clip(0, 1)  # a blend of curves may round beyond
    tone = Lookup(1, levels.scale, shares[None], _SHARES, levels.span)
    inputs = levels.shares(_positions(shares, OUTPUTS))
    detail = detail_for(tone, inputs, np.array(ranges.grain), amount=amount, noise=noise, zoom=zoom)
    result = Lookup(1, None, None, ranges.output, levels.span)
    # The pixels outside a mask are smoothed too, or its outline would show.
    kernels.enhance(one._replace(mask=None), detail, result, out)
    for box in () if one.mask is None else split(one.region, BAND):
        _redo_masked(one, box, detail, result, out)
    return None


def _redo_masked(one: Slices, box: Box, detail: Detail, result: Lookup, out: Array) -> None:
    """Write the masked pixels of a box again, so that they depend only on each other."""
    assert one.mask is not None
    if not (masked := one.mask[box] != 0).any():
        return
    near, inner = with_margin(box, DETAIL_REACH, outer_axes=one.outer_axes)
    part, redone = one.crop(near), np.empty_like(out[near])
    kernels.enhance(part._replace(interior=inner, threads=one.threads), detail, result, redone)
    np.copyto(out[box], redone[inner], where=masked[..., None] if one.weights else masked)


def _positions(shares: Array, outputs: Array) -> Array:
    """Return where among its entries a rising table reaches some outputs, short of its ends."""
    margin = 0.005 * (shares[-1] - shares[0])
    wanted = outputs.clip(shares[0] + margin, shares[-1] - margin)
    above = shares.searchsorted(wanted).clip(1, shares.size - 1)
    rise = np.maximum(shares[above] - shares[above - 1], 1e-300)
    return np.asarray(above - (shares[above] - wanted) / rise)


def _through(places: Array, shares: Array, grain: Grain) -> tuple[float, ...]:
    """Return what a curve leaves of the grain, as `detail_for` takes it."""
    ends = _positions(shares, OUTPUTS + np.array([[-0.03], [0], [0.03]]))
    below, at, above = np.interp(ends, np.arange(places.size), places)
    fine = grain.fine_at(at)
    reach = np.maximum(fine, (above - below) / 2)  # the slope counts over all that noise spans
    low, high = np.interp([at - reach, at + reach], places, shares)
    slopes = (high - low) / (2 * reach)
    signal = max(grain.signal.spots, grain.signal.structure)
    return signal, *np.append(slopes * fine, slopes * grain.coarse_at(at)).tolist()


def _rounding(places: Array, span: Range) -> float:
    """Return the noise of quantization at these occupied levels. `span` is as for the curve."""
    of_a_byte = 1 / (255 * max(span[1] - span[0], 1e-9))
    widest = max(float(np.ptp(places)) / FEWEST_LEVELS, of_a_byte)
    return max(ROUNDING * min(float(np.diff(places).min()), widest), 1e-80)
