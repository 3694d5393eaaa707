"""Histograms and curves as JSON."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import histeq
from histeq import Curve, Histogram
from tests.pictures import TYPES, textured

FIXTURES = Path(__file__).parents[2] / "data"
DAMAGE = [None, True, -1, 0, 2**40, 10**400, 1e308, np.nan, 0.5, "", "O", "f8", [], [0.5, 0.5], {}]


@pytest.mark.parametrize("dtype", TYPES)
def test_a_round_trip_changes_nothing(rng, dtype, tmp_path):
    image, path = textured(rng, (2, 9, 9, 3), dtype), tmp_path / "saved é.json"
    options = {"axes": (1, 2), "channel_axis": -1, "nodata": 0}
    for made in histeq.histogram(image, **options), histeq.fit(image, **options):
        made.save(path)
        loaded = type(made).load(str(path))
        assert loaded == made == pickle.loads(pickle.dumps(made))
    assert_array_equal(loaded(image), histeq.equalize(image, **options))
    assert list(tmp_path.iterdir()) == [path]


def test_files_of_format_version_1_still_load():
    image = np.uint16([[[1000, 1001, 1001, 1003]], [[0, 7, 8, 8]]])
    histogram = Histogram.load(FIXTURES / "histogram-v1.json")
    assert histogram == histeq.histogram(image, axes=(1, 2), nodata=0)
    assert Curve.load(FIXTURES / "curve-v1.json")(image).tolist() == [
        [[64, 191, 191, 255]],
        [[0, 85, 255, 255]],
    ]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_an_editor_may_change_the_encoding_and_line_ends(tmp_path, encoding):
    text = (FIXTURES / "curve-v1.json").read_text().replace("\n", "\r\n")
    (tmp_path / "c.json").write_bytes(text.encode(encoding))
    assert Curve.load(tmp_path / "c.json") == Curve.load(FIXTURES / "curve-v1.json")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 1', '"version": 2', "version 2.*Upgrade"),
        ("histeq.curve", "histeq.histogram", "holds a histogram"),
        ('"shares"', '"x"', "lacks 'shares'"),
        ("0.25", "0.99", "must rise"),
        ("}\n", "", "damaged"),
    ],
)
def test_a_bad_file_is_refused_by_name(tmp_path, old, new, message):
    (tmp_path / "bad.json").write_text((FIXTURES / "curve-v1.json").read_text().replace(old, new))
    with pytest.raises(ValueError, match=rf"bad\.json.*{message}"):
        Curve.load(tmp_path / "bad.json")


@pytest.mark.parametrize("kind", [Curve, Histogram])
@settings(max_examples=400)
@given(st.data())
def test_a_damaged_file_is_refused_or_works(kind, tmp_path, data):
    document = node = json.loads((FIXTURES / f"{kind.__name__.lower()}-v1.json").read_text())
    while True:
        key = data.draw(st.sampled_from(list(node if isinstance(node, dict) else range(len(node)))))
        if not isinstance(node[key], dict | list) or data.draw(st.integers(0, 3)) == 0:
            break
        node = node[key]
    node[key] = data.draw(st.sampled_from(DAMAGE))
    (tmp_path / "bad.json").write_text(json.dumps(document))
    try:
        loaded = kind.load(tmp_path / "bad.json")
    except ValueError as error:
        assert "bad.json" in str(error)  # noqa: PT017, since to load is right too
    else:
        assert (loaded if kind is Curve else histeq.fit(loaded)).table.size


def test_a_failed_save_keeps_the_old_file(cam, tmp_path, monkeypatch):
    path = tmp_path / "curve.json"
    path.write_text("old")

    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(OSError, match=r"No space.*curve\.json"):
        histeq.fit(cam).save(path)
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], "old")
