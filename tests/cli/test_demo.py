"""The demo's picture shows what its labels say, and makes its point."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import Image

import histeq
from histeq.cli.commands.demo import MARGIN, SIZE, TITLE, neurons
from tests.cli.readers import pixels

METHODS = "stretch", "he", "clahe", "enhance"


@pytest.fixture
def panels(cli):
    assert histeq.backend() in cli("demo")
    band = pixels("histeq-demo.png")[TITLE : TITLE + SIZE, MARGIN:, 0]
    return {name: band[:, i * (SIZE + MARGIN) :][:, :SIZE] for i, name in enumerate(METHODS)}


def test_each_panel_is_what_its_command_gives(cli, panels):
    Image.fromarray(neurons()).save("neurons.png")
    for method, panel in panels.items():
        command = method if method == "enhance" else f"equalize --method {method}"
        cli(f"{command} neurons.png {method}.png --dtype uint8")
        assert_array_equal(panel, pixels(f"{method}.png"))


def test_enhance_shows_more_than_clahe_with_less_noise_than_classic(panels):
    photons = neurons()
    background, faint = photons < 35, (photons > 100) & (photons < 300)
    lift = {name: np.mean(p[faint]) - np.mean(p[background]) for name, p in panels.items()}
    assert lift["enhance"] > 2 * max(lift["clahe"], lift["stretch"])
    assert panels["enhance"][background].std() < panels["he"][background].std() / 5
