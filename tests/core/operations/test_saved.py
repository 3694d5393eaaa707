"""A saved operation stands alone, and survives an editor or names what is wrong."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import histeq
from histeq import Operation
from tests.core.operations.examples import DEEP, EXAMPLES, GRAY, RGB, WARM, example

RELEASED = Path(__file__).parents[2] / "data" / "operation-v1.json"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "look.json"


def reloaded(operation, path):
    operation.save(path)
    return Operation.load(path)


def as_javascript_saves_it(text):
    """Every number is a double there, and a whole one is written without a point."""

    def number(numeral):
        return int(value) if (value := float(numeral)).is_integer() else value

    document = json.loads(text, parse_int=number, parse_float=number)
    return json.dumps(document, sort_keys=True, separators=(",", ":"), allow_nan=False)


@pytest.mark.parametrize("key", EXAMPLES)
def test_it_loads_as_it_was_saved(key, path):
    operation, image, expected = example(key)
    loaded = reloaded(operation, path)
    assert_array_equal(loaded(image), expected, strict=True)
    assert loaded == operation
    text = path.read_text()
    loaded.save(path)
    assert path.read_text() == text
    path.write_text(as_javascript_saves_it(text))
    assert_array_equal(Operation.load(path)(image), expected, strict=True)


def test_a_person_can_read_and_write_the_file(path):
    Operation("equalize", method="quiet").then("equalize_adaptive", clip_limit=2).save(path)
    steps = [
        {"function": "equalize", "method": "quiet"},
        {"function": "equalize_adaptive", "clip_limit": 2},
    ]
    document = {"format": "histeq.operation", "version": 1, "steps": steps}
    assert json.loads(path.read_text()) == document
    assert '   "clip_limit": 2.0' in path.read_text().splitlines()
    steps[1]["tile_size"] = [16, 32]
    path.write_text(json.dumps(document))
    inner = histeq.equalize(GRAY, "quiet")
    expected = histeq.equalize_adaptive(inner, clip_limit=2, tile_size=(16, 32))
    assert_array_equal(Operation.load(path)(GRAY), expected)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_an_editors_encoding_and_line_ends_do_not_matter(path, encoding):
    operation = Operation("equalize", method="quiet")
    operation.save(path)
    path.write_bytes(path.read_text().replace("\n", "\r\n").replace(" ", "\t").encode(encoding))
    assert Operation.load(path) == operation


@pytest.mark.parametrize("nodata", [2**64 - 1, -(2**63) + 1, np.inf, -np.inf, np.nan, -3.4e38])
def test_no_editor_can_round_a_number(path, nodata):
    operation = Operation("equalize", nodata=nodata)
    operation.save(path)
    path.write_text(as_javascript_saves_it(path.read_text()))
    assert Operation.load(path) == operation


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"clip_limit"', '"clip_limt"', r"in step 2, 'clip_limt' is .* Did you mean clip_limit"),
        ("2.0", '"2"', "in step 2, clip_limit must be a number, not '2'"),
        ("2.0", "2,0", "line 11"),
        ("2.0", '2, "clip_limit": 3', "'clip_limit' stands twice"),
        ('"quiet"', '"os.system"', "in step 1, method='os.system' is not known"),
        ('"equalize"', '"eval"', "in step 1, function='eval' is not known"),
        ('"function": "equalize",', "", "in step 1, it lacks 'function'"),
        ('"version": 1', '"version": 1, "strength": 0', "An option belongs in its step"),
        ('"version": 1', '"version": 2', "Upgrade histeq"),
        ('"steps": [', '"steps": [3,', "must list one or more steps"),
        ("histeq.operation", "histeq.curve", "holds a curve"),
        ('"quiet"', '"he", "mask": {"format": "histeq.mask", "shape": [4], "runs": [1]}', "add up"),
        ('"quiet"', '"he", "mask": {"format": "pickle"}', "format='pickle' is not known"),
    ],
)
def test_a_wrong_edit_is_named(path, old, new, message):
    Operation("equalize", method="quiet").then("equalize_adaptive", clip_limit=2).save(path)
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(ValueError, match=rf"look\.json .*{message}"):
        Operation.load(path)


def test_a_reference_is_saved_as_what_was_measured(path, rng):
    large = rng.integers(0, 256, (1000, 1000), np.uint8)
    Operation("match", reference=large).save(path)
    assert path.stat().st_size < large.nbytes / 100


@pytest.mark.parametrize(
    ("image", "layout"),
    [
        (RGB, {"channel_axis": -1}),
        (RGB, {"channel_axis": -1, "channel_order": "bgr"}),
        (RGB, {"channel_axis": -1, "color": "each", "nodata": -9999}),
        (np.dstack([RGB, RGB[..., 0]]), {"channel_axis": -1}),
        (np.stack([RGB, RGB // 2]), {"channel_axis": -1, "axes": "YX"}),
        (GRAY, {}),
    ],
)
def test_a_saved_reference_serves_the_usual_layouts(path, image, layout):
    for reference in WARM, DEEP:
        loaded = reloaded(Operation("match", reference=reference), path)
        assert_array_equal(loaded(image, **layout), histeq.match(image, reference, **layout))


def test_a_saved_reference_refuses_what_it_was_not_measured_for(path):
    loaded = reloaded(Operation("match", reference=WARM), path)
    for layout, named in ({"color": "value"}, "color='value'"), ({"nodata": 9}, "nodata=9"):
        with pytest.raises(ValueError, match=f"without being measured for .*{named}"):
            loaded(RGB, channel_axis=-1, **layout)
    Operation("transfer_color", reference=WARM, method="linear").save(path)
    path.write_text(path.read_text().replace("linear", "iterative"))
    with pytest.raises(ValueError, match="saved for another method"):
        Operation.load(path)


def test_the_file_of_version_1_gives_what_the_functions_give():
    """It was saved from these very calls, and holds each kind of value."""
    image, reference = RGB[:12, :16], WARM[:6, :8]
    gray = histeq.histogram(reference[..., 1])
    layout = {"channel_axis": -1}
    result = histeq.equalize(image, "rmshe", recursion=1, mask=image[..., 0] > 120, **layout)
    result = histeq.match(result, reference, blend=0.5, **layout)
    result = histeq.transfer_color(result, reference)
    result = histeq.match(result, gray, blend=0.25, **layout)
    result = histeq.fit(image, "sqrt", **layout)(result)
    result = Operation("transfer_color", reference=reference, method="linear").fit(image)(result)
    assert_array_equal(Operation.load(RELEASED)(image, **layout), result)
