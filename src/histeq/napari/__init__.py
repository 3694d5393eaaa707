"""The napari plugin.

`model` calls the core and knows neither napari nor Qt. `widgets` holds the controls. The modules
beside them read napari's layers, and show previews and results on them.
"""

from ..core import checks

checks.extra("napari", "napari", "The napari plugin")

from .layers import region_mask  # noqa: E402

__all__ = ["region_mask"]
