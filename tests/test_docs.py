"""Every example in the README, the manual and the docstrings runs."""

import doctest
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from pathlib import Path
from unittest import mock

import cv2 as opencv
import nibabel
import numpy as np
import pytest
import rasterio
import skimage.exposure
import tifffile
from astropy.io import fits
from astropy.wcs import WCS
from numpy.testing import assert_array_equal
from PIL import Image, ImageOps
from pydicom.data import get_testdata_file
from scipy import ndimage
from skimage import data
from skimage.filters import rank

import histeq
from histeq import cv2, exposure
from histeq.cli.commands.demo import neurons
from histeq.core import STEPS
from histeq.core.methods import registry

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
TABLES = runpy.run_path(str(ROOT / "docs" / "scripts" / "tables.py"))
SCENES = runpy.run_path(str(ROOT / "docs" / "scripts" / "scenes.py"))
RECIPES, NAMES = ROOT / "docs" / "recipes.md", ROOT / "docs" / "names.md"


@pytest.fixture(autouse=True)
def folder_with_a_clip(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(registry, "_METHODS", histeq.methods())  # one page adds a method
    writer = opencv.VideoWriter("clip.mp4", opencv.VideoWriter.fourcc(*"mp4v"), 25, (128, 96))
    for x in range(8):
        writer.write(np.ascontiguousarray(data.chelsea()[:96, x : x + 128]))
    writer.release()


def read(page):
    return page.read_text("utf-8")


def code(text):
    return "\n".join(re.findall(r"^```python\n(.*?)^```", text, re.DOTALL | re.MULTILINE))


def sections(page):
    parts = re.split(r"^## (.*)\n", read(page), flags=re.MULTILINE)
    return dict(zip(parts[1::2], parts[2::2], strict=True))


def anchors(page):
    """The names that GitHub gives to a page's headings."""
    prose = re.sub(r"^```.*?^```", "", read(page), flags=re.DOTALL | re.MULTILINE)
    headings = re.findall(r"^#+ (.*)", prose.lower(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", [p for p in PAGES if p != RECIPES], ids=lambda page: page.name)
def test_a_page_runs(page):
    with mock.patch.dict(STEPS):  # one page adds an operation
        exec(code(read(page)), {"__name__": "__main__"})


def test_a_new_operation_reaches_the_command_line_and_the_plugin():
    """The page's example runs before either is imported, as a file of the package would."""
    program = code(sections(ROOT / "docs" / "contributing.md")["Adding an operation"])
    program += """
import napari, tifffile, time
from histeq.cli.app import app

expected = sharpen(image, amount=2)
tifffile.imwrite("in.tif", image)
app("sharpen in.tif out.tif --amount 2 --save-operation look.json".split(), standalone_mode=False)
assert (tifffile.imread("out.tif") == expected).all()
assert histeq.Operation.load("look.json") == operation

viewer = napari.Viewer()
viewer.add_image(image)
_, widget = viewer.window.add_plugin_dock_widget("histeq", "Equalize")

def wait():
    for _ in range(5):
        napari.qt.get_qapp().processEvents()
        while widget.busy:
            napari.qt.get_qapp().processEvents()
            time.sleep(0.01)

widget.task.native.setCurrentText("Sharpen")
(amount,) = (own for own in widget._controls.values() if own.label == "Amount")
amount.value = 2
wait()
assert amount.native.isVisible() and not widget.clip_limit.native.isVisible()
assert (viewer.layers[-1].data == expected).all()  # the preview
widget.apply_button.click()
wait()
assert viewer.layers[-1].metadata["histeq"]["operation"] == operation
assert (viewer.layers[-1].data == expected).all()
viewer.close()
"""
    subprocess.run([sys.executable, "-c", program], check=True)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_page_is_current_and_links_to_what_exists(page):
    text = read(page)
    assert TABLES["filled"](text) == text, "Run python docs/scripts/tables.py"
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / name if name else page
        assert target.exists(), name
        assert not anchor or anchor in anchors(target), f"{name}#{anchor}"


def test_the_readme_lists_every_page_and_its_demo_runs():
    text = read(PAGES[0])
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in text] == []
    (command,) = re.findall(r"\.venv/bin/(histeq demo)$", text, re.MULTILINE)
    name, *arguments = shlex.split(command)
    subprocess.run([Path(sys.executable).with_name(name), *arguments], check=True)
    assert Path("histeq-demo.png").exists()


@pytest.mark.parametrize(
    ("name", "thing"),
    list(TABLES["public"]()),
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_public_name_has_an_example_that_works(name, thing):
    names = {"histeq": histeq, "np": np, "data": data, "exposure": exposure, "cv2": cv2}
    example = doctest.DocTestParser().get_doctest(thing.__doc__, names, name, None, 0)
    result = doctest.DocTestRunner().run(example)
    assert result.attempted
    assert not result.failed


def test_the_script_draws_the_manuals_pictures(tmp_path):
    subprocess.run(
        [sys.executable, ROOT / "docs" / "scripts" / "pictures.py", tmp_path], check=True
    )
    assert {p.name for p in tmp_path.glob("*.jpg")} == {
        p.name for p in (ROOT / "docs" / "images").glob("*.jpg")
    }


def test_the_player_shows_both_pictures_and_obeys_its_keys(monkeypatch):
    """The tests' OpenCV has no windows, so these two calls stand in for one."""
    shown, keys = [], iter("nasl q")
    monkeypatch.setattr(cv2, "imshow", lambda _, picture: shown.append(picture))
    monkeypatch.setattr(cv2, "waitKey", lambda _: ord(next(keys)))
    monkeypatch.setattr(cv2, "putText", lambda *_: None)
    runpy.run_path(str(ROOT / "docs" / "examples" / "player.py"))["play"]("clip.mp4")
    assert len(shown) == 6
    first, second = (np.hsplit(picture, 2) for picture in shown[:2])
    assert_array_equal(first[1], histeq.enhance(first[0], channel_axis=-1, channel_order="bgr"))
    assert_array_equal(second[1], histeq.equalize(second[0], channel_axis=-1, channel_order="bgr"))


def rows_of_names(*programs):
    """Yield the other program's cell, our expression and the verdict of each row."""
    for program in programs:
        rows = r"^\| (.*) \| `(.*)` \| \[?([a-z ]+).*\|$"
        found = re.findall(rows, sections(NAMES)[program], re.MULTILINE)
        assert len(found) == sections(NAMES)[program].count("\n| ") - 2
        yield from found


def evaluate(expression, image):
    """Return the value of a table's expression, with the names that the page assumes."""
    names = {
        **{name: getattr(histeq, name) for name in histeq.__all__},
        **{"histeq": histeq, "np": np, "ImageOps": ImageOps, "rank": rank},
        **{"cv2": opencv, "exposure": skimage.exposure},
        **{"image": image, "H": image.shape[0], "W": image.shape[1]},
        **{"picture": Image.fromarray(image), "stack": np.stack([image, image // 2])},
        **{"rgb": data.chelsea(), "rgb_picture": Image.fromarray(data.chelsea())},
        **{"reference": data.text(), "rgb_reference": data.coffee(), "counts": [1, 2, 1]},
    }
    return np.asarray(eval(expression, names))


@pytest.mark.parametrize(
    ("theirs", "ours", "verdict"), list(rows_of_names("Pillow", "OpenCV", "scikit-image"))
)
def test_a_name_is_as_close_to_its_peer_as_the_table_says(theirs, ours, verdict):
    for image in data.coins(), data.camera()[:256] // 3 + 40:
        expected, result = evaluate(theirs.strip("`"), image), evaluate(ours, image)
        if verdict.strip() == "same idea":
            assert np.corrcoef(expected.ravel(), result.ravel())[0, 1] > 0.95
        else:
            most = {"identical": 0, "equal but for rounding": 1e-3, "within one level": 1}
            assert np.abs(result.astype(float) - expected).max() <= most[verdict.strip()]


@pytest.mark.parametrize("ours", [row[1] for row in rows_of_names("Fiji and ImageJ", "MATLAB")])
def test_our_side_runs_where_the_peer_is_not_installed(ours):
    assert np.ptp(evaluate(ours, data.coins())) > 0


def recipe(heading):
    """Run a recipe as a script of its own, as a reader would, and return its variables."""
    script = Path("recipe.py").absolute()
    script.write_text(code(sections(RECIPES)[heading]), "utf-8")
    return runpy.run_path(str(script), run_name="__main__")


def is_one_curve(before, after):
    """Whether equal inputs have equal outputs, and no brighter input has a darker one."""
    order = np.argsort(before, axis=None)
    rises, steps = np.diff(before.ravel()[order]), np.diff(after.ravel()[order].astype(float))
    return (steps >= 0).all() and not steps[rises == 0].any()


def test_every_recipe_has_a_test():
    for heading, text in sections(RECIPES).items():
        assert not code(text) or f'recipe("{heading}")' in read(Path(__file__)), heading


def test_microscopy_has_one_curve_a_channel_and_a_dark_background(rng):
    channels = np.stack([neurons()[:300, :300], SCENES["fluorescence"]()])
    stack = np.stack([rng.binomial(channels, kept) for kept in (1, 0.8, 0.6)]).astype(np.uint16)
    tifffile.imwrite("cells.tif", stack, imagej=True, metadata={"axes": "ZCYX"})
    recipe("Microscopy")
    clear = tifffile.imread("cells-clear.tif")
    for before, after in zip(stack.swapaxes(0, 1), clear.swapaxes(0, 1), strict=True):
        assert_array_equal(after, histeq.enhance(before, dtype="uint8"))
        assert after[0].mean() > after[1].mean() > after[2].mean()
        assert np.median(after) < 40
        assert (
            after[(before > 100) & (before < 200)].mean() > 3 * 255 * 150 / before.max()
        )  # thrice a line


def test_ct_gives_the_range_to_the_body_or_to_a_window():
    shutil.copy(get_testdata_file("J2K_pixelrep_mismatch.dcm"), "head.dcm")
    units = recipe("CT")["hounsfield"]
    body, brain = (np.array(Image.open(f"head-{name}.png")) for name in ("body", "brain"))
    assert not body[~ndimage.binary_dilation(units > -500, np.ones((3, 3)))].any()
    assert body[units <= -500].max() <= 1  # where smoothing reaches across the skin
    assert body[(units > 0) & (units < 80)].std() > 10
    assert body[units > 300].std() > 10
    assert (brain[units <= 0].max(), brain[units >= 80].min()) == (0, 255)


def test_mr_puts_a_cohort_on_one_scale_and_keeps_a_lesion():
    Path("cohort").mkdir()
    scans, affine = SCENES["cohort"](), np.diag([2, 2, 5, 1])
    for i, scan in enumerate(scans):
        nibabel.Nifti1Image(scan[..., None], affine).to_filename(f"cohort/{i}.nii.gz")
    recipe("MR")
    files = [nibabel.load(f"matched/{i}.nii.gz") for i in range(3)]
    matched = [file.get_fdata()[..., 0] for file in files]
    medians = [np.median(m[s > s.mean()]) for m, s in zip(matched, scans, strict=True)]
    assert np.ptp(medians) < 0.01 * np.mean(medians)
    assert matched[2][170, 70] > 1.5 * matched[0][170, 70]
    assert_array_equal(files[0].affine, affine)


def test_thermal_keeps_the_scene_when_something_hot_appears(rng):
    hot = SCENES["thermal"]()[::2, ::2]
    cold = np.where(hot > 8200, 8100, hot)
    frames = np.array([cold] * 5 + [hot] * 15) + rng.integers(0, 3, (20, *hot.shape), np.uint16)
    np.save("thermal.npy", frames)
    made = recipe("Thermal")
    scene = np.array(made["shown"])[:, hot <= 8200]
    assert scene.dtype == np.uint8
    assert scene.std(axis=1).min() > 40
    assert np.abs(np.diff(scene.mean(axis=1))).max() < 2
    assert made["legend"][1] == pytest.approx(frames[-1][made["labeled"][-1] >= 128].min(), abs=1)


@pytest.mark.parametrize(("dtype", "nodata"), [("uint16", 0), ("int16", -9999)])
def test_remote_sensing_keeps_nodata_and_leaves_no_seam(dtype, nodata):
    scene = (data.coffee().astype(dtype) * 9 + 300).transpose(2, 0, 1)
    scene[:, np.tri(400, 600, -250, bool)] = nodata
    Path("tiles").mkdir()
    places = [rasterio.Affine(10, 0, 3000 * i, 0, -10, 4000) for i in range(2)]
    for i, bands in enumerate(np.split(scene, 2, axis=2)):
        about = {"crs": "EPSG:32633", "transform": places[i], "dtype": dtype, "nodata": nodata}
        with rasterio.open(f"tiles/{i}.tif", "w", "GTiff", 300, 400, 3, **about) as tile:
            tile.write(bands)
    recipe("Remote sensing")
    with rasterio.open("mosaic/0.tif") as left, rasterio.open("mosaic/1.tif") as right:
        assert [left.transform, right.transform] == places
        mosaic = np.ma.dstack([left.read(masked=True), right.read(masked=True)])
    assert_array_equal(mosaic.mask, scene == nodata)
    assert all(map(is_one_curve, scene, mosaic.data))
    assert mosaic.std(axis=(1, 2)).min() > 50


def test_astronomy_bounds_the_skys_noise_and_keeps_gaps_and_coordinates():
    image = SCENES["deep_sky"]().astype(np.float32)
    image[:, 140:145] = np.nan
    place = {"CTYPE1": "RA---TAN", "CTYPE2": "DEC--TAN", "CRVAL1": 189.2, "CRVAL2": 62.2}
    fits.writeto("field.fits", image, fits.Header({**place, "BUNIT": "electron"}))
    recipe("Astronomy")
    deep, header = fits.getdata("field-deep.fits", header=True)
    assert_array_equal(np.isnan(deep), np.isnan(image))
    assert deep[image < 250].std() < 0.02
    assert np.median(deep[abs(image - 600) < 100]) > 5 * 0.015  # of a straight line
    assert WCS(header).wcs.crval.tolist() == [189.2, 62.2]
    assert "BUNIT" not in header


def test_training_workers_give_what_the_main_process_does():
    made = recipe("A training pipeline")
    batch, samples = made["batch"], made["samples"]
    assert (batch.shape, batch.dtype) == ((8, 224, 224), np.float32)
    assert_array_equal(batch, [samples[index] for index in range(8)])
    image = made["load"](0)
    assert_array_equal(histeq.Curve.load("curve.json")(image), made["curve"](image))
