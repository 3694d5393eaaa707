"""A draft is close to the result, and the exact preview is the result."""

import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import histeq
from histeq.napari.model import fitting, previewer, results
from histeq.napari.model.progress import Progress
from histeq.napari.model.references import ImageOrFrame, MidwayOfFrames
from histeq.napari.model.region import LabelsRegion
from histeq.napari.model.request import Request
from histeq.napari.model.settings import Settings
from histeq.napari.model.snapshot import Scope, Snapshot, View, at
from tests.pictures import heights, stars

COLORS = "luma", "value", "each", "shared"
OPERATIONS = {
    "quiet": (histeq.equalize, {"method": "quiet"}),
    "neighbors": (histeq.equalize, {"method": "hma"}),
    "clahe": (histeq.equalize_adaptive, {"method": "he"}),
    "small tiles": (histeq.equalize_adaptive, {"method": "sqrt", "tile_size": 24}),
    "sliding": (histeq.equalize_sliding, {"window": 11}),
    "exact": (histeq.match, {"reference": "gaussian", "exact": True}),
}


@pytest.fixture(autouse=True)
def small_drafts(monkeypatch):
    monkeypatch.setattr(previewer, "DRAFT_PAUSE", 0)
    monkeypatch.setattr(previewer, "DRAFT_PIXELS", 1 << 14)
    for name in ("CURVE_PIXELS", "NEIGHBOR_PIXELS", "TILED_PIXELS"):
        monkeypatch.setattr(fitting, name, 1 << 14)


def parts_for(request, *, prepared=False):
    """Return the draft, if there is one, and the exact preview."""
    job = previewer.Previewer(), request
    if prepared:
        job[0].prepare_drafts(request, Progress())
    found = previewer.preview_stages([job], Progress())
    return [item[0] for item in found if isinstance(item, list)]


@pytest.mark.parametrize("name", OPERATIONS)
@pytest.mark.parametrize("kind", ["photograph", "stars", "fill"])
def test_a_draft_holds_the_part_in_view_and_looks_like_the_result(cam, rng, name, kind):
    image = {"photograph": cam, "stars": stars(rng)[0], "fill": heights(-3.4e38, "f4", 40)[0]}[kind]
    stack, area = (
        Snapshot((image,), False, False, (0, 1), {}),
        {0: range(90, 140), 1: range(60, 110)},
    )
    operation = Settings.of(*OPERATIONS[name], Scope.EACH_SLICE, "luma")
    (result,) = results.apply_operation(stack, operation, Progress()).pyramid
    draft, exact = parts_for(Request(stack, View(0, {}, area), operation), prepared=True)
    assert_array_equal(exact.pixels, result)
    assert draft.size < image.size / 4
    (top, left), width = draft.origin.astype(int), np.ptp(result[np.isfinite(result)])
    seen = draft.pixels[90 - top : 140 - top, 60 - left : 110 - left].astype(float)
    assert np.abs(seen - result[90:140, 60:110]).mean() < 0.06 * width


@pytest.mark.parametrize("seed", range(60))
def test_the_exact_preview_is_a_part_of_the_result(seed, cam):
    rng = np.random.default_rng(seed)

    def one_of(*options):
        return options[rng.integers(len(options))]

    rgb, order = one_of(False, True), one_of((0, 1, 2, 3), (0, 1, 3, 2), (1, 0, 2, 3), (0, 2, 1, 3))
    gains = rng.uniform(1, 9, (3, 5, 1, 1, one_of(3, 4)))
    data = rng.poisson(cam[::16, ::13, None] * gains).astype(one_of("u2", "f4", "i4"))
    data = data if rgb else data[..., 0]
    position = {axis: int(rng.integers(3)) for axis in sorted(order[: one_of(1, 2)])}
    region = one_of(None, LabelsRegion([cam[::16, ::13] > 40], np.eye(5)[2:4]))
    region = region if order[1] < 2 else None
    stack = Snapshot((one_of(data, da.from_array(data, 20)),), False, rgb, order, position, region)
    over_time = ImageOrFrame(stack, {0: 2}), MidwayOfFrames(0)
    function, options, reference = one_of(
        *((*pair, None) for pair in OPERATIONS.values()),
        *((histeq.match, {"blend": 0.8}, own) for own in over_time),
        (histeq.transfer_color if rgb else histeq.match, {}, over_time[0]),
        (histeq.deflicker, {"sigma": 2}, None),
    )
    scopes = [Scope.EACH_SLICE, Scope.EACH_VOLUME][: 1 + (order[0] == 0)]
    if function is histeq.equalize_sliding:
        scopes = [Scope.EACH_SLICE, Scope.THIS_SLICE]
    elif reference is None and function is not histeq.deflicker:
        scopes = list(Scope)
    operation = Settings.of(function, options, one_of(*scopes), one_of(*COLORS), reference)
    view = View(0, {axis: at(index) for axis, index in position.items()}, {})
    shown = parts_for(Request(stack, view, operation))[-1]
    (result,) = results.apply_operation(stack, operation, Progress()).pyramid
    if operation.scope is not Scope.THIS_SLICE:
        result = result[
            *(
                slice(position[a], position[a] + 1) if a in position else slice(None)
                for a in range(4)
            )
        ]
    assert_array_equal(shown.pixels, result)
