"""Proving that a call only builds a Dask graph."""

import dask
import pytest


def never_computing():
    """Return a context within which any computation fails the test."""
    return dask.config.set(scheduler=lambda *_, **__: pytest.fail("Something was computed."))
