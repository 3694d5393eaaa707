"""Operations: what each function that turns an image into an image does, with its options.

A file for each holds the public function and its `Step`. `Operation` is a chain of steps.
Importing a file registers its steps, in the order in which they are listed to users.
"""

from . import equalize, adaptive, sliding, match, transfer_color, deflicker, restore  # isort: skip
from . import curve  # isort: skip

__all__ = [
    "adaptive",
    "curve",
    "deflicker",
    "equalize",
    "match",
    "restore",
    "sliding",
    "transfer_color",
]
