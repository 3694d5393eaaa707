"""Warning when a result has lost nearly all of the image's levels."""

import collections
import contextlib
from collections.abc import Iterator

import numpy as np

from .. import checks, kernels
from ..aliases import Array
from ..kernels.arguments import Lookup
from ..pixels.ranges import native, share_of
from ..pixels.slices import Slices, sparse
from ..wording import Remedy

SAMPLE = 300  # pixels
FEWEST_COUNTED = 64  # of those
MOST = 0.9  # of the pixels
HANDFUL = 5  # levels


@contextlib.contextmanager
def warning_if_flat(one: Slices, out: Array, table: Lookup) -> Iterator[None]:
    """Compare a sample of a slice with what the block writes to `out`, through `table`.

    A chunk of a larger slice may well be flat, and so is not judged.
    """
    if one.origin is not None:
        yield
        return
    region = sparse(one.shape, SAMPLE)
    sample = one.crop(region)
    before, counted = kernels.read(sample)  # now, since `out` may be the image
    yield
    result = sample._replace(values=out[region], dtype=native(out.dtype), nodata=None, alpha=None)
    after = kernels.read(result)[0]
    if counted is not None:
        before, after = before[counted], after[counted]
    if before.size < FEWEST_COUNTED or not _is_flat(before, after, table):
        return
    if not (_within(2 * HANDFUL, before) or _is_meant(before, table) or _is_sparse(out, table)):
        checks.warn(
            "The result has only a handful of levels, though the image has many: most pixels lie "
            f"in a small part of the range, or outside it. {Remedy.CLOSER_RANGE}"
        )


def _within(levels: int, values: Array) -> bool:
    """Whether most of the values are among so many distinct ones."""
    counts = sorted(collections.Counter(values.ravel().tolist()).values())
    return sum(counts[-levels:]) >= MOST * values.size


def _is_flat(before: Array, after: Array, table: Lookup) -> bool:
    # Tiles shade even a flat picture with many levels, so there it is their bins that tell.
    if table.grid and table.scale and _within(2, table.scale.levels(before)):
        return True
    return _within(HANDFUL, after)


def _is_meant(before: Array, table: Lookup) -> bool:
    """Whether few levels were asked for: by a narrow output range, or a target of few tones.

    Those are not meant if the pixels saturate, or crowd into a small part of the range.
    """
    output = table.output
    if output.dtype.kind != "f" and output.high - output.low < 8 * HANDFUL:
        return True
    if table.grid or table.entries is None or table.scale is None:
        return False
    if _within(HANDFUL, table.scale.levels(before)):
        return False
    low, high = np.quantile(share_of(*table.in_range, before), [1 - MOST, MOST])
    return bool(high - low > 1 / 8) or np.unique(table.entries[0]).size <= 2 * HANDFUL


def _is_sparse(result: Array, table: Lookup) -> bool:
    """Whether a few pixels on a dark ground were stretched to fill the range, as was asked.

    That is a straight line which saturates before the data ends, with many levels in its result.
    """
    if table.grid or table.entries is None:
        return False
    steps = np.diff(table.entries[0])
    rising = np.flatnonzero(steps)
    if not 2 < rising.size < steps.size:
        return False
    inner = steps[rising[0] + 1 : rising[-1]]
    return bool(np.allclose(inner, inner[0], atol=0)) and np.unique(result).size > 20 * HANDFUL
