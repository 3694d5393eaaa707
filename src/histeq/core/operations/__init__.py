"""Operations: what each function that turns an image into an image does, with its options.

A file for each holds the public function and its `Step`. `Operation` is a chain of steps.
Importing a file registers its steps, in the order in which they are listed to users.
"""

from . import equalize, adaptive, sliding, enhance, match, transfer_color  # isort: skip
from . import deflicker, restore, curve  # isort: skip

__all__ = [
    "adaptive",
    "curve",
    "deflicker",
    "enhance",
    "equalize",
    "match",
    "restore",
    "sliding",
    "transfer_color",
]
