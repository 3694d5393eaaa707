"""The algorithms: pixels --count--> Histogram --method--> Curve --apply--> pixels.

Start at `equalize.py`; docs/contributing.md draws the folders. The adapters use the public names
and those listed here, and nothing else of the core.
"""

from . import checks, kernels
from .adaptive.equalize import adaptive_steps, tiles_in
from .adaptive.tiles import TileCounts, borrow, check_size, count_tiles
from .aliases import Array, DType, Range, Region, keeps_kind
from .color.methods import METHODS as COLOR_METHODS
from .curves.counting import count
from .curves.curve import apply_curve, curve_from, for_channels, with_nodata
from .curves.distinct import Distinct
from .curves.flattening import watching
from .curves.histogram import layout_of
from .equalize import Equalization
from .files import replacing
from .kernels.grid import Axis, Grid
from .kernels.table import Table
from .matching.midway import Midway
from .matching.restoration import ESTIMATES
from .matching.shapes import SHAPE_PARAMETERS, SHAPES
from .methods.chosen import listening
from .methods.operators import DIRECTIONS
from .methods.registry import find as find_method
from .partwise import Fitted, fitted
from .pixels.chunked import computed, fitting_at_once
from .pixels.containers import aligned_reference, as_array, as_mask, is_a, is_labeled, is_lazy
from .pixels.containers.attributes import is_fill, is_statistic, is_unit
from .pixels.groups import Steps
from .pixels.layout import COLORS, ORDERS
from .pixels.levels import MOST_LEVELS, Levels, is_small
from .pixels.missing import loses_nan
from .pixels.output import Output
from .pixels.pixels import Pixels
from .pixels.ranges import Extent, between, capacity, native, share_of, type_range
from .pixels.scale import Rule, Scale
from .pixels.slices import Slices
from .quality.comparison import HEADINGS, brightness_of, score
from .remedies import Remedy, advising
from .threads import each
from .video.colors import ColorStream
from .video.deflicker import Deflickering
