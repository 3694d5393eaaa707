"""Options mean the same wherever they are given, and a wrong one points to the right one."""

import inspect
import pydoc
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_array_equal
from skimage import data

import histeq
from histeq import metrics
from histeq.core import kernels
from histeq.core.methods import registry

GRAY, RGB = data.camera()[::8, ::8], data.chelsea()[::6, ::6]


def test_a_default_that_is_given_replaces_a_histograms_own():
    counted = histeq.histogram(RGB, channel_axis=-1, channel_order="bgr", color="value")
    table = histeq.fit(counted).table
    curve = histeq.fit(counted, channel_order="rgb", color="luma")
    luma = np.rint(RGB @ [0.299, 0.587, 0.114]).astype(int)
    assert np.abs(curve(RGB) @ [0.299, 0.587, 0.114] - table[luma]).max() < 3
    assert_array_equal(histeq.fit(counted)(RGB).max(axis=-1), table[RGB.max(axis=-1)])


def test_restore_takes_a_default_that_is_given():
    counted = histeq.histogram(RGB[..., ::-1], channel_axis=-1, channel_order="bgr")
    equalized = histeq.equalize(RGB, channel_axis=-1)
    expected = histeq.restore(equalized, histeq.histogram(RGB, channel_axis=-1))
    assert_array_equal(histeq.restore(equalized, counted, channel_order="rgb"), expected)
    assert not np.array_equal(histeq.restore(equalized, counted), expected)


@pytest.mark.parametrize("out_range", ["input", "image", "dtype", (0, 1)])
@pytest.mark.parametrize("image", [GRAY, GRAY / 255, GRAY + np.uint16(900), GRAY * 0 + 9])
def test_a_saved_curve_keeps_the_units_that_the_function_keeps(tmp_path, image, out_range):
    labeled = xr.DataArray(image, attrs={"units": "K"})
    histeq.fit(labeled, out_range=out_range).save(tmp_path / "curve.json")
    expected = {"units": "K"} if out_range in ("input", "image") else {}
    assert histeq.equalize(labeled, out_range=out_range).attrs == expected
    assert histeq.Curve.load(tmp_path / "curve.json")(labeled).attrs == expected


def test_a_stream_refuses_a_reference_mask_without_a_reference():
    with pytest.raises(ValueError, match="reference_mask needs a reference"):
        histeq.Stream(reference_mask=GRAY > 9)
    stream = histeq.Stream(reference=GRAY // 2, reference_mask=GRAY > 9)
    stream.update(reference=None)
    assert_array_equal(stream(GRAY), histeq.equalize(GRAY))


def test_compare_scores_clahe():
    _, score = scores = histeq.compare(GRAY, ["he", "clahe"], clip_limit=2, tile_size=16)
    result = histeq.equalize_adaptive(GRAY, clip_limit=2, tile_size=16)
    assert (score.method, score.psnr) == ("clahe", metrics.psnr(GRAY, result))
    assert scores.plot().axes
    with pytest.raises(TypeError, match="clip_limit is a parameter of clahe"):
        histeq.compare(GRAY, clip_limit=2)


@pytest.mark.parametrize("call", [histeq.equalize, histeq.fit, lambda _, name: histeq.Stream(name)])
def test_elsewhere_clahe_names_the_call_to_make(call):
    with pytest.raises(ValueError, match=r"equalize_adaptive\(image\).*Stream\(adaptive=True\)"):
        call(GRAY, "CLAHE")


@pytest.mark.parametrize("function", [histeq.equalize, histeq.fit, histeq.compare])
def test_a_misspelled_option_is_suggested(function):
    with pytest.raises(TypeError, match="Did you mean channel_axis"):
        function(RGB[..., 0], chanel_axis=-1)


def test_the_guide_tells_which_function_takes_which_option():
    guide = (Path(__file__).parents[2] / "docs" / "guide.md").read_text("utf-8")
    table = guide.partition("| function | lacks |")[2].partition("\n\n")[0]
    shared = set(re.findall(r"`(\w+)`", guide.partition("These are ")[2].partition(".")[0]))
    rows = [
        re.findall(r"`(\w+)`", cell)
        for row in table.splitlines()[2:]
        for cell in row.split("|")[1:3]
    ]
    lacks = {
        name: set(row) for names, row in zip(rows[::2], rows[1::2], strict=True) for name in names
    }
    things = {name: getattr(histeq, name) for name in histeq.__all__}
    takes = {n: set(inspect.signature(t).parameters) for n, t in things.items() if callable(t)}
    assert lacks == {name: shared - own for name, own in takes.items() if "channel_axis" in own}


def test_a_method_may_have_postponed_annotations(monkeypatch):
    monkeypatch.setattr(registry, "_METHODS", histeq.methods())
    source = """
from __future__ import annotations
from typing import Annotated
from histeq.core.methods.registry import About, Counts, Table, method
from histeq.core.methods.segments import equalize

@method("power", "Power", cite="a test")
def power(counts: Counts, *, by: Annotated[float, About("The exponent.", 0, 2)] = 2) -> Table:
    return equalize(counts**by)
"""
    exec(source, {"__name__": "ours"})
    assert histeq.methods()["power"].parameters["by"].high == 2
    found = histeq.equalize(GRAY, "power", by=1, direction="auto")
    assert_array_equal(found, histeq.equalize(GRAY, direction="auto"))


def test_a_stretch_of_a_sparse_image_gives_no_warning(rng):
    """Its ground takes a handful of levels, as it should, and its spots take the others."""
    image = rng.poisson(np.full((256, 256), 100.0)).astype(np.uint16)
    spots = rng.random(image.shape) < 0.02
    image[spots] += rng.integers(0, 9000, spots.sum(), np.uint16)
    assert np.unique(histeq.equalize(image, "stretch", dtype="uint8")).size > 180


@pytest.mark.parametrize("seed", range(4))
def test_a_blend_of_32_bits_is_the_same_on_every_backend(monkeypatch, seed):
    rng, results = np.random.default_rng(seed), []
    images = [rng.integers(2**20 + i, 2**32 - i, (6, 9), np.uint32) for i in range(12)]
    for backend in kernels.BACKENDS:
        monkeypatch.setattr(kernels, "_chosen", backend)
        results.append([histeq.match(image, "gaussian", blend=0.5) for image in images])
    assert_array_equal(results[1:], results[:-1])


def test_help_and_source_are_readable():
    opening = pydoc.plain(pydoc.render_doc(histeq.equalize)).partition("Equalize an image's")[0]
    assert len(opening) < 700
    assert inspect.getsource(histeq.Curve).startswith("class Curve")


def test_the_drop_ins_load_on_first_use_and_no_old_module_is_planted():
    program = """
import sys, histeq
assert not {"histeq.exposure", "histeq.core.video", "histeq.core.curve"} & sys.modules.keys()
assert all(hasattr(histeq, name) for name in histeq.__all__)
assert histeq.exposure.equalize_hist and histeq.cv2.equalizeHist and not hasattr(histeq, "other")
"""
    subprocess.run([sys.executable, "-c", program], check=True)


def test_a_reference_that_changes_between_two_calls_is_measured_again():
    class Hashable(np.ndarray):
        __hash__ = object.__hash__

    reference = GRAY.copy().view(Hashable)
    histeq.match(GRAY, reference)
    reference //= 2
    assert_array_equal(histeq.match(GRAY, reference), histeq.match(GRAY, GRAY // 2))


def test_options_that_are_equal_but_of_other_types_are_told_apart():
    for reference in (0, 1), (0.0, 1.0), (False, True):
        assert histeq.match(GRAY, reference).dtype == np.array(reference).dtype
    histeq.equalize_adaptive(GRAY, tile_size=(16, 16))
    with pytest.raises(TypeError, match="whole number"):
        histeq.equalize_adaptive(GRAY, tile_size=(16.0, 16.0))
