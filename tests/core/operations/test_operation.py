"""An Operation is its function with the options built in."""

import copy
import inspect
import pickle
import typing

import dask.array as da
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

import histeq
from histeq import Operation
from histeq.core import STEPS
from histeq.core.aliases import MethodName
from tests.core.laziness import never_computing
from tests.core.operations.examples import DEEP, EXAMPLES, GRAY, RGB, WARM, example

examples = pytest.mark.parametrize("key", EXAMPLES)


def test_every_function_that_returns_an_image_is_an_operation():
    things = {name: getattr(histeq, name) for name in histeq.__all__}
    functions = {name: thing for name, thing in things.items() if inspect.isfunction(thing)}
    changing = {name for name, f in functions.items() if "out" in inspect.signature(f).parameters}
    assert changing == {name for name, _, _ in EXAMPLES.values()}
    assert changing == {name for name, kind in STEPS.items() if kind.function}


@pytest.mark.parametrize("kind", [kind for kind in STEPS.values() if kind.function])
def test_a_functions_signature_and_its_fields_agree(kind):
    subject, *parameters = inspect.signature(kind.function).parameters.values()
    options = {p.name: p.default for p in parameters if p.name not in ("out", "params")}
    required = dict.fromkeys(kind.requires, inspect.Parameter.empty)
    assert options == {name: f.parameter.default for name, f in kind.fields().items()} | required
    assert subject.name == kind.subject
    hints = typing.get_type_hints(kind.function)
    for name, field in kind.fields().items():
        assert (
            not field.parameter.choices or typing.get_args(hints[name]) == field.parameter.choices
        )


def test_an_editor_is_offered_every_method():
    offered = [name for part in typing.get_args(MethodName) for name in typing.get_args(part)]
    assert offered == list(histeq.methods())


@examples
def test_it_gives_what_the_function_gives(key):
    operation, image, expected = example(key)
    assert_array_equal(operation(image), expected, strict=True)
    out = np.empty_like(expected)
    assert operation(image, out=out) is out
    assert_array_equal(out, expected)


@examples
def test_it_is_lazy_on_dask(key):
    operation, image, expected = example(key)
    lazy = da.from_array(image, -1 if key in ("exact", "restore") else 40)
    with never_computing():
        result = operation(lazy)
    assert_array_equal(result.compute(), expected, strict=True)


@examples
def test_its_copies_are_equal_and_do_the_same(key):
    operation, image, expected = example(key)
    for other in pickle.loads(pickle.dumps(operation)), copy.deepcopy(operation), example(key)[0]:
        assert other == operation
        assert hash(other) == hash(operation)
        assert_array_equal(other(image), expected, strict=True)
    assert b"histeq.core" not in pickle.dumps(operation)


def test_operations_that_differ_are_not_equal():
    every = [example(key)[0] for key in EXAMPLES]
    every += [Operation("match", reference=own) for own in (GRAY, GRAY + 1)]
    every += [Operation("equalize", mask=level < GRAY) for level in (60, 61)]
    every += [Operation("equalize").then("equalize")]
    assert [[a == b for a in every] for b in every] == np.eye(len(every), dtype=bool).tolist()
    assert Operation("equalize") != "equalize"


def test_a_default_that_is_spelled_out_makes_no_difference():
    spelled = Operation("equalize", method="rmshe", recursion=2, strength=1, mask=None, dtype=None)
    assert spelled == Operation("equalize", method="rmshe")
    assert Operation("equalize", dtype="u1") == Operation("equalize", dtype=np.uint8)
    assert Operation("equalize", nodata=np.nan) == Operation("equalize", nodata=np.nan)


@pytest.mark.parametrize("key", ["plain", "quiet", "color", "planes", "tiles", "shape", "flicker"])
def test_it_prints_as_the_call_that_makes_it(key):
    operation = example(key)[0].then("equalize", nodata=-np.inf, dtype=">u2")
    assert eval(repr(operation)) == operation


def test_a_long_option_prints_whole():
    operation = Operation("deflicker", cuts=range(10, 2000, 10))
    assert eval(repr(operation)) == operation


def test_an_array_prints_as_its_shape():
    assert repr(Operation("match", reference=DEEP, mask=GRAY)) == (
        "Operation('match', reference=<uint16 image of shape (64, 86)>, "
        "mask=<mask of shape (64, 86)>)"
    )


def test_nothing_can_change_it():
    reference, mask, cuts = DEEP.copy(), GRAY > 60, [3]
    operation = Operation("match", reference=reference, reference_mask=mask, mask=mask)
    expected, steady = (
        histeq.match(GRAY, DEEP, reference_mask=mask, mask=mask),
        Operation("deflicker", cuts=cuts),
    )
    reference[:], mask[:], cuts[:] = 7, False, []
    operation(GRAY, mask=None, nodata=40)
    operation.then("equalize")
    assert_array_equal(operation(GRAY), expected)
    assert steady == Operation("deflicker", cuts=[3])
    with pytest.raises(AttributeError):
        operation.method = "quiet"


def test_a_chain_is_the_nested_calls():
    first, second = Operation("equalize", method="quiet", dtype="uint8"), {"clip_limit": 2}
    chain = first.then("equalize_adaptive", **second)
    assert chain == first.then(Operation("equalize_adaptive", **second))
    for image, layout in (DEEP, {}), (RGB, {"channel_axis": -1, "mask": RGB[..., 0] > 99}):
        inner = histeq.equalize(image, "quiet", dtype="uint8", **layout)
        expected = histeq.equalize_adaptive(inner, **second, **layout)
        assert_array_equal(chain(image, **layout), expected, strict=True)
        assert_array_equal(chain(da.from_array(image, 32), **layout).compute(), expected)


def test_what_comes_with_the_call_replaces_the_operations_own():
    operation = Operation("equalize", channel_axis=-1, color="each")
    assert_array_equal(operation(RGB, color="luma"), histeq.equalize(RGB, channel_axis=-1))
    assert_array_equal(operation(GRAY, channel_axis=None), histeq.equalize(GRAY))


def test_a_labeled_reference_is_lined_up_with_each_image():
    def labeled(pixels, bands):
        return xr.DataArray(pixels, {"band": list(bands)}, ("y", "x", "band"), attrs={"units": "K"})

    options = {"reference": labeled(WARM, "rgb"), "channel_axis": -1, "color": "each"}
    operation = Operation("match", **options)
    for image in labeled(RGB, "rgb"), labeled(RGB[..., ::-1], "bgr"):
        xr.testing.assert_identical(operation(image), histeq.match(image, **options))


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("equalise", {}, "Did you mean 'equalize'"),
        ("clahe", {}, r"Use Operation\('equalize_adaptive'\)"),
        ("quiet", {}, r"Use Operation\('equalize', method='quiet'\)"),
        ("equalize", {"method": "quite"}, "Did you mean 'quiet'"),
        ("equalize", {"strength": 2}, "strength must be a number from 0 to 1"),
        ("equalize", {"method": "2dhe", "window": 4}, "no center pixel"),
        ("equalize", {"clip_limit": 2}, "Tiles belong to equalize_adaptive"),
        ("equalize", {"dtype": "uint8", "out_range": (0, 999)}, "does not fit"),
        ("equalize", {"axes": (1, 1)}, "each once"),
        ("equalize", {"color": "hue"}, "color='hue' is not known"),
        ("equalize", {"mask": "mask.png"}, "Read the file first"),
        ("equalize", {"mask": xr.DataArray(GRAY)}, "mask has labels"),
        ("equalize", {"out": GRAY}, "out belongs to one image"),
        ("equalize_adaptive", {"tile_size": 0}, "tile_size must be"),
        ("equalize_sliding", {"window": 64}, "Make it odd: window=65"),
        ("equalize_sliding", {"method": "quiet"}, "'method' is neither"),
        ("match", {}, "reference is needed by match"),
        ("match", {"reference": "photo.jpg"}, "is not known"),
        ("match", {"reference": "uniform", "reference_mask": GRAY}, "needs an image"),
        ("match", {"reference": GRAY, "exact": True, "landmarks": True}, "Drop them"),
        ("match", {"reference": GRAY, "reused": False}, "'reused' is neither"),
        ("transfer_color", {"reference": GRAY}, "and so no color"),
        ("restore", {"original": GRAY}, "must be a Histogram"),
        ("deflicker", {"dtype": "uint8"}, "'dtype' is neither"),
        ("curve", {"curve": [0, 1]}, "must be a Curve"),
    ],
)
def test_it_is_checked_when_it_is_made(name, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        Operation(name, **options)
    with pytest.raises((TypeError, ValueError), match=message):
        Operation("equalize").then(name, **options)


def test_only_what_describes_an_image_comes_with_a_call():
    with pytest.raises(TypeError, match=r"strength does not describe an image\. Give it when"):
        Operation("equalize")(GRAY, strength=0.5)
    with pytest.raises(TypeError, match="Did you mean channel_axis"):
        Operation("equalize")(RGB, chanel_axis=-1)
    with pytest.raises(TypeError, match="strength cannot be added"):
        Operation("equalize").then(Operation("equalize"), strength=0.5)


def test_an_error_about_an_option_has_its_parts_and_pickles():
    with pytest.raises(ValueError, match="window=64") as caught:
        Operation("equalize_sliding", window=64)
    error = pickle.loads(pickle.dumps(caught.value))
    parts = error.option, error.cause, error.remedy
    assert parts == ("window", "has no center pixel.", "Make it odd: window=65.")
    assert str(error) == str(caught.value)


def test_letters_name_an_arrays_last_axes():
    stack = np.stack([RGB, RGB // 2])
    expected = histeq.equalize(stack, axes=(1, 2), channel_axis=-1)
    assert_array_equal(histeq.equalize(stack, axes="YX", channel_axis=-1), expected)
    with pytest.raises(ValueError, match="not among the image's YX"):
        histeq.equalize(GRAY, axes="ZYX")
