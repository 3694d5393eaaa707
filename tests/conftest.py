import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, settings
from skimage import data

import histeq
from histeq.core import kernels

settings.register_profile(
    "quick",
    max_examples=60,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")


def pytest_collection_modifyitems(items):
    """Begin with the builds, which take minutes, so that no core is idle at the end."""
    items.sort(key=lambda item: item.path.name != "test_builds.py")


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture(scope="session")
def cam():
    image = data.camera()
    image.flags.writeable = False
    return image


@pytest.fixture(scope="session")
def papers():
    return json.loads((Path(__file__).parent / "data" / "published.json").read_text())


@pytest.fixture(params=list(kernels.BACKENDS))
def backend(request, monkeypatch):
    """Run the test on each backend that this CPU has."""
    monkeypatch.setattr(kernels, "_chosen", request.param)
    return request.param


@pytest.fixture
def threads():
    """Set the number of threads for one test."""
    yield histeq.set_num_threads
    histeq.set_num_threads(None)
