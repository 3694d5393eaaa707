"""The formats that go through Pillow."""

from .pillow_reading import history_of, read, recognizes
from .pillow_writing import write

__all__ = ["history_of", "read", "recognizes", "write"]
