"""PNG, JPEG, and all else that Pillow reads. Samples deeper than 8 bits go through `deep`."""

from ..interface import Format
from .kinds import KINDS, read_only_suffixes
from .reading import read, recognizes
from .writing import write

FORMAT = Format(recognizes, read, write, tuple(KINDS), read_only_suffixes())
