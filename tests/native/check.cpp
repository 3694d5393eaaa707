// Compares every backend with the scalar one on random images of every type and layout, without
// Python. That lets it run under an emulator and under sanitizers.
#include <cstdio>
#include <cstdlib>

#include "images.hpp"

using namespace histeq;

namespace {

// One random stack of slices, and every kernel run on it.
class Case {
 public:
  Arrays a;

  Case(const Backend& run, size_t seed) : a(seed), run(run), threads{1 + seed % 3, nullptr} {
    type = a.one_in(2) ? Type::u8 : Type(a.below(12));
    result = a.one_in(3) ? Type(a.below(12)) : type;
    const bool large = seed % 200 == 0;  // enough to count in pairs, and for several strips a cell
    shape = {ptrdiff_t(large ? 1 : 1 + a.below(4)), ptrdiff_t(large ? 500 : 1 + a.below(40)),
             ptrdiff_t(large ? 450 : 1 + seed % 200)};
    make_slices();
    for (size_t k = 0; k < 2; ++k) grid[k] = a.axis(shape[1 + k]), tiles *= grid[k].tiles;
    over_stacks();
    over_one_slice();
    over_levels<u8>(), over_levels<u16>();
    over_tables();
  }

 private:
  const Backend& run;
  Threads threads;
  Type type, result;
  std::vector<ptrdiff_t> shape;  // of the stack, then of a slice
  Slices slices = {};
  Axis grid[2];
  size_t tiles = 1;

  Strided like_values(Type of, bool filled) {
    std::vector<ptrdiff_t> full = shape;
    if (slices.channels > 1) full.push_back(slices.channels);
    return a.strided(full, 1, of, filled);
  }

  void make_slices() {
    slices.stack_axes = 1, slices.stack_shape = &shape[0], slices.stop = shape[0];
    slices.axes = 2, slices.shape = &shape[1];
    slices.channels = a.one_in(3) ? 3 + a.one_in(3) : 1;
    if (!a.one_in(3)) slices.weights[0] = 9798, slices.weights[1] = 19235, slices.weights[2] = 3735;
    slices.values = like_values(type, true);
    if (a.one_in(3)) slices.mask = a.strided(shape, 1, Type::b8, true);
    if (a.one_in(6)) slices.hidden = a.strided(shape, 1, Type::b8, true);
    if (a.one_in(6)) slices.alpha = a.strided(shape, 1, type, true);
    if (a.one_in(4)) slices.nodata = a.make<u64>(1);
    slices.by_channel = a.one_in(4);
  }

  Scale scale(size_t most) {
    const size_t size = a.one_in(2) ? 256 : 2 + a.below(most - 1);
    Scale s = {size, Rule::linear, 0, 1, 0, (size - 1) / white(type), 0, 0, nullptr, nullptr, 0};
    if (type < Type::f16 && !a.one_in(3))
      s.rule = Rule::exact, s.gain = 1, s.anchor = a.one_in(2) ? 0 : a.below(99);
    else if (a.one_in(3))
      s.warp_gain = size / 9.0;
    return s;
  }

  Lookup table(size_t count, bool tiled) {
    Lookup t = {};
    t.slices = count, t.scale = scale(tiled ? 700 : 5000), t.ties_down = a.one_in(2);
    t.in_range = {0, white(type), white(type)};
    t.output = {{0, white(result), white(result)}, true, 0, u64(white(result)), 0};
    t.reserved = a.make<u64>(2, 1e18), t.reserved_count = slices.nodata != nullptr;
    const ptrdiff_t n = t.scale.size;
    if (a.one_in(9)) return t;
    if (!tiled) return t.entries = {(char*)a.rising<double>(count, n, 1), Type::f64, 8 * n, 0}, t;
    char* entries = (char*)a.make<float>(count * tiles * n, 1);
    t.grid = grid, t.entries = {entries, Type::f32, ptrdiff_t(4 * n * tiles), 4 * n};
    return t;
  }

  Rows counts(size_t rows, size_t each, ptrdiff_t size) {
    return {(char*)a.make<i64>(rows * each * size), Type::i64, ptrdiff_t(8 * each * size),
            8 * size};
  }

  void over_stacks() {
    const size_t depth = shape[0];
    const Scale levels = scale(a.one_in(9) ? 65536 : 999);
    run.count(slices, &levels, 1, nullptr, counts(depth, 1, levels.size), threads);
    Scale few = scale(999);
    const Scale thirds = {few.size / 3 + 1, Rule::linear, 0, 1, 0, 1.0 / 3};
    if (a.one_in(4)) few.bin_scale = &thirds, few.bin_count = few.size;
    run.count(slices, &few, 1, grid, counts(depth, tiles, few.size), threads);
    for (const bool tiled : {false, true}) {
      const Lookup tables[] = {table(1, tiled), table(depth - 1, tiled)};
      run.apply(slices, tables, 2, like_values(result, false), threads);
    }
    if (size_of(working(type)) < 4 || !a.one_in(4)) return;
    const auto add = [](void* sums, size_t slice, i64 count, const void* low, const void*) {
      static_cast<u64*>(sums)[slice] += count * *static_cast<const u8*>(low);
    };
    run.survey(slices, {add, a.make<u64>(depth)}, {1, nullptr});
  }

  void over_one_slice() {
    slices.start = slices.stop - 1, slices.by_channel = false;
    const std::vector<ptrdiff_t> plane = {shape[1], shape[2]};
    run.extent(slices, nullptr, a.make<u64>(2), threads);
    Scale levels = scale(999);
    if (type >= Type::f16 && a.one_in(2)) {
      levels.rule = a.one_in(2) ? Rule::nearest : Rule::edges;
      levels.edges = type == Type::f64 ? (void*)a.rising<double>(1, levels.size + 1, 1)
                                       : a.rising<float>(1, levels.size + 1, 1);
    }
    const Strided gray = a.strided(plane, 0, levels.size <= 256 ? Type::u8 : Type::u16, false);
    const ptrdiff_t strides[] = {shape[2], 1};
    const Strided counted = {a.make<char>(shape[1] * shape[2]), Type::b8, false, nullptr, strides};
    run.read(slices, &levels, a.one_in(2), gray, counted);
    const Strided brightness = a.strided(plane, 0, result, false);
    run.write(slices, brightness, table(1, false), like_values(result, false), threads);
    if (a.one_in(4)) in_windows();
    if (a.one_in(3)) in_detail();
    if (slices.channels > 1) in_color();
    if (type == Type::u8 || type == Type::u16) with_final_entries();
  }

  void in_windows() {
    const size_t rows = std::min<size_t>(shape[1], 5), most = a.one_in(3) ? 400 : 20;
    Window window = {1 + 2 * a.below(most), 1 + 2 * a.below(most), a.share() / 9, 0.9, scale(256)};
    window.offset = window.gain = 1, window.top = shape[1] - rows, window.bottom = shape[1];
    window.left = a.below(shape[2]), window.right = shape[2];
    Lookup line = table(1, false);
    line.scale = scale(256);
    run.slide(slices, window, line, like_values(result, false), threads);
  }

  void in_detail() {
    Detail detail = {};
    detail.tone.scale = scale(5000), detail.tone.output = {{0, 1, 1}, true, 0, 0, 0};
    detail.tone.entries = {(char*)a.rising<double>(1, detail.tone.scale.size, 1), Type::f64, 0, 0};
    detail.tables = a.rising<float>(3, kDetailLevels, 0.5), detail.color_floor = 0.01f;
    detail.gains = a.make<float>(kDetailLevels, 5);
    detail.near_weights = a.make<float>(kNearLevels, 1);
    detail.far_weights = a.make<float>(kFarLevels, 1);
    for (size_t k = 0; k < 2; ++k) {
      detail.start[k] = a.below(shape[1 + k]), detail.origin[k] = a.below(99);
      detail.stop[k] = a.one_in(2) ? shape[1 + k] : detail.start[k] + 1;
    }
    run.enhance(slices, detail, table(1, false), like_values(result, false), threads);
  }

  void in_color() {
    run.products(slices, scale(65536), reinterpret_cast<u64(*)[4][2]>(a.make<u64>(32)), threads);
    const size_t side = 2 + a.below(9);
    const float* shifts = a.one_in(3) ? nullptr : a.make<float>(4 * side * side * side, 0.2);
    const ColorMap map = {a.make<double>(12, 0.4), a.make<double>(12, side / 2.0), shifts, side,
                          a.below(2) * 0.3};
    run.map_colors(slices, map, table(1, false), like_values(result, false), threads);
  }

  void with_final_entries() {
    result = type;
    Lookup t = table(1, false);
    const ptrdiff_t n = type == Type::u8 ? 256 : a.one_in(2) ? 4096 : 300;
    t.scale = {size_t(n), Rule::exact, 0, 1, 0, 1, 0, 0, nullptr, nullptr, 0};
    t.entries = {(char*)a.rising<u16>(tiles, n, white(type)), Type::u16, 0, 2 * n};
    t.grid = grid, t.final = true;
    run.extent(slices, &t, a.make<u16>(2), threads);
    run.apply(slices, &t, 1, like_values(type, false), threads);
    t.stretch = {9, 200, 191};
    run.apply(slices, &t, 1, like_values(type, false), threads);
    // OpenCV's rules are for plain pictures, and its tiles are equally large.
    slices.mask = slices.hidden = slices.alpha = {}, slices.nodata = nullptr, t.stretch = {};
    const Axis one_tile[] = {whole(grid[0]), whole(grid[1])};
    t.grid = one_tile;
    run.opencv_clahe(slices, t, a.below(9), like_values(type, false), threads);
    if (type == Type::u8 && slices.channels == 1)
      run.opencv_equalize(slices, like_values(type, false), threads);
  }

  Axis whole(Axis axis) {
    const i64 length = axis.cells[axis.cell_count - 1].stop;
    i64* fields = a.make<i64>(7);
    fields[2] = fields[4] = length;
    axis.runs = (Run*)fields, axis.cells = (Cell*)(fields + 3);
    axis.tiles = axis.run_count = axis.cell_count = 1;
    return axis;
  }

  template <class Level>
  void over_levels() {
    const size_t rows = shape[1], columns = shape[2], n = rows * columns;
    const size_t size = size_t{1} << 8 * sizeof(Level);
    if (!a.one_in(sizeof(Level) == 1 ? 4 : 8)) return;
    u8* counted = a.one_in(2) ? nullptr : a.make<u8>(n, 2);
    if (counted) counted[0] = 1;
    const Picture picture = {a.make<Level>(n, a.one_in(2) ? 3 : size),
                             sizeof(Level) == 1 ? Type::u8 : Type::u16, counted, rows, columns};
    run.count_weighted(picture, a.make<u32>(n, 1e9), a.make<i64>(size));
    run.contrast(picture, a.below(4), a.make<u32>(n));
    std::vector<u64> keys;
    const auto lend = [](void* memory, size_t wanted) {
      return (*static_cast<std::vector<u64>*>(memory) = std::vector<u64>(wanted)).data();
    };
    const auto sort = [](void*, u64* from, size_t wanted) { sort_keys(from, wanted); };
    run.split_ranks(picture, a.rising<i64>(1, 9, n), 9, {lend, sort, &keys}, a.make<u16>(n));
  }

  void over_tables() {
    const size_t rows = 1 + a.below(6), size = 1 + a.below(700);
    const i64* counts = a.make<i64>(rows * size, a.one_in(2) ? 1.01 : 99);
    double* clipped = a.make<double>(rows * size);
    *a.make<u64>(1) = run.occupied(counts, Type::i64, size);
    run.clip(counts, Type::i64, rows, size, 2.5, clipped);
    run.redistribute(a.make<i64>(size, 99), size, 1 + a.below(99));
    i64* given = a.make<i64>(rows, 9);
    for (size_t k = 0; k < rows; ++k) ++given[k];
    run.match_quantiles(given, 1 + rows / 2, given, a.rising<float>(1, rows, 9), Type::f32, rows,
                        a.make<double>(rows));
    run.spend(a.below(size), a.rising<double>(1, size, 9), a.make<double>(size, 0.5), clipped, size,
              a.make<double>(size));
    run.cumulate(counts, Type::i64, rows, size, 0, 255, a.make<double>(rows * size));
    run.cumulate(clipped, Type::f64, rows, size, 3, 9, a.make<double>(rows * size));
    run.to_shares(clipped, size, 255, counts, Type::i64);
  }
};

}  // namespace

int main(int, char** arguments) {
  const Backend* const* scalar = backends();
  while (scalar[1]) ++scalar;
  for (size_t seed = 0, cases = std::atoi(arguments[1]); seed < cases; ++seed) {
    const Case expected(**scalar, seed);
#ifdef HISTEQ_HAS_AVX512
    static const bool has_ice_lake = uses_ice_lake;
    uses_ice_lake = has_ice_lake && seed % 3 != 2;  // so that the older steps run too
#endif
    for (const Backend* const* run = backends(); run != scalar; ++run)
      if (!(Case(**run, seed).a == expected.a)) {
        std::printf("%s differs in case %zu\n", (*run)->name, seed);
        return 1;
      }
  }
  for (const Backend* const* run = backends(); *run; ++run) std::printf("%s ", (*run)->name);
  std::printf("agree\n");
}
