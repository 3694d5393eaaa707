"""Settings that a command saves give the same again: by `apply`, and from Python."""

import json
from pathlib import Path

import numpy as np
import pytest
import tifffile
import zarr
from numpy.testing import assert_array_equal
from PIL import Image
from skimage import data

import histeq
from histeq import Operation, cv2
from tests.cli import clips
from tests.cli.readers import pixels


@pytest.fixture
def shots(cli, gray, rgb, deep):
    Path("shots").mkdir()
    images = {"gray.tif": gray, "rgb.tif": rgb, "deep.tif": deep}
    for name, image in images.items():
        tifffile.imwrite(f"shots/{name}", image)
    Image.fromarray(data.coffee()[::8, ::8]).save("warm.png")
    return images


@pytest.fixture
def frames(cli, gray):
    """Gray frames that flicker, as a lossless clip and as a folder."""
    made = np.stack([gray + offset for offset in [20, 0, 10] * 3])
    clips.write_frames("clip.mkv", made, "gray")
    Path("frames").mkdir()
    for index, frame in enumerate(made):
        Image.fromarray(frame).save(f"frames/{index}.png")
    return made


def luma(path):
    return np.array([clips.plane(frame) for frame in clips.read(path).frames])


def test_enhance_gives_pythons_pixels_alone_or_fitted_to_a_folder(cli, deep):
    Path("shots").mkdir()
    images = {"a": deep, "b": deep // 2}
    for name, image in images.items():
        tifffile.imwrite(f"shots/{name}.tif", image)
    cli("enhance shots each --detail 2 --dtype uint8")
    cli("enhance shots alike --one-curve --save-operation alike.json")
    cli("apply alike.json shots again")
    alike = histeq.Operation("enhance").fit(images.values())
    for name, image in images.items():
        alone = histeq.enhance(image, detail=2, dtype="uint8")
        assert_array_equal(tifffile.imread(f"each/{name}.tif"), alone)
        assert_array_equal(tifffile.imread(f"alike/{name}.tif"), alike(image))
        assert_array_equal(tifffile.imread(f"again/{name}.tif"), alike(image))


def test_clahe_is_tuned_on_one_file_and_runs_on_a_folder_and_in_python(cli, shots):
    cli("equalize gray.png one.png -m clahe --clip-limit 2 --save-operation look.json")
    cli("apply look.json shots out")
    look = Operation.load("look.json")
    assert look == Operation("equalize_adaptive", clip_limit=2)
    assert_array_equal(pixels("one.png"), tifffile.imread("out/gray.tif"))
    for name, image in shots.items():
        expected = look(image, channel_axis=-1 if image.ndim == 3 else None)
        assert_array_equal(tifffile.imread(f"out/{name}"), expected, strict=True)


@pytest.mark.parametrize(
    "line",
    [
        "equalize rgb.png OUT -m quiet --noise 0.03 --color each --dtype uint8",
        "equalize gray.png OUT --window 9 --mask mask.png",
        "equalize stack.tif OUT -m bbhe --axes YX --nodata 0",
        "equalize gray.png OUT --curve curve.json",
        "match rgb.png warm.png OUT --color each",
        "match gray.png warm.png OUT --exact",
        "match gray.png gray.png OUT --reference-mask mask.png --quantiles 0.1,0.9",
        "match stack.tif stack.tif OUT --axes YX",
        "match gray.png before.json OUT",
        "match gray.png gaussian OUT --std 0.2",
        "transfer-color rgb.png warm.png OUT --blend 0.5",
        "deflicker stack.tif OUT --sigma 2",
        "restore gray.png before.json OUT --estimate blended",
    ],
)
def test_a_saved_operation_stands_alone(cli, shots, gray, line):
    stack = np.stack([gray, gray // 2, gray + 9, gray, gray + 3])
    tifffile.imwrite("stack.tif", stack, imagej=True, metadata={"axes": "ZYX"})
    Image.fromarray(gray > 60).save("mask.png")
    histeq.histogram(gray * 2).save("before.json")
    histeq.fit(gray // 2 + 50).save("curve.json")
    cli(line.replace("OUT", "first.tif --save-operation look.json"))
    for name in "warm.png", "mask.png", "before.json", "curve.json":
        Path(name).unlink()
    source = line.split()[1]
    cli(f"apply look.json {source} again.tif")
    expected = tifffile.imread("first.tif")
    assert_array_equal(tifffile.imread("again.tif"), expected, strict=True)
    image = stack if source == "stack.tif" else pixels(source)
    layout = {"channel_axis": -1} if source == "rgb.png" else {}
    assert_array_equal(Operation.load("look.json")(image, **layout), expected, strict=True)


def test_a_reference_from_a_file_serves_gray_color_and_bgr(cli, shots, gray, rgb):
    cli("match gray.png warm.png one.png --save-operation look.json")
    cli("apply look.json shots out")
    cli("match shots warm.png direct")
    for name in shots:
        assert_array_equal(tifffile.imread(f"out/{name}"), tifffile.imread(f"direct/{name}"))
    for line in "match rgb.png warm.png --color each", "transfer-color rgb.png warm.png -m linear":
        cli(f"{line} rgb.tif --save-operation look.json --overwrite")
        found = cv2.createEqualizer(Operation.load("look.json")).apply(rgb[..., ::-1].copy())
        assert np.abs(found[..., ::-1].astype(int) - tifffile.imread("rgb.tif")).max() <= 1


@pytest.mark.parametrize("method", ["quiet", "hma", "2dhe"])
def test_one_curve_takes_the_methods_that_look_at_neighbors(cli, frames, method):
    alike = Operation("equalize", method=method).fit(list(frames))
    cli(f"equalize frames out -m {method} --one-curve --save-operation alike.json")
    cli(f"equalize clip.mkv out.mkv -m {method} --one-curve")
    assert_array_equal([pixels(f"out/{i}.png") for i in range(9)], alike(frames))
    assert_array_equal(luma("out.mkv"), alike(frames))
    assert_array_equal(Operation.load("alike.json")(frames), alike(frames))


def test_a_chain_runs_on_files_stores_and_video(cli, frames):
    first, second = Operation("equalize", method="quiet"), Operation("equalize_adaptive")
    first.then(second).save("both.json")
    zarr.create_array("frame.zarr", data=frames[0], chunks=(32, 32))
    cli("apply both.json frame.zarr out.zarr")
    assert_array_equal(zarr.open_array("out.zarr")[:], second(first(frames[0])))
    cli("apply both.json clip.mkv out.mkv --smoothing 0.5")
    streams = [histeq.Stream(own, smoothing=0.5) for own in (first, second)]
    assert_array_equal(luma("out.mkv"), [streams[1](streams[0](frame)) for frame in frames])


def test_a_chain_over_video_is_encoded_once(cli, rgb, monkeypatch):
    from histeq.files.video import transcoding

    clips.write_frames("clip.mkv", np.stack([rgb[:48, :64] + 9 * i for i in range(4)]))
    steps = [Operation("transfer_color", reference=rgb[..., ::-1]), Operation("equalize")]
    for index, step in enumerate(steps):
        step.save(f"{index}.json")
    cli("apply 0.json clip.mkv half.mkv")
    cli("apply 1.json half.mkv twice.mkv")
    steps[0].then(steps[1]).save("both.json")
    encoded, transcode = [], transcoding.transcode
    monkeypatch.setattr(transcoding, "transcode", lambda *a: encoded.append(transcode(*a)))
    cli("apply both.json clip.mkv once.mkv")
    assert len(encoded) == 1
    assert_array_equal(clips.read_rgb("once.mkv"), clips.read_rgb("twice.mkv"))  # as FFV1 is exact


def test_a_chain_may_deflicker(cli, frames):
    chain = Operation("equalize", strength=0.3, axes="YX").then("deflicker", sigma=2)
    chain = chain.then("equalize_sliding", window=9)
    chain.save("chain.json")
    tifffile.imwrite("stack.tif", frames, imagej=True, metadata={"axes": "TYX"})
    for line in "frames out", "stack.tif out.tif", "clip.mkv out.mkv --smoothing 0":
        cli(f"apply chain.json {line}")
    folder = [pixels(f"out/{i}.png") for i in range(9)]
    for found in folder, tifffile.imread("out.tif"), luma("out.mkv"):
        assert_array_equal(found, chain(frames))
    assert "Leave out --recursive" in cli.refuses("apply chain.json frames more -r")


def test_apply_fits_one_curve_and_takes_what_describes_the_files(cli, frames):
    look = Operation("equalize", method="sqrt").then("match", reference="gaussian")
    look.save("look.json")
    cli("apply look.json frames out --one-curve --nodata 60 --save-operation alike.json")
    expected = look.fit(list(frames), nodata=60)(frames)
    assert_array_equal([pixels(f"out/{i}.png") for i in range(9)], expected)
    assert_array_equal(Operation.load("alike.json")(frames), expected)


def test_a_mistake_changes_no_file(cli, shots, gray):
    cli("equalize gray.png one.png --clip-limit 2 --save-operation look.json")
    histeq.fit(gray).save("curve.json")
    document = json.loads(Path("look.json").read_text())
    document["steps"][0]["clip_limit"] = -1
    Path("edited.json").write_text(json.dumps(document))
    for line, message in {
        "apply edited.json shots out": "edited.json is damaged: in step 1, clip_limit must be",
        "apply curve.json shots out": "curve.json holds a curve",
        "apply gray.png shots out": "gray.png: It holds no record of an operation",
        "apply none.json shots out": "none.json: No such file",
        "apply look.json shots out --one-curve": "for each tile. Leave out --one-curve",
        "equalize gray.png two.png --save-operation look.json": "look.json: It exists",
        "equalize gray.png two.png --save-operation two.png": "named twice",
        "match gray.png warm.png two.png --save-operation warm.png --overwrite": "named twice",
        "equalize gray.png two.png --axes 5 --save-operation new.json": "--axes 5 is out of range",
    }.items():
        assert message in cli.refuses(line)


def test_compare_takes_clahe(cli, gray):
    (row,) = json.loads(cli("compare gray.png --methods clahe --clip-limit 2 --json"))
    assert row["psnr"] == histeq.metrics.psnr(gray, histeq.equalize_adaptive(gray, clip_limit=2))


def test_a_chain_keeps_missing_data_through_a_narrower_type(cli, deep):
    image = np.where(np.tri(*deep.shape, dtype=bool), -9999, deep).astype(np.float32)
    tifffile.imwrite("plain.tif", image)
    tifffile.imwrite("tagged.tif", image, extratags=[(42113, "s", 0, "-9999")])
    chain = Operation("equalize", dtype="uint8").then("equalize_adaptive")
    chain.save("chain.json")
    cli("apply chain.json tagged.tif a.tif")
    cli("apply chain.json plain.tif b.tif --nodata -9999")
    expected = histeq.equalize(image, nodata=-9999, dtype="uint8")
    expected = histeq.equalize_adaptive(expected, nodata=0)
    for found in chain(image, nodata=-9999), *map(tifffile.imread, ["a.tif", "b.tif"]):
        assert_array_equal(found, expected)


def test_a_channel_axis_from_python_is_not_a_gray_files_columns(cli, shots):
    Operation("equalize", channel_axis=-1).save("look.json")
    cli("apply look.json shots out")
    cli("equalize shots direct")
    for name in shots:
        assert_array_equal(tifffile.imread(f"out/{name}"), tifffile.imread(f"direct/{name}"))


@pytest.mark.parametrize("name", ["equalize", "transfer_color"])
def test_what_was_fitted_to_bgr_frames_suits_rgb_files(cli, rgb, name):
    bgr, layout = rgb[..., ::-1], {"channel_axis": -1, "channel_order": "bgr"}
    options = {"reference": data.coffee()[::9, ::9, ::-1], "method": "linear"}
    fitted = Operation(name, **{"color": "each"} if name == "equalize" else options).fit(
        bgr, **layout
    )
    fitted.save("look.json")
    cli("apply look.json rgb.png out.png")
    assert np.abs(pixels("out.png").astype(int) - fitted(bgr)[..., ::-1]).max() <= 1


def test_a_files_nodata_applies_to_a_saved_reference(cli, rgb):
    reference = np.pad(data.coffee()[::9, ::9], [(9, 0), (0, 0), (0, 0)])
    tifffile.imwrite("map.tif", rgb, extratags=[(42113, "s", 0, "0")])
    Image.fromarray(reference).save("warm.png")
    Operation("transfer_color", reference=reference).save("python.json")
    cli("transfer-color rgb.png warm.png one.png --save-operation command.json")
    for line in (
        "transfer-color map.tif warm.png",
        "apply python.json map.tif",
        "apply command.json map.tif",
    ):
        cli(f"{line} out.tif --overwrite")
        assert_array_equal(
            tifffile.imread("out.tif"), histeq.transfer_color(rgb, reference, nodata=0)
        )


def test_only_stacks_of_the_same_kind_are_matched_slice_to_slice(cli, deep):
    stack = np.stack([deep // gain for gain in (1, 2, 3, 4, 5)])
    for axes in "ZYX", "TYX":
        tifffile.imwrite(f"{axes}.tif", stack, imagej=True, metadata={"axes": axes})
    cli("match ZYX.tif ZYX.tif paired.tif --axes YX --save-operation look.json")
    cli("apply look.json TYX.tif pooled.tif")
    assert_array_equal(tifffile.imread("paired.tif"), stack)
    expected = histeq.match(stack, histeq.histogram(stack), axes="YX")
    assert_array_equal(tifffile.imread("pooled.tif"), expected)
    cli("equalize ZYX.tif out.tif --window 9 --save-histogram before.json")
    assert histeq.Histogram.load("before.json") == histeq.histogram(stack)
