"""The napari plugin.

`model` calls the core and knows neither napari nor Qt. `layers` and `preview` stand between it and
napari's layers, and `widgets` holds the controls.
"""

from ..core import checks

checks.extra("napari", "napari", "The napari plugin")

from .layers import region_mask  # noqa: E402

__all__ = ["region_mask"]
