"""Each native backend gives the NumPy side's bits, at every alignment and tail length."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from histeq.core.color import LARGEST, REC_601
from histeq.core.kernels import BACKENDS
from histeq.core.levels import Levels

ORACLE = BACKENDS["numpy"]
NATIVE = [name for name in BACKENDS if name != "numpy"]
# Every tail after none, one and two of the widest vectors, and the ends of a strip.
LENGTHS = [*range(195), 511, 512, 513, 1100]


def test_the_native_side_is_built():
    assert "scalar" in NATIVE


@pytest.fixture(params=NATIVE)
def check(request):
    def placed(array, offset):
        """A copy that starts `offset` items into its memory, and ends with it."""
        if not isinstance(array, np.ndarray):
            return array
        memory = np.zeros(array.size + offset, array.dtype)
        memory[offset:] = array.ravel()
        return memory[offset:].reshape(array.shape)

    def run(name, *arguments, offset=0):
        ours, expected = ([placed(a, offset) for a in arguments] for _ in range(2))
        getattr(BACKENDS[request.param], name)(*ours)
        getattr(ORACLE, name)(*expected)
        for a, b in zip(ours, expected, strict=True):
            assert np.array_equal(a, b, equal_nan=a is not None), (name, offset, np.shape(a))

    return run


def random(rng, shape, dtype):
    if np.dtype(dtype).kind == "f":
        return rng.random(shape).astype(dtype)
    return rng.integers(0, np.iinfo(dtype).max, shape, dtype, endpoint=True)


def sizes():
    return [(n, (n * 7 + n // 64) % 64) for n in LENGTHS]


@pytest.mark.parametrize("dtype", ["u1", "u2"])
def test_count(check, rng, dtype):
    counts = np.ones(np.iinfo(dtype).max + 1, np.int64)
    for n, offset in [*sizes(), *((2**18 + tail, tail) for tail in range(0, 40, 3))]:
        levels = random(rng, n, dtype)
        levels[n // 9 : n - n // 9] *= offset % 2  # long constant runs take a shortcut
        for counted in None, rng.random(n) < 0.5:
            check("count", levels, counted, counts, offset=offset)
        check("count_weighted", levels[:999], random(rng, n, "u4")[:999], counts, offset=offset)


def test_lookup_of_bytes_at_every_alignment_and_tail(check, rng):
    table = random(rng, 256, "u1")
    for offset in range(64):
        for n in range(128, 192):
            check("lookup", random(rng, n, "u1"), table, np.empty(n, "u1"), offset=offset)


@pytest.mark.parametrize("entry", ["u1", "u2", "u4", "u8"])
@pytest.mark.parametrize("dtype", ["u1", "u2"])
def test_lookup(check, rng, dtype, entry):
    table = random(rng, np.iinfo(dtype).max + 1, entry)
    for n, offset in sizes():
        check("lookup", random(rng, n, dtype), table, np.empty(n, entry), offset=offset)


@pytest.mark.parametrize("focus", [None, (0.3, 1e-4)])
@pytest.mark.parametrize("dtype", ["u2", "f4", "f8"])
def test_locate_and_interpolate(check, rng, dtype, focus):
    span = (900, 60000) if dtype == "u2" else (0.1, 0.9)
    scale = Levels.over(np.dtype(dtype), span, 1000, focus).scale
    table = np.sort(rng.uniform(-5, 300, 1001))
    for n, offset in sizes():
        values = random(rng, n, dtype)
        if dtype != "u2":
            values[:4] = [np.inf, -np.inf, *span][:n]
        for out in "u2", "f4":
            check("locate", values, scale, np.empty(n, out), offset=offset)
        for out in "u1", "u2", "f4", "f8":
            check("interpolate", values, scale, table, np.empty(n, out), offset=offset)


@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_survey_and_digitize(check, rng, dtype):
    edges = np.linspace(0.1, 0.8, 101, dtype=dtype)
    for n, offset in sizes():
        values = np.where(rng.random(n) < 0.02, rng.choice(edges, n), random(rng, n, dtype))
        check("digitize", values, edges, np.empty(n, "u2"), offset=offset)
    ends = np.full(65536, np.inf, dtype)
    check("survey", rng.standard_cauchy(9999).astype(dtype), np.zeros(65536, "i8"), ends, -ends)


@pytest.mark.parametrize("channels", [3, 4])
@pytest.mark.parametrize("dtype", ["u1", "u2", "f4", "f8"])
def test_brightness_and_recolor(check, rng, dtype, channels):
    top = 1.0 if dtype[0] == "f" else float(np.iinfo(dtype).max)
    for n, offset in sizes():
        pixels, before = random(rng, (n, channels), dtype), np.empty(n, dtype)
        pixels[::5] //= 100
        weights = [REC_601, REC_601[::-1], LARGEST][n % 3]
        check("brightness", pixels, weights, before, offset=offset)
        ORACLE.brightness(pixels, weights, before)
        black = top // 16 * (n % 2)
        after = random(rng, n, dtype).clip(black, top - black).astype(dtype)
        gamut = black, black, top - 2 * black
        check("recolor", pixels, before, after, gamut, np.empty_like(pixels), offset=offset)


@pytest.mark.parametrize(("dtype", "size"), [("u1", 256), ("u1", 70), ("u2", 3000)])
def test_count_tiles_and_cumulate(check, rng, dtype, size):
    for n, offset in sizes():
        levels, counts = random(rng, (30, n), dtype), np.ones((3, size), "u4")
        starts, stops = np.sort(rng.integers(0, n + 1, (2, 3)), axis=0)
        for counted in None, rng.random(levels.shape) < 0.5:
            check("count_tiles", levels, counted, starts, stops, counts, offset=offset)
        check(
            "cumulate",
            rng.integers(0, 999, (2, n), "u4"),
            0.5,
            np.empty((2, n), "u2"),
            offset=offset,
        )


@pytest.mark.parametrize(("entry", "size"), [("f4", 256), ("f4", 9), ("u2", 256), ("u2", 65536)])
@pytest.mark.parametrize("dtype", ["u1", "u2", "f4"])
def test_blend(check, rng, dtype, entry, size):
    wide, bytelike = ((rng.random((12, size)) * top).astype(entry) for top in (300, 256))
    for n, offset in sizes():
        tables = wide if n % 5 == 0 else bytelike
        rows, corners = 1 + n % 17, rng.integers(0, 4, 2 + n % 2 * 2) * 3
        levels = (rng.random((rows, n)) * (256 if dtype == "u1" else min(size * 1.1, 999))).astype(
            dtype
        )
        columns = np.sort(rng.integers(0, 3, (2, n)), axis=1)
        weights = random(rng, (rows, corners.size), "f4"), random(rng, (2, n), "f4")
        out = np.empty(levels.shape, ["u1", "u2", "f4"][n % 3])
        check("blend", levels, tables, corners, weights[0], columns, weights[1], out, offset=offset)


@pytest.mark.parametrize("dtype", ["u1", "u2"])
def test_contrast(check, rng, dtype):
    for n, offset in sizes()[1:]:
        levels = random(rng, (1 + n % 6, n), dtype)
        counted = rng.random(levels.shape) < 0.7 if n % 3 else None
        check("contrast", levels, counted, n % 4, np.empty(levels.shape, "u4"), offset=offset)


def test_order_keys_and_assign(check, rng):
    for n, offset in sizes()[1:]:
        image = random(rng, (1 + n % 7, n), "u1") // (1 if n % 2 else 250) * (1 if n % 2 else 255)
        keys = np.empty(image.shape, "u8")
        check("order_keys", image, keys, offset=offset)
        ORACLE.order_keys(image, keys)
        keys, ranks = np.sort(keys, axis=None), np.sort(rng.integers(0, image.size, 40))
        ties = ranks - keys.searchsorted(keys[ranks])
        check("assign", image, keys[ranks], ties, np.empty(image.shape, "u2"), offset=offset)


@pytest.mark.parametrize("name", BACKENDS)
def test_sifting_keeps_the_key_at_each_rank(name, rng):
    keys, ranks = rng.integers(0, 2**49, 5000, np.uint64), np.sort(rng.integers(0, 5000, 30))
    expected = np.sort(keys)[ranks]
    kept = BACKENDS[name].sift_keys(keys, ranks)
    assert kept < 1000
    assert_array_equal(np.sort(keys[:kept])[ranks], expected)


def test_every_gain_of_8_bit_color(check):
    before, after = (array.ravel() for array in np.indices((256, 256), np.uint8))
    for pixels in np.outer(before, np.uint8([1, 1, 0])), before[:, None] | np.uint8([0, 0, 255]):
        check("recolor", pixels, before, after, (0.0, 0.0, 255.0), np.empty_like(pixels))


BYTES, COUNTS = np.zeros((4, 4), "u1"), np.zeros(256, "i8")
ONES = np.ones((2, 4), "f4")


@pytest.mark.parametrize("name", NATIVE)
@pytest.mark.parametrize(
    ("function", "arguments"),
    [
        ("count", (BYTES, None, COUNTS[:9])),
        ("count", (BYTES.astype("u2"), None, COUNTS)),
        ("count", (BYTES[:, ::2], None, COUNTS)),
        ("count", (BYTES.astype("f4"), None, COUNTS)),
        ("count", (BYTES, np.ones(3, bool), COUNTS)),
        ("count", (np.zeros(9, "u1")[1:].view("u2"), None, np.zeros(65536, "i8"))),
        ("lookup", (BYTES, np.zeros(255, "u1"), BYTES.copy())),
        ("lookup", (BYTES, np.zeros(256, "u2"), BYTES.copy())),
        ("lookup", (BYTES, np.zeros(256, "u1"), np.frombuffer(bytes(16), "u1"))),
        ("count_tiles", (BYTES, None, np.array([0]), np.array([5]), np.zeros((1, 256), "u4"))),
        ("count_tiles", (BYTES, None, np.array([3]), np.array([2]), np.zeros((1, 256), "u4"))),
        ("interpolate", (ONES, (1.0, 0.0, 1.0, 0.0, 0.0, 9.0), np.zeros(10), ONES.copy())),
        ("locate", (ONES, (1.0, 0.0, 1.0, 0.0, 0.0, np.nan), ONES.copy())),
        ("brightness", (BYTES[:, :2].copy(), REC_601, np.zeros(4, "u1"))),
        ("blend", (BYTES, ONES, np.array([0, 1]), ONES, np.ones((2, 4), "i8"), ONES, BYTES.copy())),
        (
            "blend",
            (BYTES, ONES, np.array([0, -1]), ONES, np.zeros((2, 4), "i8"), ONES, BYTES.copy()),
        ),
        ("contrast", (BYTES, None, 10**9, np.zeros((4, 4), "u4"))),
        ("order_keys", (BYTES[:0], np.zeros(0, "u8"))),
    ],
)
def test_the_native_side_refuses_arguments_that_would_overrun(name, function, arguments):
    with pytest.raises((TypeError, ValueError)):
        getattr(BACKENDS[name], function)(*arguments)


@pytest.mark.parametrize("name", NATIVE)
def test_nan_stays_inside_the_table(name):
    scale, out = Levels.over(np.dtype("f4"), (0, 1), 5, (0.5, 0.1)).scale, np.empty(99, "u2")
    BACKENDS[name].locate(np.full(99, np.nan, "f4"), scale, out)
    assert_array_equal(out <= 4, True)
