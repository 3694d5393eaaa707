"""The Compare methods widget."""

import csv

import numpy as np
from qtpy.QtCore import Qt

import histeq


def test_the_table_scores_the_slice_in_view_sorts_and_saves(
    viewer, use, qtbot, fading, save_as, tmp_path
):
    viewer.add_image(fading)
    user = use("Compare methods")
    table, thumbnails = user.widget.table, user.widget.thumbnails
    viewer.dims.set_current_step(0, 3)
    expected = list(histeq.compare(fading[3]))
    qtbot.waitUntil(lambda: table.scores == expected, timeout=60_000)
    user.wait()

    table.sortByColumn(1, Qt.SortOrder.AscendingOrder)
    expected.sort(key=lambda score: score.ambe)
    names = [score.method for score in expected]
    assert table.methods == names
    assert [thumbnails.item(k).text() for k in range(thumbnails.count())] == ["input", *names]

    path = save_as(tmp_path / "scores.csv")
    user.click("save_button")
    rows = csv.DictReader(path.read_text().splitlines())
    assert [(r["method"], float(r["ssim"])) for r in rows] == [(s.method, s.ssim) for s in expected]


def test_choosing_a_thumbnail_opens_its_method_in_equalize(viewer, use, qtbot, dull, colored):
    viewer.add_image(colored, name="color")
    viewer.add_image(dull)
    user = use("Compare methods").set(layer="color", direction="Backward")
    thumbnails = user.widget.thumbnails
    expected = histeq.equalize(colored, "bbhe", direction="backward", channel_axis=-1)
    picture = thumbnails.item(2).icon().pixmap(thumbnails.iconSize()).toImage()
    assert np.allclose(picture.pixelColor(4, 4).getRgb()[:3], expected[6, 6], atol=6)

    place = thumbnails.visualItemRect(thumbnails.item(2)).center()
    qtbot.mouseClick(thumbnails.viewport(), Qt.MouseButton.LeftButton, pos=place)
    assert user.widget.table.method == "bbhe"
    user.click("open_button")
    assert "Equalize (histeq)" in viewer.window.dock_widgets
    assert np.array_equal(use("Equalize").apply().data, expected)
