"""The ``histeq`` command. It translates arguments and files, and holds no algorithm."""

from .app import main

__all__ = ["main"]
