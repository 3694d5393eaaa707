"""Released pickles load, and new ones name nothing private.

Each file in data/pickles holds an object that a release pickled, with what `use` gave there.
data/streams.pickle holds streams in mid-clip, and data/subclasses.pickle what `noted` gave there.
"""

import copy
import pickle
import pickletools
from pathlib import Path

import cv2 as opencv
import numpy as np
import pytest
from numpy.testing import assert_equal

import histeq
from histeq import cv2

DATA = Path(__file__).parent / "data"
FILES = sorted((DATA / "pickles").glob("*.pickle"))
IMAGE = (np.arange(24 * 32).reshape(24, 32) ** 2 // 97 % 150 + 40).astype(np.uint8)
files = pytest.mark.parametrize("file", FILES, ids=lambda file: file.stem)


def use(thing, image):
    """Return what an object holds, and what it makes of an image, as plain values."""
    if isinstance(thing, list):
        return [use(each, image) for each in thing]
    if isinstance(thing, histeq.Histogram):
        return thing.counts, thing.values, histeq.fit(thing)(image)
    if isinstance(thing, histeq.Curve):
        return thing.table.sum(axis=-1), thing.in_range, thing.out_range, thing(image)
    if isinstance(thing, histeq.Operation):
        return repr(thing), thing(np.dstack([image, image.T.reshape(image.shape), 255 - image]))
    if isinstance(thing, histeq.Comparison):
        return [tuple(score) for score in thing], len(thing.plot().axes)
    if isinstance(thing, histeq.Stream):
        thing.reset()
        return sorted(thing.options), thing.locked, thing(image)
    if isinstance(thing, cv2.EqualizedCapture):
        return thing.get(opencv.CAP_PROP_POS_FRAMES), thing.read()[1].shape
    if isinstance(thing, cv2.Equalizer):
        thing.reset()
    if isinstance(thing, cv2.Equalizer | cv2.CLAHE):
        return thing.apply(image)
    if isinstance(thing, histeq.Method | histeq.Parameter):
        return thing.name
    return thing.__name__ if callable(thing) else tuple(thing)


@pytest.fixture(autouse=True)
def folder_with_a_clip(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    writer = opencv.VideoWriter("clip.avi", opencv.VideoWriter.fourcc(*"MJPG"), 25, (32, 24), False)
    for _ in range(3):
        writer.write(IMAGE)
    writer.release()


def test_there_is_a_pickle_of_every_public_class():
    classes = [getattr(histeq, name) for name in histeq.__all__]
    classes += [cv2.CLAHE, cv2.Equalizer, cv2.EqualizedCapture]
    held = {type(pickle.loads(file.read_bytes())["object"]) for file in FILES}
    assert held - {list} == {each for each in classes if isinstance(each, type)}


@files
def test_a_released_pickle_does_what_it_did(file):
    saved = pickle.loads(file.read_bytes())
    assert_equal(use(saved["object"], saved["image"]), saved["result"])


@files
def test_a_new_pickle_does_the_same_and_names_only_what_is_public(file):
    saved = pickle.loads(file.read_bytes())
    use(saved["object"], saved["image"])  # gives a stream its history
    again = pickle.dumps(saved["object"])
    texts = {text for _, text, _ in pickletools.genops(again) if isinstance(text, str)}
    documented = {"histeq.cv2", "histeq.exposure", "histeq.metrics", "histeq.core.methods.registry"}
    formats = {"histeq.layout", "histeq.palette"}  # which are tags, and no modules
    assert {text for text in texts if text.startswith("histeq.")} - formats <= documented
    assert_equal(*(use(each, saved["image"]) for each in (pickle.loads(again), saved["object"])))


def test_a_pickle_of_a_class_itself_still_finds_it():
    """Unlike one of an object, it names the class's file."""
    held = {type(pickle.loads(file.read_bytes())["object"]) for file in FILES} - {list}
    assert set(pickle.loads((DATA / "classes.pickle").read_bytes())) == held


def test_a_released_stream_goes_on_where_it_was():
    saved = pickle.loads((DATA / "streams.pickle").read_bytes())
    assert len(saved) == 4  # global and adaptive, each free and locked
    for stream, frame, expected in saved:
        assert_equal(stream(frame), expected)
        stream.reset()
        assert not np.array_equal(stream(frame), expected)


class OwnHistogram(histeq.Histogram):
    pass


class OwnStream(histeq.Stream):
    __slots__ = ("note",)


class OwnCurve(histeq.Curve):
    pass


def noted():
    """Return objects with an attribute of the user's."""
    histeq.fit(IMAGE).save("curve.json")
    things = OwnHistogram([1, 2, 3]), OwnStream("bbhe"), OwnCurve.load("curve.json")
    things += histeq.histogram(IMAGE), histeq.compare(IMAGE, ["he"])
    for thing in things:
        thing.note = "mine"
    return things


def test_subclasses_and_added_attributes_survive_copies_and_pickles():
    things = noted()
    released, kind = pickle.loads((DATA / "subclasses.pickle").read_bytes())
    assert kind is histeq.Stream
    for copies in released, pickle.loads(pickle.dumps(things)), map(copy.copy, things):
        for found, thing in zip(copies, things, strict=True):
            assert (type(found), found.note) == (type(thing), "mine")
            assert_equal(use(found, IMAGE), use(thing, IMAGE))
