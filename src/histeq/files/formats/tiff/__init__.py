"""TIFF through tifffile, with the axes and calibration of ImageJ, OME and GeoTIFF files."""

from .bands import few_threads
from .images import companions
from .reading import history_of, read
from .writing import write

__all__ = ["companions", "few_threads", "history_of", "read", "write"]
