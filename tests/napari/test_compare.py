"""The Compare methods widget."""

import csv

import numpy as np
import pytest
from qtpy.QtCore import Qt

import histeq


def test_the_table_scores_the_slice_in_view_sorts_and_saves(
    viewer, use, qtbot, fading, save_as, tmp_path
):
    viewer.add_image(fading)
    user = use("Compare methods")
    table, thumbnails = user.widget.table, user.widget.thumbnails
    viewer.dims.set_current_step(0, 3)
    expected = set(histeq.compare(fading[3]))
    qtbot.waitUntil(lambda: set(table.scores) > expected, timeout=60_000)
    user.wait()
    assert table.titles[:6] == list(map(use("Equalize").widget.task.native.itemText, range(6)))
    user.dock.raise_()
    line, clahe = histeq.equalize(fading[3], strength=0), histeq.equalize_adaptive(fading[3])
    assert table.item(4, 1).text() == f"{abs(clahe.mean() - line.mean()) / 65535:.1%}"

    table.sortByColumn(1, Qt.SortOrder.AscendingOrder)
    expected = sorted(table.scores, key=lambda score: score.ambe)
    titles = [thumbnails.item(k).text() for k in range(thumbnails.count())]
    assert titles == ["Input", *table.titles]

    path = save_as(tmp_path / "scores.csv")
    user.click("save_button")
    rows = csv.DictReader(path.read_text().splitlines())
    assert [(r["method"], float(r["ssim"])) for r in rows] == [(s.method, s.ssim) for s in expected]


@pytest.mark.parametrize("title", ["Brightness-preserving bi-histogram", "CLAHE"])
def test_a_thumbnail_opens_in_equalize_as_the_same_picture(viewer, use, qtbot, fading, title):
    source = viewer.add_image(fading, colormap="magma", gamma=0.8)
    equalize = use("Equalize").set(task="CLAHE", clip_limit=9, strength=0.5, scope="3-D tiles")
    user = use("Compare methods").set(direction="Backward")
    thumbnails = user.widget.thumbnails
    (item,) = thumbnails.findItems(title, Qt.MatchFlag.MatchExactly)
    assert item.icon().actualSize(thumbnails.iconSize()).width() > 150
    thumbnails.scrollToItem(item)
    place = thumbnails.visualItemRect(item).center()
    qtbot.mouseClick(thumbnails.viewport(), Qt.MouseButton.LeftButton, pos=place)
    picture = user.widget.table.entry.picture
    user.click("open_button")
    equalize.wait()
    assert viewer.layers[1].visible
    shares = equalize.apply().data[viewer.dims.current_step[0]] / 65535
    colors = source.colormap.map(shares.ravel() ** 0.8)[:, :3].reshape(picture.shape)
    assert np.abs(picture - 255 * colors).max() < 4
