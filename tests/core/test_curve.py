"""Histograms and curves: building, adding, applying, saving."""

import json
import pickle
from pathlib import Path

import cv2
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from skimage import data

import histeq
from histeq import Curve, Histogram
from tests.oracles import textbook
from tests.pictures import TYPES, textured

FIXTURES = Path(__file__).parents[1] / "data"


class TestHistogram:
    def test_counts_are_numpys(self, cam, backend):
        assert_array_equal(histeq.histogram(cam).counts, np.bincount(cam.ravel()))
        signed = histeq.histogram(cam.astype("i4") - 100)
        assert_array_equal(signed.counts, np.bincount(cam.ravel()))
        assert_array_equal(signed.values, np.arange(-100, 156))

    @pytest.mark.parametrize("dtype", ["u2", "i4", "i8"])
    def test_adding_aligns_by_value(self, cam, dtype):
        parts = [
            cam[:100].astype(dtype),
            cam[100:].astype(dtype) + 700,
            np.zeros((0, 512), dtype),
            np.full((1, 512), 300, dtype),
        ]
        assert sum(map(histeq.histogram, parts)) == histeq.histogram(np.vstack(parts))

    @pytest.mark.parametrize("shift", [3, 1e6])
    def test_binned_histograms_add_to_the_precision_of_a_bin(self, rng, shift):
        a, b = rng.normal(0, 1, 20000), rng.normal(shift, shift / 3, 20000)
        total = histeq.histogram(a) + histeq.histogram(b)
        assert total.counts.sum() == 40000
        assert_allclose(
            histeq.fit(total)(np.sort(np.r_[a, b])), np.linspace(0, 1, 40000), atol=0.002
        )

    def test_types_are_promoted(self):
        total = histeq.histogram(np.uint8([1, 2])) + histeq.histogram(np.int16([-1, 2]))
        assert (total.dtype, total.in_range, total.counts[:4].tolist()) == (
            "i2",
            (-1, 255),
            [1, 0, 1, 2],
        )

    def test_slices_and_channels_are_leading_axes(self, rng):
        movie = textured(rng, (2, 9, 9, 3), "u2", 0, 0.01)
        counted = histeq.histogram(movie, axes=(1, 2), channel_axis=-1, color="each")
        assert counted.counts.shape[:-1] == (2, 3)
        assert_array_equal(
            np.repeat(counted.values, counted.counts[1, 2]), np.sort(movie[1, ..., 2], axis=None)
        )
        assert_array_equal(
            histeq.fit(counted)(movie),
            histeq.equalize(movie, axes=(1, 2), channel_axis=-1, color="each"),
        )

    def test_written_counts_make_a_curve(self, cam):
        counts = np.bincount(cam.ravel())
        for histogram in (
            Histogram(counts),
            Histogram(counts / counts.sum()),
            Histogram(counts, dtype="u1"),
        ):
            assert_array_equal(histeq.fit(histogram)(cam), textbook(cam))
        assert_array_equal(
            histeq.fit(Histogram([counts, counts]))(np.stack([cam, cam]))[1], textbook(cam)
        )
        assert histeq.fit(Histogram([1, 1, 2]))(np.array([0, 1, 2, 7])).tolist() == [1, 1, 2, 2]

    def test_a_curve_from_counts_can_be_told_about_color(self):
        rgb = data.chelsea()
        counts = Histogram(histeq.histogram(rgb, channel_axis=-1).counts)
        assert_array_equal(
            histeq.fit(counts, channel_axis=2)(rgb), histeq.equalize(rgb, channel_axis=-1)
        )

    @pytest.mark.parametrize(
        ("counts", "options"),
        [
            ([], {}),
            (3, {}),
            ([1, -1], {}),
            ([np.nan], {}),
            (["a"], {}),
            (np.ones(70000), {}),
            (np.broadcast_to(1, 2**40), {}),
            (np.ones(300), {"dtype": "u1"}),
            ([1, 2, 3], {"in_range": (0, 1), "dtype": "u1"}),
        ],
    )
    def test_impossible_counts_are_refused(self, counts, options):
        with pytest.raises((TypeError, ValueError), match="counts"):
            Histogram(counts, **options)

    @pytest.mark.parametrize("name", ["hma", "2dhe"])
    def test_a_method_that_needs_neighbors_is_refused(self, name):
        with pytest.raises(ValueError, match="neighbors"):
            histeq.fit(Histogram([1, 2]), name)


class TestCurve:
    @pytest.mark.parametrize(
        "options", [{}, {"in_range": (50, 200)}, {"nodata": 27}, {"dtype": "f4"}]
    )
    def test_opencv_can_use_the_table(self, cam, options):
        assert_array_equal(
            cv2.LUT(cam, histeq.fit(cam, **options).table), histeq.equalize(cam, **options)
        )

    @pytest.mark.parametrize("dtype", TYPES)
    def test_the_table_lists_the_outputs_of_the_values(self, rng, dtype):
        curve = histeq.fit(textured(rng, (30, 30), dtype, 0.1, 0.5), strength=0.01, dtype=float)
        assert_allclose(curve(curve.values.astype(dtype)), curve.table, atol=1e-3)

    def test_it_saturates_outside_its_range(self):
        curve = histeq.fit(np.array([10.0, 20, 30, 40]))
        assert curve(np.float32([-1e30, 10, 40, 1e30])).tolist() == [0.25, 0.25, 1, 1]

    def test_it_is_immutable(self, cam):
        curve = histeq.fit(cam)
        with pytest.raises(ValueError, match="read-only"):
            curve.table[0] = 1
        with pytest.raises(AttributeError):
            curve.in_range = 0, 1

    def test_a_frames_curve_applies_to_a_movie(self):
        rgb = data.chelsea()
        curve = histeq.fit(rgb, channel_axis=2, color="each")
        assert_array_equal(curve(np.stack([rgb, rgb]))[1], curve(rgb))

    def test_an_image_that_does_not_fit_is_refused(self, cam):
        with pytest.raises(TypeError, match="fitted to uint8"):
            histeq.fit(cam)(cam / 255)
        with pytest.raises(ValueError, match="leading axes"):
            histeq.fit(np.stack([cam] * 2), axes=(1, 2))(np.stack([cam] * 5))


class TestFiles:
    @pytest.mark.parametrize("dtype", TYPES)
    def test_a_round_trip_changes_nothing(self, rng, dtype, tmp_path):
        image, path = textured(rng, (2, 9, 9, 3), dtype), tmp_path / "saved é.json"
        options = {"axes": (1, 2), "channel_axis": -1, "nodata": 0}
        for made in histeq.histogram(image, **options), histeq.fit(image, **options):
            made.save(path)
            loaded = type(made).load(str(path))
            assert loaded == made == pickle.loads(pickle.dumps(made))
        assert_array_equal(loaded(image), histeq.equalize(image, **options))
        assert list(tmp_path.iterdir()) == [path]

    def test_files_of_format_version_1_still_load(self):
        image = np.uint16([[[1000, 1001, 1001, 1003]], [[0, 7, 8, 8]]])
        histogram = Histogram.load(FIXTURES / "histogram-v1.json")
        assert histogram == histeq.histogram(image, axes=(1, 2), nodata=0)
        assert Curve.load(FIXTURES / "curve-v1.json")(image).tolist() == [
            [[64, 191, 191, 255]],
            [[0, 85, 255, 255]],
        ]

    @pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
    def test_an_editor_may_change_the_encoding_and_line_ends(self, tmp_path, encoding):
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
    def test_a_bad_file_is_refused_by_name(self, tmp_path, old, new, message):
        (tmp_path / "bad.json").write_text(
            (FIXTURES / "curve-v1.json").read_text().replace(old, new)
        )
        with pytest.raises(ValueError, match=rf"bad\.json.*{message}"):
            Curve.load(tmp_path / "bad.json")

    @pytest.mark.parametrize("kind", [Curve, Histogram])
    @settings(max_examples=400)
    @given(st.data())
    def test_a_damaged_file_is_refused_or_works(self, kind, tmp_path, data):
        document = node = json.loads((FIXTURES / f"{kind.__name__.lower()}-v1.json").read_text())
        while True:
            key = data.draw(
                st.sampled_from(list(node if isinstance(node, dict) else range(len(node))))
            )
            if not isinstance(node[key], dict | list) or data.draw(st.integers(0, 3)) == 0:
                break
            node = node[key]
        node[key] = data.draw(
            st.sampled_from(
                [
                    None,
                    -1,
                    0,
                    2**40,
                    10**400,
                    1e308,
                    float("nan"),
                    0.5,
                    "",
                    "O",
                    "f8",
                    [],
                    [0.5, 0.5],
                    {},
                    True,
                ]
            )
        )
        (tmp_path / "bad.json").write_text(json.dumps(document))
        try:
            loaded = kind.load(tmp_path / "bad.json")
        except ValueError as error:
            message = str(error)
        else:
            message = (
                "bad.json" if (loaded if kind is Curve else histeq.fit(loaded)).table.size else ""
            )
        assert "bad.json" in message

    def test_a_failed_save_keeps_the_old_file(self, cam, tmp_path, monkeypatch):
        path = tmp_path / "curve.json"
        path.write_text("old")

        def full(_):
            raise OSError(28, "No space left on device")

        monkeypatch.setattr("os.fsync", full)
        with pytest.raises(OSError, match=r"No space.*curve\.json"):
            histeq.fit(cam).save(path)
        assert (list(tmp_path.iterdir()), path.read_text()) == ([path], "old")
