"""DICOM through pydicom, with values as a viewer shows them. It is never written."""

from .reading import is_index, read

__all__ = ["is_index", "read"]
