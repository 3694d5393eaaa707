// The Python face of the passes: check the arguments, release the GIL, call the backend.
#include <nanobind/stl/array.h>
#include <nanobind/stl/optional.h>

#include <array>

#include "arguments.hpp"

namespace histeq {
namespace {

using Release = nb::gil_scoped_release;
using ScaleTuple = std::array<double, 6>;

constexpr Type U8 = Type::u8, U16 = Type::u16, F32 = Type::f32, F64 = Type::f64;

Array as_levels(const In<>& levels) { return typed(levels, "levels", levels.size(), {U8, U16}); }
size_t level_count(Array levels) { return levels.type == U8 ? 256 : 65536; }

Scale as_scale(const ScaleTuple& s) {
  require(s[5] >= 0 && s[5] <= 65535, "scale", "have at most 65536 levels");
  return {s[0], s[1], s[2], s[3], s[4], s[5]};
}

size_t table_size(Shape tables, const char* name) {
  require(tables.columns >= 1 && tables.columns <= 65536, name, "have 1 to 65536 levels");
  return tables.columns;
}

Shape pixel_shape(const In<>& pixels) {
  const Shape shape = shape_of(pixels, "pixels");
  require(shape.columns == 3 || shape.columns == 4, "pixels", "have three or four channels");
  return shape;
}

Shape plane_shape(const In<u8>& image) {
  require(image.size() > 0, "image", "not be empty");
  return shape_of(image, "image");
}

void count(const Backend& run, In<> levels, Counted counted, Out<i64> counts) {
  const Array from = as_levels(levels);
  const u8* chosen = data(counted, levels.size());
  i64* to = data(counts, "counts", level_count(from));
  Release release;
  run.count(from, chosen, levels.size(), to);
}

void count_weighted(const Backend& run, In<> levels, In<u32> weights, Out<i64> counts) {
  const Array from = as_levels(levels);
  const u32* each = data(weights, "weights", levels.size());
  i64* to = data(counts, "counts", level_count(from));
  Release release;
  run.count_weighted(from, each, levels.size(), to);
}

void count_tiles(const Backend& run, In<> levels, Counted counted, In<i64> starts, In<i64> stops,
                 Out<u32> counts) {
  const Array from = as_levels(levels);
  const Shape shape = shape_of(levels, "levels"), tiles = shape_of(counts, "counts");
  const Runs runs = {indices(starts, "starts", tiles.rows, shape.columns + 1),
                     indices(stops, "stops", tiles.rows, shape.columns + 1), tiles.rows};
  for (size_t i = 0; i < runs.count; ++i)
    require(runs.starts[i] <= runs.stops[i], "stops", "not come before starts");
  const u8* chosen = data(counted, levels.size());
  u32* to = data(counts, "counts", counts.size());
  const size_t size = table_size(tiles, "counts");
  Release release;
  run.count_tiles(from, chosen, shape, runs, to, size);
}

void survey(const Backend& run, In<> values, Out<i64> counts, Out<> lows, Out<> highs) {
  const Array from = typed(values, "values", values.size(), {F32, F64});
  i64* to = data(counts, "counts", kSurveyCells);
  const Array low = typed(lows, "lows", kSurveyCells, {from.type});
  const Array high = typed(highs, "highs", kSurveyCells, {from.type});
  Release release;
  run.survey(from, values.size(), to, low.data, high.data);
}

void locate(const Backend& run, In<> values, ScaleTuple scale, Out<> out) {
  const Array from = typed(values, "values", values.size(), {U16, F32, F64});
  const Array to = typed(out, "out", values.size(), {U16, F32});
  const Scale s = as_scale(scale);
  Release release;
  run.locate(from, values.size(), s, to);
}

void digitize(const Backend& run, In<> values, In<> edges, Out<u16> out) {
  require(edges.size() >= 2 && edges.size() <= 65537, "edges", "bound 1 to 65536 bins");
  const Array from = typed(values, "values", values.size(), {F32, F64});
  const Array bounds = typed(edges, "edges", edges.size(), {from.type});
  u16* to = data(out, "out", values.size());
  Release release;
  run.digitize(from, values.size(), bounds.data, edges.size() - 1, to);
}

void lookup(const Backend& run, In<> levels, In<> table, Out<> out) {
  const Array from = as_levels(levels);
  const Array entries = typed(table, "table", level_count(from), {U8, U16, Type::u32, Type::u64});
  const Array to = typed(out, "out", levels.size(), {entries.type});
  Release release;
  run.lookup(from, levels.size(), entries, to.data);
}

void interpolate(const Backend& run, In<> values, ScaleTuple scale, In<double> table, Out<> out) {
  const Array from = typed(values, "values", values.size(), {U16, F32, F64});
  const Scale s = as_scale(scale);
  const double* entries = data(table, "table", size_t(s.top) + 2);
  const Array to = typed(out, "out", values.size(), {U8, U16, F32, F64});
  Release release;
  run.interpolate(from, values.size(), s, entries, to);
}

void brightness(const Backend& run, In<> pixels, std::array<u16, 3> weights, Out<> out) {
  const Shape shape = pixel_shape(pixels);
  const Array from = typed(pixels, "pixels", pixels.size(), {U8, U16, F32, F64});
  const Array to = typed(out, "out", shape.rows, {from.type});
  Release release;
  run.brightness(from, shape.rows, shape.columns, {{weights[0], weights[1], weights[2]}}, to.data);
}

void recolor(const Backend& run, In<> pixels, In<> before, In<> after, std::array<double, 3> gamut,
             Out<> out) {
  const Shape shape = pixel_shape(pixels);
  const Array from = typed(pixels, "pixels", pixels.size(), {U8, U16, F32, F64});
  const Array f = typed(before, "before", shape.rows, {from.type});
  const Array g = typed(after, "after", shape.rows, {from.type});
  const Array to = typed(out, "out", pixels.size(), {from.type});
  Release release;
  run.recolor(from, shape.rows, shape.columns, f.data, g.data, {gamut[0], gamut[1], gamut[2]},
              to.data);
}

void cumulate(const Backend& run, In<u32> counts, float scale, Out<u16> tables) {
  const Shape shape = shape_of(counts, "counts");
  const u32* from = data(counts, "counts", counts.size());
  u16* to = data(tables, "tables", counts.size());
  Release release;
  for (size_t at = 0; at < counts.size(); at += shape.columns)
    run.cumulate(from + at, shape.columns, scale, to + at);
}

void blend(const Backend& run, In<> levels, In<> tables, In<i64> corners, In<float> row_weights,
           In<i64> columns, In<float> column_weights, Out<> out) {
  const Shape shape = shape_of(levels, "levels"), tiles = shape_of(tables, "tables");
  const size_t n = corners.size(), width = shape.columns;
  require(n >= 2 && n % 2 == 0 && n <= kMaxCorners, "corners", "come in 1 to 512 pairs");
  const i64* first = indices(corners, "corners", n, tiles.rows);
  i64 last = 0;
  for (size_t k = 0; k < n; ++k) last = first[k] > last ? first[k] : last;
  const i64* sides = indices(columns, "columns", 2 * width, tiles.rows - last);
  const float* down = data(row_weights, "row_weights", shape.rows * n);
  const float* across = data(column_weights, "column_weights", 2 * width);
  const Array from = typed(levels, "levels", levels.size(), {U8, U16, F32});
  const Array entries = typed(tables, "tables", tables.size(), {U16, F32});
  const Array to = typed(out, "out", levels.size(), {U8, U16, F32});
  const size_t size = table_size(tiles, "tables");
  Release release;
  run.blend(from, shape, entries, size,
            {first, n, down, sides, sides + width, across, across + width}, to);
}

void contrast(const Backend& run, In<> levels, Counted counted, size_t radius, Out<u32> out) {
  require(radius <= 127, "radius", "be at most 127");  // so that the sums fit 32 bits
  const Array from = as_levels(levels);
  const Shape shape = shape_of(levels, "levels");
  const u8* chosen = data(counted, levels.size());
  u32* to = data(out, "out", levels.size());
  Release release;
  run.contrast(from, chosen, shape, radius, to);
}

void order_keys(const Backend& run, In<u8> image, Out<u64> keys) {
  const Shape shape = plane_shape(image);
  u64* to = data(keys, "keys", image.size());
  Release release;
  run.order_keys(image.data(), shape, to);
}

size_t sift_keys(const Backend& run, Out<u64> keys, Out<i64> ranks) {
  u64* all = data(keys, "keys", keys.size());
  i64* places = data(ranks, "ranks", ranks.size());
  for (size_t r = 0; r < ranks.size(); ++r) require(places[r] >= 0, "ranks", "not be negative");
  Release release;
  return run.sift_keys(all, keys.size(), places, ranks.size());
}

void assign(const Backend& run, In<u8> image, In<u64> keys, In<i64> ties, Out<u16> out) {
  const Shape shape = plane_shape(image);
  const size_t n = keys.size();
  require(n <= 65535, "keys", "hold at most 65535 boundaries");
  const Boundaries boundaries = {data(keys, "keys", n), data(ties, "ties", n), n};
  for (size_t b = 1; b < n; ++b)
    require(boundaries.keys[b - 1] <= boundaries.keys[b], "keys", "rise");
  u16* to = data(out, "out", image.size());
  Release release;
  run.assign(image.data(), shape, boundaries, to);
}

// Defines a pass whose arguments are never converted: a converted output would be a lost copy.
template <class Result, class... Argument>
void define(nb::class_<Backend>& type, const char* name,
            Result (*pass)(const Backend&, Argument...)) {
  const auto strict = [](auto* argument) {
    if constexpr (std::is_same_v<decltype(argument), Counted*>)
      return nb::arg().noconvert().none();
    else
      return nb::arg().noconvert();
  };
  type.def(name, pass, strict(static_cast<Argument*>(nullptr))...);
}

}  // namespace
}  // namespace histeq

NB_MODULE(_native, module) {
  using namespace histeq;
  nb::set_leak_warnings(false);  // the backends are static, and live as long as the process
  nb::class_<Backend> type(module, "Backend");
  define(type, "count", count);
  define(type, "count_weighted", count_weighted);
  define(type, "count_tiles", count_tiles);
  define(type, "survey", survey);
  define(type, "locate", locate);
  define(type, "digitize", digitize);
  define(type, "lookup", lookup);
  define(type, "interpolate", interpolate);
  define(type, "brightness", brightness);
  define(type, "recolor", recolor);
  define(type, "cumulate", cumulate);
  define(type, "blend", blend);
  define(type, "contrast", contrast);
  define(type, "order_keys", order_keys);
  define(type, "sift_keys", sift_keys);
  define(type, "assign", assign);
  module.def("backends", [] {
    nb::dict found;
    for (const Backend* const* next = backends(); *next; ++next)
      found[(*next)->name] = nb::cast(*next, nb::rv_policy::reference);
    return found;
  });
}
