// The Python face of the kernels: check the arguments, release the GIL, call the backend.
#include <array>

#include "arguments.hpp"

namespace histeq {
namespace {

using Release = nb::gil_scoped_release;
using Acquire = nb::gil_scoped_acquire;
using nb::handle;

Threads threads_of(size_t count) {
  require(count >= 1 && count <= 1024, "threads", "be 1 to 1024");
  const auto check_signals = [] {
    const Acquire acquire;
    if (PyErr_CheckSignals()) throw nb::python_error();
  };
  return {count, check_signals};
}

void count(const Backend& run, handle slices, nb::list scales, handle grid, handle counts,
           size_t threads) {
  Arguments a(slices);
  require(scales.size() == 1 || scales.size() == a.count(), "scales", "be one, or one per slice");
  std::vector<Scale> each;
  size_t size = 0;
  for (const handle scale : scales)
    size = greater(size, level_count(each.emplace_back(a.scale(scale))));
  const Axis* axes = a.grid(grid);
  const Rows to =
      a.rows(a.out(counts, "counts").rows({Type::u32, Type::i64}), a.count(), axes, size);
  const Release release;
  run.count(a.slices, each.data(), each.size(), axes, to, threads_of(threads));
}

nb::list survey(const Backend& run, handle slices, size_t threads) {
  Arguments a(slices);
  struct Found {
    size_t item;
    std::vector<std::array<std::string, 3>> slices;  // the bytes of counts, lows and highs
  } found = {size_of(working(a.slices.values.type)), {}};
  require(found.item >= 4, "values", "be floats or wide integers");
  found.slices.resize(a.count());
  const auto add = [](void* context, size_t slice, i64 count, const void* low, const void* high) {
    Found& found = *static_cast<Found*>(context);
    found.slices[slice][0].append(reinterpret_cast<const char*>(&count), sizeof count);
    found.slices[slice][1].append(static_cast<const char*>(low), found.item);
    found.slices[slice][2].append(static_cast<const char*>(high), found.item);
  };
  {
    const Release release;
    run.survey(a.slices, {add, &found}, threads_of(threads));
  }
  nb::list result;
  const auto bytes = [](const std::string& text) { return nb::bytes(text.data(), text.size()); };
  for (const auto& [counts, lows, highs] : found.slices)
    result.append(nb::make_tuple(bytes(counts), bytes(lows), bytes(highs)));
  return result;
}

bool extent(const Backend& run, handle slices, handle table, handle ends, size_t threads) {
  Arguments a(slices);
  a.require_one();
  const bool blends = !table.is_none();
  const Type type = blends ? Type::u16 : working(a.slices.values.type);
  const Lookup through = blends ? a.table(table, type, nb::none()) : Lookup{};
  require(!blends || (through.grid && through.final && through.entries.data), "table", "blend");
  void* to = a.out(ends, "ends").contiguous({type}, 2).data;
  const Release release;
  return run.extent(a.slices, blends ? &through : nullptr, to, threads_of(threads));
}

bool read(const Backend& run, handle slices, handle scale, bool infinities, handle gray,
          handle counted) {
  Arguments a(slices);
  a.require_one();
  const Scale levels = scale.is_none() ? Scale{} : a.scale(scale);
  const Type type = !levels.size                 ? working(a.slices.values.type)
                    : level_count(levels) <= 256 ? Type::u8
                                                 : Type::u16;
  const Strided to = a.plane(a.out(gray, "gray"), type);
  const Strided flags = a.plane(a.out(counted, "counted").contiguous({Type::b8}), Type::b8);
  const Release release;
  return run.read(a.slices, levels.size ? &levels : nullptr, infinities, to, flags);
}

void apply(const Backend& run, handle slices, nb::list tables, handle reserved, handle out,
           size_t threads) {
  Arguments a(slices);
  const Strided to = a.result(out);
  std::vector<Lookup> each;
  size_t covered = 0;
  for (size_t t = 0; t < tables.size(); ++t) {
    const nb::object pairs = reserved.is_none() ? nb::none() : nb::object(reserved[t]);
    covered += lesser(each.emplace_back(a.table(tables[t], to.type, pairs)).slices, a.count());
  }
  require(covered == a.count(), "tables", "cover the slices");
  const Release release;
  run.apply(a.slices, each.data(), each.size(), to, threads_of(threads));
}

void write(const Backend& run, handle slices, handle brightness, handle table, handle reserved,
           handle out, size_t threads) {
  Arguments a(slices);
  a.require_one();
  const Strided to = a.result(out), from = a.plane(a.in(brightness, "brightness"), to.type);
  const Lookup ranges = a.table(table, to.type, reserved);
  const Release release;
  run.write(a.slices, from, ranges, to, threads_of(threads));
}

void slide(const Backend& run, handle slices, handle window, handle region, handle table,
           handle reserved, handle out, size_t threads) {
  Arguments a(slices);
  a.require_one();
  const Strided to = a.result(out);
  const Window box = a.window(window, region);
  const Lookup line = a.table(table, to.type, reserved);
  require(line.entries.data, "table", "have a scale");
  const Release release;
  run.slide(a.slices, box, line, to, threads_of(threads));
}

void enhance(const Backend& run, handle slices, handle detail, handle region, handle origin,
             handle table, handle reserved, handle out, size_t threads) {
  Arguments a(slices);
  a.require_one();
  const Strided to = a.result(out);
  const Detail own = a.detail(detail, region, origin);
  const Lookup ranges = a.table(table, to.type, reserved);
  const Release release;
  run.enhance(a.slices, own, ranges, to, threads_of(threads));
}

void products(const Backend& run, handle slices, handle scale, handle sums, size_t threads) {
  Arguments a(slices);
  a.require_one(), a.require_color();
  const Scale levels = a.scale(scale);
  require(!levels.bin_count, "scale", "have no bins");
  u64* to = a.out(sums, "sums").as<u64>(4 * 4 * 2);
  const Release release;
  run.products(a.slices, levels, reinterpret_cast<u64(*)[4][2]>(to), threads_of(threads));
}

void map_colors(const Backend& run, handle slices, handle colors, handle table, handle reserved,
                handle out, size_t threads) {
  Arguments a(slices);
  a.require_one(), a.require_color();
  const Strided to = a.result(out);
  const ColorMap map = a.color_map(colors);
  const Lookup ranges = a.table(table, to.type, reserved);
  const Release release;
  run.map_colors(a.slices, map, ranges, to, threads_of(threads));
}

void count_weighted(const Backend& run, handle levels, handle weights, handle counts) {
  Buffers b;
  const Picture picture = picture_of(b, levels, nb::none());
  const u32* each = b.in(weights, "weights").as<u32>(picture.rows * picture.columns);
  i64* to = b.out(counts, "counts").as<i64>(picture.type == Type::u8 ? 256 : kMaxLevels);
  const Release release;
  run.count_weighted(picture, each, to);
}

void contrast(const Backend& run, handle levels, handle counted, size_t radius, handle out) {
  require(radius <= 127, "radius", "be at most 127");  // so that the sums fit 32 bits
  Buffers b;
  const Picture picture = picture_of(b, levels, counted);
  u32* to = b.out(out, "out").as<u32>(picture.rows * picture.columns);
  const Release release;
  run.contrast(picture, radius, to);
}

void split_ranks(const Backend& run, handle levels, handle counted, handle boundaries,
                 handle bands) {
  Buffers b;
  const Picture picture = picture_of(b, levels, counted);
  const size_t pixels = picture.rows * picture.columns;
  require(pixels && pixels < u64{1} << 44, "levels", "not be empty, or too large to index");
  const Buffer ranks = b.in(boundaries, "boundaries");
  const i64* rank = ranks.as<i64>();
  require(ranks.size < kMaxLevels, "boundaries", "be at most 65535");
  for (size_t i = 0; i < ranks.size; ++i)
    require(rank[i] >= (i ? rank[i - 1] : 0), "boundaries", "rise from zero");
  u16* to = b.out(bands, "bands").as<u16>(pixels);
  struct Keys {
    Buffers& buffers;
    nb::object array;
  } keys = {b, {}};
  const auto lend = [](void* context, size_t n) {
    const Acquire acquire;
    Keys& keys = *static_cast<Keys*>(context);
    keys.array = nb::module_::import_("numpy").attr("empty")(n, "u8");
    return keys.buffers.out(keys.array, "keys").as<u64>(n);
  };
  const auto sort = [](void* context, u64*, size_t n) {
    const Acquire acquire;
    static_cast<Keys*>(context)->array[nb::slice(Py_ssize_t(n))].attr("sort")();
  };
  const Release release;
  run.split_ranks(picture, rank, ranks.size, {lend, sort, &keys}, to);
}

nb::list occupied(const Backend& run, handle counts) {
  Buffers b;
  const Buffer rows = b.in(counts, "counts").rows({Type::u32, Type::i64, Type::f64});
  require(rows.axes == 2, "counts", "have two axes");
  nb::list found;
  for (ptrdiff_t row = 0; row < rows.shape[0]; ++row)
    found.append(run.occupied(rows.data + row * rows.strides[0], rows.type, rows.shape[1]));
  return found;
}

void clip(const Backend& run, handle counts, double limit, handle out) {
  Buffers b;
  const Buffer from = b.in(counts, "counts").contiguous({Type::u32, Type::i64});
  const size_t size = from.shape[from.axes - 1];
  require(size >= 1 && size <= kMaxLevels, "counts", "have 1 to 65536 levels");
  double* to = b.out(out, "out").as<double>(from.size);
  const Release release;
  run.clip(from.data, from.type, from.size / size, size, limit, to);
}

void redistribute(const Backend& run, handle counts, handle limits) {
  Buffers b;
  const Buffer rows = b.out(counts, "counts");
  require(rows.axes == 2 && rows.shape[1], "counts", "have two axes, and a level");
  i64* row = rows.as<i64>();
  const i64* limit = b.in(limits, "limits").as<i64>(rows.shape[0]);
  const Release release;
  for (ptrdiff_t r = 0; r < rows.shape[0]; ++r)
    run.redistribute(row + r * rows.shape[1], rows.shape[1], limit[r]);
}

void spend(const Backend& run, double budget, handle weights, handle least, handle most,
           handle spent) {
  Buffers b;
  const Buffer to = b.out(spent, "spent");
  const auto row = [&](handle array, const char* name) {
    return b.in(array, name).as<double>(to.size);
  };
  const double *each = row(weights, "weights"), *low = row(least, "least"),
               *high = row(most, "most");
  double* shares = to.as<double>();
  const Release release;
  run.spend(budget, each, low, high, to.size, shares);
}

void cumulate(const Backend& run, handle weights, double low, double high, handle out) {
  Buffers b;
  Buffer from = b.in(weights, "weights");
  if (!from.is_contiguous() || from.swapped || (from.type != Type::f64 && from.type != Type::i64))
    from = b.in(weights.attr("astype")("f8", "C"), "weights");
  const size_t size = from.contiguous({Type::f64, Type::i64}).shape[from.axes - 1];
  double* to = b.out(out, "out").as<double>(from.size);
  const Release release;
  run.cumulate(from.data, from.type, size ? from.size / size : 0, size, low, high, to);
}

void to_shares(const Backend& run, handle tables, double top, handle counts) {
  Buffers b;
  const Buffer to = b.out(tables, "tables").contiguous({Type::f64});
  require(to.axes == 2, "tables", "have two axes");
  const ptrdiff_t rows = to.shape[0], size = to.shape[1];
  Buffer from = {};
  if (!counts.is_none()) {
    from = b.in(counts, "counts").rows({Type::u32, Type::i64, Type::f64});
    require(from.axes == 2 && from.shape[0] == rows && from.shape[1] == size, "counts",
            "have the tables' shape");
  }
  for (ptrdiff_t row = 0; row < rows; ++row)
    run.to_shares(reinterpret_cast<double*>(to.data) + row * size, size, top,
                  from.data ? from.data + row * from.strides[0] : nullptr, from.type);
}

void match_quantiles(const Backend& run, handle counts, handle given_counts, handle given,
                     handle out) {
  Buffers b;
  const Buffer own = b.in(counts, "counts"), values = b.in(given, "given");
  values.contiguous({working(values.type)}, 1);
  const i64 *from = own.as<i64>(), *known = b.in(given_counts, "given_counts").as<i64>(values.size);
  double* to = b.out(out, "out").as<double>(own.size);
  const Release release;
  run.match_quantiles(from, own.size, known, values.data, values.type, values.size, to);
}

void opencv_equalize(const Backend& run, handle image, handle out, size_t threads) {
  Buffers b;
  const Buffer from = b.in(image, "image"), to = b.out(out, "out");
  require(from.type == Type::u8 && from.axes == 2, "image", "be a picture of bytes");
  require(to.type == Type::u8 && to.axes == 2 && to.shape[0] == from.shape[0] &&
              to.shape[1] == from.shape[1],
          "out", "be like the image");
  Slices slices = {};
  slices.axes = 2, slices.shape = from.shape, slices.stop = slices.channels = 1;
  slices.values = {from.data, Type::u8, false, nullptr, from.strides};
  const Release release;
  run.opencv_equalize(slices, {to.data, Type::u8, false, nullptr, to.strides}, threads_of(threads));
}

void opencv_clahe(const Backend& run, handle slices, handle table, handle entries, u32 cap,
                  handle out, size_t threads) {
  Arguments a(slices);
  a.require_one();
  const Strided to = a.result(out);
  a.out(entries, "entries");
  const Lookup filled = a.table(table, to.type, nb::none(), entries);
  require(filled.slices == 1 && filled.grid && filled.entries.type == Type::u16, "table", "blend");
  const Release release;
  run.opencv_clahe(a.slices, filled, cap, to, threads_of(threads));
}

// Defines a kernel, any of whose arguments may be None.
template <class Result, class... Argument>
void define(nb::class_<Backend>& type, const char* name,
            Result (*kernel)(const Backend&, Argument...)) {
  const auto optional = [](auto*) { return nb::arg().none(); };
  type.def(name, kernel, optional(static_cast<Argument*>(nullptr))...);
}

}  // namespace
}  // namespace histeq

NB_MODULE(_native, module) {
  using namespace histeq;
  nb::set_leak_warnings(false);  // the backends are static, and live as long as the process
  nb::class_<Backend> type(module, "Backend");
  define(type, "count", histeq::count);
  define(type, "survey", survey);
  define(type, "extent", extent);
  define(type, "read", histeq::read);
  define(type, "apply", apply);
  define(type, "write", histeq::write);
  define(type, "slide", slide);
  define(type, "enhance", enhance);
  define(type, "products", products);
  define(type, "map_colors", map_colors);
  define(type, "count_weighted", count_weighted);
  define(type, "contrast", contrast);
  define(type, "split_ranks", split_ranks);
  define(type, "occupied", occupied);
  define(type, "clip", clip);
  define(type, "redistribute", redistribute);
  define(type, "spend", spend);
  define(type, "cumulate", cumulate);
  define(type, "to_shares", to_shares);
  define(type, "match_quantiles", match_quantiles);
  define(type, "opencv_equalize", opencv_equalize);
  define(type, "opencv_clahe", opencv_clahe);
  module.def("backends", [] {
    nb::dict found;
    for (const Backend* const* next = backends(); *next; ++next)
      found[(*next)->name] = nb::cast(*next, nb::rv_policy::reference);
    return found;
  });
}
