"""The algorithms: pixels --count--> Histogram --method--> Curve --apply--> pixels.

Start at `operations/equalize.py`; docs/contributing.md draws the folders. The command line, the
plugin and the files use the public names and those listed here. The plugin also uses `partwise` and
`quality.comparison`, which are left out to keep the import short. The drop-ins, which must give
another library's very bits, also use the parts below the operations.
"""

from . import checks
from .aliases import Array, DType, Range
from .curves.histogram import layout_of
from .documents import VERSION
from .matching.midway import Midway
from .matching.shapes import SHAPE_PARAMETERS
from .methods.choices import reporting_choices
from .methods.registry import find as find_method
from .operations.operation import chain, for_image, operation_in, stated, steps_of
from .operations.references import Origin, Reference
from .operations.saved import encode as encode_step
from .operations.sets import fitted_steps
from .operations.step import OF_THE_IMAGE, STEPS, Measured, Step
from .paths import replacing
from .pixels.chunked import fitting_at_once
from .pixels.containers import is_lazy
from .pixels.containers.attributes import is_fill, is_statistic, is_unit
from .pixels.layout import Layout
from .pixels.missing import loses_nan
from .pixels.pixels import Pixels
from .pixels.ranges import as_stored, between, native, nodata_in, share_of, type_range
from .threads import usable_cores
from .wording import UNSAID, Remedy, advising, current_wording, in_python, option, spelling
