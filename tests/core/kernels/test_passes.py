"""Each native backend gives the NumPy twin's bits, however the array lies in memory."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import histeq
from histeq import cv2, exposure
from histeq.core import kernels
from histeq.core.kernels import BACKENDS
from histeq.core.kernels.arguments import ColorMap, Lookup, Window
from histeq.core.kernels.grid import Axis
from histeq.core.pixels.levels import Levels
from histeq.core.pixels.output import Output
from histeq.core.pixels.pixels import Pixels
from histeq.core.pixels.slices import Slices
from tests.pictures import TYPES, textured

NATIVE = [name for name in BACKENDS if name != "numpy"]
BYTE = np.dtype(np.uint8)


def test_the_native_side_is_built():
    assert "scalar" in NATIVE


@pytest.fixture
def agree(monkeypatch):
    def check(function, *arguments, **options):
        monkeypatch.setattr(kernels, "_chosen", "numpy")
        expected = np.asarray(function(*arguments, **options))
        for name in NATIVE:
            monkeypatch.setattr(kernels, "_chosen", name)
            found = np.asarray(function(*arguments, **options))
            assert_array_equal(found, expected, err_msg=name, strict=True)

    return check


def scattered(rng, array):
    """The same values, perhaps with swapped bytes, other strides, gaps and no alignment."""
    dtype = array.dtype.newbyteorder() if rng.random() < 0.2 else array.dtype
    order = rng.permutation(array.ndim) if rng.random() < 0.3 else np.arange(array.ndim)
    steps = rng.choice([1, -1, 2, 3], array.ndim, p=[0.76, 0.08, 0.08, 0.08])
    shape = (np.abs(steps) * array.shape)[order]
    offset = rng.integers(64) * (1 if rng.random() < 0.2 else dtype.itemsize)
    memory = np.zeros(offset + shape.prod() * dtype.itemsize, np.uint8)[offset:]
    spread = memory.view(dtype).reshape(shape).transpose(order.argsort())
    view = spread[tuple(slice(None, None, step) for step in steps)]
    view[...] = array
    return view


def random_call(rng, dtype):
    """An image, and options for its color, slices, mask, missing data and result."""
    shape, options = [rng.integers(1, 40), rng.integers(1, 200)], {"axes": (0, 1)}
    if rng.random() < 0.3:
        shape, options["axes"] = [rng.integers(1, 4), *shape], (1, 2)
    mask = rng.random(shape) < 0.8
    if rng.random() < 0.5:
        shape.append(rng.integers(3, 5))
        options["color"] = str(rng.choice(["luma", "luma", "value", "each", "shared"]))
        options.update(channel_axis=-1, channel_order=str(rng.choice(["rgb", "bgr"])))
    image = textured(rng, shape, dtype, *np.sort(rng.random(2)) if rng.random() < 0.5 else ())
    if image.dtype.kind == "f" and rng.random() < 0.4:
        image.flat[rng.integers(image.size, size=9)] = np.nan, np.inf, -np.inf
    if rng.random() < 0.3:
        image[..., rng.integers(shape[-2]), :] = options["nodata"] = 0
    if rng.random() < 0.3:
        options["mask"] = scattered(rng, mask)
    if rng.random() < 0.4:
        options["dtype"] = str(rng.choice(TYPES))
    image = scattered(rng, image)
    return np.ma.array(
        image, mask=rng.random(shape) < 0.05
    ) if rng.random() < 0.1 else image, options


@pytest.mark.parametrize("dtype", TYPES[:-1])
@pytest.mark.parametrize(
    ("function", "arguments"),
    [
        (histeq.equalize, {}),
        (histeq.equalize, {"method": "2dhe", "direction": "backward"}),
        (histeq.equalize_adaptive, {"tile_size": 23}),
        (histeq.match, {"reference": "gaussian", "exact": True}),
        (histeq.equalize_sliding, {"window": (9, 31), "strength": 0.9}),
        (histeq.enhance, {"noise": 0.05}),
    ],
    ids=["global", "neighbors", "tiles", "exact", "sliding", "enhance"],
)
def test_the_reader_and_the_writer_take_any_array(agree, function, arguments, dtype):
    rng = np.random.default_rng([TYPES.index(dtype), len(arguments), len(function.__name__)])
    for _ in range(24 if dtype in ("u1", "u2", "f4") else 8):
        image, options = random_call(rng, dtype)

        def into_any_array(image=image, options=options):
            out = np.zeros(image.shape, options.get("dtype", image.dtype))
            out = scattered(np.random.default_rng(image.size), out)
            return function(image, out=out, **arguments, **options)

        agree(into_any_array)


@pytest.mark.parametrize("dtype", TYPES[:-1])
def test_color_transfer_takes_any_array(agree, dtype):
    rng, done = np.random.default_rng(TYPES.index(dtype)), 0
    while done < 6:
        image, options = random_call(rng, dtype)
        if options.pop("color", None) and options.pop("channel_order"):
            reference, method = (
                textured(rng, (9, 40, 3), dtype),
                ["linear", "iterative"][done % 3 // 2],
            )
            agree(
                histeq.transfer_color, image, reference, method, blend=1 - done % 2 / 3, **options
            )
            done += 1


@pytest.mark.parametrize("dtype", ["u1", "u2"])
def test_the_sums_of_products_are_exact(backend, rng, dtype):
    top = np.iinfo(dtype).max
    pixels = rng.integers(top - 9, top, (70001, 3), dtype, endpoint=True)
    factors = np.column_stack([pixels, np.ones(70001, dtype)]).astype(np.int64)
    one, scale = Pixels(pixels, channel_axis=-1).slices(), Levels.of_type(pixels.dtype).scale
    assert kernels.products(one, scale).tolist() == (factors.T @ factors).tolist()


@pytest.mark.parametrize("dtype", ["u1", "u2", "f4"])
@pytest.mark.parametrize("channels", [(), (3,), (4,)])
def test_every_tail_after_the_widest_vectors(agree, rng, dtype, channels):
    options = {"channel_axis": -1 if channels else None, "in_range": "dtype"}
    whole = textured(rng, (2, 1100, *channels), dtype)
    curve = histeq.fit(whole, **options)
    for n in *range(1, 195, 1 if dtype == "u1" else 5), 511, 512, 513, 1030:
        agree(curve, whole[0, n % 64 :][None, :n])
        agree(histeq.equalize_adaptive, whole[:, :n], tile_size=99, **options)
        agree(histeq.equalize_sliding, whole[:, :n], 257 if n % 3 else 15, **options)
        agree(histeq.enhance, whole[:, :n], **options)


@pytest.mark.parametrize("dtype", ["u1", "u2"])
@pytest.mark.parametrize("size", [255, 257, 8191, 8193, 2**18 + 37])
def test_each_way_of_counting_agrees_with_bincount(backend, rng, dtype, size):
    values = rng.integers(0, np.iinfo(dtype).max, size, dtype, endpoint=True)
    values[size // 9 : size // 2] = 7  # long constant runs take a shortcut
    for mask in np.ones(size, bool), rng.random(size) < 0.5, np.arange(size) > size // 3:
        counts = histeq.histogram(values, mask=mask, in_range="dtype").counts
        assert_array_equal(counts, np.bincount(values[mask], minlength=counts.size))


@pytest.mark.parametrize("dtype", ["u1", "u2"])
def test_the_drop_ins_rules(agree, rng, dtype):
    for shape in (5, 9), (64, 64), (61, 333), (40, 1700):
        image = scattered(rng, textured(rng, shape, dtype))
        agree(cv2.equalizeHist, image)
        agree(cv2.createCLAHE(2.0, tuple(rng.integers(1, 5, 2))).apply, image)
        for function in exposure.equalize_hist, exposure.equalize_adapthist:
            agree(function, image)
            agree(function, image.astype("f4") / np.iinfo(dtype).max)


@pytest.mark.parametrize("dtype", ["f4", "f8", "i8"])
def test_uneven_bins_under_a_long_tail(agree, rng, dtype):
    agree(histeq.equalize, (rng.standard_cauchy(9999) ** 3 * 999).astype(dtype), dtype="f8")


def test_every_gain_of_8_bit_color(agree):
    before = np.arange(256, dtype=np.uint8)[:, None]
    table = Lookup(1, None, None, Output.of_type(BYTE), (0, 255))

    def relight(pixels, color):
        out = np.empty_like(pixels)
        slices = Pixels(pixels, channel_axis=-1, color=color).slices()
        for level in range(256):
            flat = np.full((1, 256), level, np.uint8)
            kernels.apply(slices, [table._replace(scale=scale, entries=flat, final=True)], out)
            yield out.copy()

    scale = Levels.of_type(BYTE).scale
    for pixels in before * np.uint8([1, 1, 0]), before | np.uint8([0, 0, 255]):
        agree(lambda pixels=pixels: [*relight(pixels, "luma"), *relight(pixels, "value")])


@pytest.mark.parametrize("size", [1, 7, 256, 300, 4096])
def test_the_passes_over_tables(agree, rng, size):
    counts = rng.integers(0, 99, (6, size)) * (rng.random((6, size)) < [[0], [0.01], *[[0.7]] * 4])
    agree(kernels.occupied, counts)
    agree(kernels.clip, counts, 2.5)
    agree(kernels.cumulate, counts, 3, 255)
    for limit in 1, 30, 60:
        agree(redistributed, counts, np.arange(6) + limit)
    weights, least = rng.random(size) ** 4, rng.random(size)
    for budget in size * np.array([0.1, 0.7, 1, 9]):
        agree(kernels.spend, budget, weights, least=least, most=least + rng.random(size))
    for kind in "u1", "i8", "f4":
        given = np.sort(rng.integers(0, 255, size)).astype(kind)
        agree(kernels.match_quantiles, counts[2] + 1, counts[2] + 1, given)
        agree(kernels.match_quantiles, rng.integers(1, 4, 700), counts[3] + 1, given)
    agree(kernels.cumulate, counts[:, ::-1] / 7, 0, 1)
    for kind in "u4", "i8", "f8":
        agree(shares_in_bins, counts.cumsum(axis=1) + np.arange(size), 99, counts.astype(kind))


@pytest.mark.parametrize("dtype", ["u1", "u2"])
@pytest.mark.parametrize("radius", [7, 8, 127])
def test_the_largest_contrast_does_not_overflow(backend, dtype, radius):
    side, top = 2 * radius + 1, np.iinfo(dtype).max
    levels = np.zeros((min(side, 20), side), dtype)
    levels[len(levels) // 2, radius] = top
    sums = kernels.contrast(levels, None, radius)
    assert sums[len(levels) // 2, radius] == (levels.size - 1) * (top + 1) + 1


def redistributed(counts, limits):
    changed = counts.copy()
    kernels.redistribute(changed, limits)
    return changed


def test_a_budget_goes_by_weight_within_the_limits(backend):
    shares = kernels.spend(
        10, np.array([1, 2, 3, 94]), least=np.array([2, 0, 0, 0]), most=np.full(4, 3.5)
    )
    assert shares == pytest.approx([2, 1.8, 2.7, 3.5])


@pytest.mark.parametrize("dtype", ["u1", "u2", "u4", "u8"])
@pytest.mark.parametrize("size", [63, 65, 2047, 2048, 16384 + 2111])
def test_bytes_look_up_entries_of_every_width(backend, rng, dtype, size):
    results = rng.integers(0, 256, (256, np.dtype(dtype).itemsize), "u1").view(dtype).ravel()
    indices = rng.integers(0, 256, size, "u1")
    assert_array_equal(kernels.look_up(indices, results), results[indices])


def shares_in_bins(tables, top, counts):
    shares = np.array(tables, float)
    kernels.to_shares(shares, top, Levels.of_type(np.dtype("f4")), counts)
    return shares


def test_shares_stay_level_across_a_bin_with_none_occupied_above(backend):
    shares = shares_in_bins([[0, 1, 2, 3, 4, 8]], 8, np.array([[5, 5, 0, 0, 5, 0]]))
    assert (shares * 8).tolist() == [[0, 1, 1, 3, 4, 4]]


BYTES, COUNTS = np.zeros((4, 4), "u1"), np.zeros((1, 256), "i8")
ONE, SCALE, AXIS = Slices.of(BYTES), Levels.of_type(BYTE).scale, Axis.untiled(4)
TABLE = Lookup(1, SCALE, np.zeros((1, 256)), Output.of_type(BYTE), (0, 255))
TILED = TABLE._replace(entries=np.zeros((1, 1, 256), "f4"), grid=(AXIS, AXIS))


def counting(slices=ONE, scale=SCALE, grid=None, counts=COUNTS):
    return "count", (slices, [scale], grid, counts[None] if grid else counts, 1)


def applying(table=TABLE, out=BYTES):
    return "apply", (ONE, [table], None, out, 1)


def sliding(region=np.s_[0:4, 0:4], **changes):
    window = Window(3, 3, 0.5, 1, SCALE, 1, 1)._replace(**changes)
    return "slide", (ONE, window, region, TABLE, None, BYTES.copy(), 1)


RGB = Pixels(np.zeros((4, 4, 3), "u1"), channel_axis=-1).slices()


def recoloring(one=RGB, **changes):
    colors = ColorMap(np.eye(3, 4), np.eye(3, 4), np.zeros((2, 2, 2, 4), "f4"))._replace(**changes)
    return "map_colors", (one, colors, TABLE, None, one.values.copy(), 1)


@pytest.mark.parametrize("name", NATIVE)
@pytest.mark.parametrize(
    ("kernel", "arguments"),
    [counting(), counting(grid=TILED.grid), applying(), applying(TILED), sliding(), recoloring()],
)
def test_the_calls_that_the_next_test_spoils_are_sound(name, kernel, arguments):
    assert getattr(BACKENDS[name], kernel)(*arguments) is None


@pytest.mark.parametrize("name", NATIVE)
@pytest.mark.parametrize(
    ("kernel", "arguments"),
    [
        counting(counts=COUNTS[:, :9]),
        counting(counts=COUNTS.astype("u1")),
        counting(ONE._replace(depth=2)),
        counting(ONE._replace(values=BYTES.astype("c8"))),
        counting(ONE._replace(mask=np.ones((4, 3), bool))),
        counting(ONE._replace(nodata=np.zeros(0, "u1"))),
        counting(ONE._replace(values=BYTES[:, :2], weights=(0, 0, 0))),
        counting(scale=SCALE._replace(size=70000)),
        counting(scale=SCALE._replace(bins=np.full(256, 9, "u1"), bin_count=9)),
        counting(scale=SCALE._replace(bins=SCALE, bin_count=9)),
        counting(grid=(AXIS, Axis.untiled(5))),
        counting(grid=(AXIS, AXIS._replace(runs=np.array([[0, 0, 5]])))),
        counting(grid=(AXIS, AXIS._replace(runs=np.array([[1, 0, 4]])))),
        applying(out=BYTES[:3]),
        applying(out=np.frombuffer(bytes(16), "u1").reshape(4, 4)),
        applying(TABLE._replace(entries=np.zeros((1, 255)))),
        applying(TABLE._replace(depth=0)),
        applying(TABLE._replace(final=True)),
        applying(TILED._replace(grid=(AXIS, AXIS._replace(cells=np.array([[0, 4, 0, 1]]))))),
        sliding(np.s_[0:5, 0:4]),
        sliding(rows=2),
        sliding(rows=65535, columns=65535),
        sliding(limit=np.nan),
        sliding(scale=SCALE._replace(size=257)),
        recoloring(ONE),
        recoloring(matrix=np.eye(3)),
        recoloring(shifts=np.zeros((3, 2, 2, 4), "f4")),
        recoloring(shifts=np.zeros((1, 1, 1, 4), "f4")),
        ("products", (ONE, SCALE, np.zeros(32, "u8"), 1)),
        ("products", (RGB, SCALE, np.zeros(31, "u8"), 1)),
        ("read", (ONE, None, False, BYTES.copy(), np.zeros((4, 8), bool)[:, ::2])),
        ("contrast", (BYTES, None, 10**9, np.zeros((4, 4), "u4"))),
        ("split_ranks", (BYTES, None, np.array([3, 1]), np.zeros((4, 4), "u2"))),
        ("redistribute", (np.zeros((2, 256), "i8"), np.ones(1, "i8"))),
        ("spend", (1.0, np.ones(3), np.ones(2), np.ones(3), np.ones(3))),
        ("match_quantiles", (COUNTS[0], COUNTS[0, :2], np.ones(3), np.ones(256))),
        ("match_quantiles", (COUNTS[0], COUNTS[0], np.ones(0), np.ones(256))),
        ("to_shares", (np.zeros((2, 256)), 1.0, COUNTS)),
        ("opencv_equalize", (BYTES, BYTES[:3].copy(), 1)),
    ],
)
def test_the_native_side_refuses_arguments_that_would_overrun(name, kernel, arguments):
    with pytest.raises((TypeError, ValueError), match=r"must|lack|read-only"):
        getattr(BACKENDS[name], kernel)(*arguments)


def test_nan_stays_inside_the_table(backend):
    scale = Levels.over(np.dtype("f4"), (0, 1), 5, (0.5, 0.1)).scale
    levels, counted = kernels.read(Slices.of(np.full(99, np.nan, "f4")), scale)
    assert levels.max() <= 4
    assert not counted.any()
