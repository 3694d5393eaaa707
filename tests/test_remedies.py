"""A message names only options that its caller has."""

import inspect
import re
import warnings

import numpy as np
import pytest
from skimage import data

import histeq
from histeq import cv2, exposure, metrics
from histeq.cli import spelling
from histeq.core.wording import Remedy
from histeq.napari.widgets import runner

GRAY, RGB = data.camera()[:64, :80], data.astronaut()[:64, :80]
OPTIONS = {"channel_axis", "has_alpha", "in_range", "axes", "color", "tile_size", "nodata"}


def options_in(message):
    """The options that a message names. Two are plain words too, unless an = follows."""
    spellings = {name: f"{name}=" if name in ("axes", "color") else name for name in OPTIONS}
    return {name for name, spelling in spellings.items() if re.search(rf"\b{spelling}", message)}


@pytest.mark.parametrize(
    ("function", "arguments", "options"),
    [
        (cv2.createCLAHE().apply, [GRAY[None]], {}),
        (cv2.createCLAHE(2, (999, 999)).apply, [np.zeros((999, 999))], {}),
        (cv2.equalizeHist, [np.zeros((4, 4, 7), "u1")], {}),
        (exposure.cumulative_distribution, [RGB], {}),
        (histeq.order, [RGB], {}),
        (histeq.order, [np.zeros((4, 4, 7))], {"channel_axis": -1}),
        (histeq.fit(RGB, channel_axis=-1), [GRAY[None]], {}),
        (histeq.fit(np.uint16([1, 2])), [data.camera() + np.uint16(9)], {}),
        (metrics.ambe, [RGB, RGB], {"mask": GRAY > 0}),
        (metrics.entropy, [RGB], {"mask": GRAY > 0}),
    ],
)
def test_a_message_names_no_option_that_the_function_lacks(function, arguments, options):
    with (
        warnings.catch_warnings(action="error"),
        pytest.raises((ValueError, UserWarning)) as caught,
    ):
        function(*arguments, **options)
    assert options_in(str(caught.value)) <= set(inspect.signature(function).parameters)


def test_the_core_has_its_own_words_back_afterwards():
    with pytest.raises(ValueError, match="one at a time"):
        cv2.equalizeHist(GRAY[None])
    with pytest.raises(ValueError, match="channel_axis"):
        histeq.equalize(GRAY[None], channel_axis=-1)


@pytest.mark.parametrize("remedy", Remedy)
def test_the_command_line_and_the_plugin_speak_no_python(remedy):
    said = spelling.REMEDIES.get(remedy, remedy.value)
    assert not re.search(r"\w[_=(]", said)
    never_in_the_plugin = (
        Remedy.COLOR_MASK,
        Remedy.COLOR_OR_VOLUME,
        Remedy.WHOLE_PLANES,
        Remedy.CLAHE,
        Remedy.ENHANCE,
    )
    if remedy not in never_in_the_plugin:  # it names the axes and the method, and rechunks
        assert not re.search(r"\w[_=(]|--", runner.REMEDIES.get(remedy, remedy.value))
