// From Python's named tuples to the structs of the same names, with every bound checked.
#pragma once

#include <cmath>
#include <forward_list>

#include "buffers.hpp"

namespace histeq {
namespace {

// Returns a plain tuple's item.
inline nb::handle item_of(nb::handle tuple, size_t index, const char* name) {
  require(PyTuple_Check(tuple.ptr()) && size_t(PyTuple_GET_SIZE(tuple.ptr())) > index, name,
          "be a tuple with all its items");
  return PyTuple_GET_ITEM(tuple.ptr(), index);
}

// Finds a named tuple's fields. A search starts after the last one, so their own order is quickest.
class Fields {
 public:
  Fields(nb::handle tuple, const char* name) : tuple(tuple), name(name) {
    static PyObject* const key = PyUnicode_InternFromString("_fields");
    names = nb::getattr(tuple.type(), key, nb::none());
    require(PyTuple_Check(tuple.ptr()) && PyTuple_Check(names.ptr()), name, "be a named tuple");
  }

  nb::handle operator[](const char* field) {
    const size_t size = PyTuple_GET_SIZE(names.ptr());
    for (size_t tried = 0; tried < size; ++tried) {
      if (at == size) at = 0;
      PyObject* const own = PyTuple_GET_ITEM(names.ptr(), at++);
      if (PyUnicode_Check(own) && PyUnicode_IS_COMPACT_ASCII(own) &&
          !std::strcmp(static_cast<const char*>(PyUnicode_DATA(own)), field))
        return item_of(tuple, at - 1, name);
    }
    throw std::invalid_argument(std::string(name) + " must have the field " + field + ".");
  }

  template <class T>
  T get(const char* field) {
    return nb::cast<T>((*this)[field]);
  }

 private:
  nb::handle tuple;
  const char* name;
  nb::object names;
  size_t at = 0;
};

inline Span span_of(nb::handle low, nb::handle high) {
  return {nb::cast<double>(low), nb::cast<double>(high), nb::cast<double>(high - low)};
}

inline Span span_of(nb::handle pair, const char* name) {
  return span_of(item_of(pair, 0, name), item_of(pair, 1, name));
}

inline Output output_of(nb::handle tuple, Type type) {
  Fields fields(tuple, "output");
  const nb::handle low = fields["low"], high = fields["high"];
  Output output = {span_of(low, high), false, 0, 0, 0};
  if (is_float(type)) {
    const double most = type == Type::f16 ? 65504 : type == Type::f32 ? 0x1.fffffep127 : HUGE_VAL;
    output.fits = -most <= output.span.low && output.span.high <= most;
    return output;
  }
  const bool is_signed = type != Type::b8 && (int(type) - int(Type::u8)) % 2;
  const u64 most = type == Type::b8 ? 1 : ~u64{0} >> (64 - 8 * size_of(type) + is_signed);
  const Span span = output.span;
  if (size_of(type) < 8) {  // then doubles are exact
    const double base = std::floor(span.low);
    output.fits =
        (is_signed ? -1.0 - most : 0) <= span.low && span.low <= span.high && span.high <= most;
    if (!output.fits) return output;
    return {span, true, u64(i64(base)), u64(std::ceil(span.high - base)), span.low - base};
  }
  output.fits =
      nb::int_(is_signed ? i64(~most) : 0) <= low && low <= high && high <= nb::int_(most);
  if (!output.fits) return output;
  const nb::object base =
      PyLong_Check(low.ptr()) ? nb::borrow(low) : nb::int_(nb::float_(std::floor(output.span.low)));
  const nb::object top = high - base;
  output.base = PyLong_AsUnsignedLongLongMask(base.ptr());
  output.top = PyLong_Check(top.ptr())
                   ? nb::cast<u64>(top)
                   : u64(std::fmin(std::nearbyint(nb::cast<double>(top)), 0x1.fffffffffffffp63));
  output.fraction = nb::cast<double>(low - base);
  return output;
}

// The arguments of a kernel over slices.
class Arguments : public Buffers {
 public:
  Slices slices = {};

  explicit Arguments(nb::handle tuple) {
    Fields fields(tuple, "slices");
    const Buffer values = pixels(fields["values"], "values");
    slices.stack_axes = fields.get<size_t>("stack_axes");
    slices.start = fields.get<size_t>("start"),
    slices.stop = slices.start + fields.get<size_t>("depth");
    const nb::handle weights = fields["weights"];
    const bool color = !weights.is_none();
    require(values.axes > slices.stack_axes + color, "values", "have an axis within each slice");
    slices.axes = values.axes - slices.stack_axes - color;
    slices.stack_shape = values.shape, slices.shape = values.shape + slices.stack_axes;
    size_t count = 1;
    for (size_t a = 0; a < slices.stack_axes; ++a) count *= values.shape[a];
    require(slices.start <= slices.stop && slices.stop <= count, "slices", "lie within the stack");
    slices.channels = color ? values.shape[values.axes - 1] : 1;
    if (color) read_weights(weights);
    slices.values = strided(values, slices.stack_axes, color);
    slices.mask = flags(fields["mask"], "mask"), slices.hidden = flags(fields["hidden"], "hidden");
    if (const nb::handle alpha = fields["alpha"]; !alpha.is_none()) {
      slices.alpha = strided(pixels(alpha, "alpha"), slices.stack_axes, false);
      require(slices.alpha.type == values.type, "alpha", "have the type of the values");
    }
    if (const nb::handle nodata = fields["nodata"]; !nodata.is_none())
      slices.nodata = in(nodata, "nodata").contiguous({working(values.type)}, 1).data;
    slices.by_channel = fields.get<bool>("by_channel");
  }

  size_t count() const { return slices.stop - slices.start; }
  void require_one() const { require(count() == 1, "slices", "be a single one"); }
  void require_color() const { require(slices.channels > 1, "slices", "be in color"); }

  // An array with the shape of the values.
  Strided result(nb::handle array) {
    return strided(out(array, "out"), slices.stack_axes, slices.channels > 1);
  }

  // An array with the shape of one slice.
  Strided plane(const Buffer& buffer, Type type) const {
    require(buffer.type == type && !buffer.swapped, buffer.name,
            "have the type that is called for");
    return strided(buffer, 0, false);
  }

  Scale scale(nb::handle tuple) {
    Fields fields(tuple, "scale");
    Scale s = {};
    const Type type = working(slices.values.type);
    s.size = fields.get<size_t>("size");
    require(s.size >= 1 && s.size <= kMaxLevels, "scale", "have 1 to 65536 levels");
    const unsigned rule = fields.get<unsigned>("rule");
    require(rule <= 1 || (rule <= 3 && is_float(type)), "scale", "have a rule for this type");
    s.rule = Rule(rule);
    s.anchor = fields.get<double>("anchor"), s.unit = fields.get<double>("unit");
    s.gain = fields.get<double>("gain"), s.warp_gain = fields.get<double>("warp_gain");
    s.warp_shift = fields.get<double>("warp_shift");
    s.origin = PyLong_AsUnsignedLongLongMask(nb::int_(fields["origin"]).ptr());
    const nb::handle edges = fields["edges"], bins = fields["bins"];
    if (s.rule == Rule::edges) s.edges = in(edges, "edges").contiguous({type}, s.size + 1).data;
    if (bins.is_none()) return s;
    s.bin_count = fields.get<size_t>("bin_count");
    require(s.bin_count >= 1 && s.bin_count <= kMaxLevels, "scale", "have 1 to 65536 bins");
    if (PyTuple_Check(bins.ptr())) {
      s.bin_scale = &bin_scales.emplace_front(scale(bins));
      require(s.bin_scale->size <= s.bin_count, "bins", "lie within range");
      return s;
    }
    const Buffer table =
        in(bins, "bins")
            .contiguous({s.bin_count <= 256 ? Type::u8 : Type::u16}, greater<size_t>(s.size, 256));
    visit<u8, u16>({table.data, table.type}, [&](const auto* bin) {
      auto most = *bin;
      for (size_t k = 0, n = s.size; k < n; ++k) most = greater(most, bin[k]);
      require(most < s.bin_count, "bins", "lie within range");
    });
    s.bins = table.data;
    return s;
  }

  // Returns null for None. A call has at most one grid.
  const Axis* grid(nb::handle tuple) {
    if (tuple.is_none()) return nullptr;
    if (known_grid.is(tuple)) return axes.data();
    require(!known_grid, "tables", "share one grid");
    known_grid = tuple;
    size_t corners = 1;
    for (size_t a = 0; a < slices.axes; ++a) {
      axes.push_back(axis(item_of(tuple, a, "grid"), slices.shape[a]));
      corners <<= axes[a].tiles > 1, tiles *= axes[a].tiles;
      require(corners <= kMaxCorners && tiles <= 1 << 28, "grid", "not have so many tiles");
    }
    return axes.data();
  }

  // Rows of `size` levels or more, for each slice or for all, and for each tile if `tiled`.
  Rows rows(const Buffer& buffer, size_t slice_count, bool tiled, size_t size) const {
    const size_t last = buffer.axes - 1, held = last ? buffer.shape[0] : 0;
    require(last == size_t(1 + tiled) && (held == 1 || held == slice_count) &&
                (!tiled || size_t(buffer.shape[1]) == tiles) && size_t(buffer.shape[last]) >= size,
            buffer.name, "have a row for each slice and tile, with an entry for each level");
    return {buffer.data, buffer.type, held > 1 ? buffer.strides[0] : 0, buffer.strides[last - 1]};
  }

  // Any `other_entries` take the place of its own.
  Lookup table(nb::handle tuple, Type type, nb::handle reserved, nb::handle other_entries = {}) {
    Fields fields(tuple, "lookup");
    Lookup t = {};
    t.slices = fields.get<size_t>("depth");
    const nb::handle scale = fields["scale"], own_entries = fields["entries"];
    const nb::handle entries = other_entries ? other_entries : own_entries;
    t.output = output_of(fields["output"], type);
    t.in_range = span_of(fields["in_range"], "in_range");
    t.ties_down = fields.get<bool>("ties_down");
    t.grid = grid(fields["grid"]);
    t.final = fields.get<bool>("final");
    if (const nb::handle stretch = fields["stretch"]; !stretch.is_none()) {
      t.stretch = span_of(stretch, "stretch");
      require(t.final && t.stretch.width > 0, "table", "be final, to stretch a span with a width");
    }
    if (!reserved.is_none()) {
      const Buffer pairs = in(reserved, "reserved").contiguous({type});
      t.reserved = pairs.data, t.reserved_count = pairs.size / 2;
    }
    if (entries.is_none()) return t;
    t.scale = this->scale(scale);
    const Buffer buffer = in(entries, "entries");
    if (t.grid) {
      buffer.rows({t.final ? Type::u16 : Type::f32, Type::f32});
      require(!t.final || t.stretch.width || type == Type::u8 || type == Type::u16, "out",
              "be unsigned");
    } else {
      buffer.rows({t.final ? type : Type::f64});
    }
    require(t.final || !t.scale.bin_count, "table", "be final to have bins");
    t.entries = rows(buffer, t.slices, t.grid, level_count(t.scale));
    return t;
  }

  // `region` has the rows and the columns to work on.
  Window window(nb::handle tuple, nb::handle region) {
    require(slices.axes == 2 || slices.axes == 3, "slices", "be planes");
    Fields fields(tuple, "window");
    Window w = {};
    w.rows = fields.get<u16>("rows"), w.columns = fields.get<u16>("columns");
    const u64 planes = slices.axes == 3 ? lesser<u64>(slices.shape[0], 1u << 31) : 1;
    require(w.rows % 2 && w.columns % 2 && !(planes * w.rows * w.columns >> 31), "window",
            "be odd, and hold under 2**31 pixels");
    w.limit = fields.get<double>("limit"), w.strength = fields.get<double>("strength");
    require(w.limit >= 0 && w.limit <= 1, "limit", "be a share");
    w.scale = scale(fields["scale"]);
    require(level_count(w.scale) <= kWindowBins, "window", "have at most 256 bins");
    w.offset = fields.get<double>("offset"), w.gain = fields.get<double>("gain");
    read_part(region, 0, w.top, w.bottom), read_part(region, 1, w.left, w.right);
    return w;
  }

  // `origin` has the row and the column of the first pixel, in any larger plane.
  Detail detail(nb::handle tuple, nb::handle region, nb::handle origin) {
    require(slices.axes >= 2, "slices", "have rows and columns");
    Fields fields(tuple, "detail");
    Detail d = {};
    d.tone = table(fields["tone"], Type::f32, nb::none());
    const Span shares = d.tone.output.span;
    require(d.tone.entries.data && !d.tone.grid && !d.tone.final && !shares.low && shares.high == 1,
            "tone", "be one curve from 0 to 1");
    // What is made of these is used as an index.
    const auto within = [](const auto* values, size_t n, double most, const char* name) {
      size_t inside = 0;
      for (size_t i = 0; i < n; ++i) inside += (values[i] >= 0) & (values[i] <= most);
      require(inside == n, name, "be finite, and lie within range");
      return values;
    };
    within(reinterpret_cast<const double*>(d.tone.entries.data), d.tone.scale.size, 1, "tone");
    const size_t entries = 4 * kDetailLevels;
    d.tables = within(in(fields["tables"], "tables").as<float>(entries), entries, 1e30, "tables");
    d.gains = d.tables + 3 * kDetailLevels, d.color_floor = fields.get<float>("color_floor");
    d.near_weights = in(fields["near"], "near").as<float>(kNearLevels);
    d.far_weights = in(fields["far"], "far").as<float>(kFarLevels);
    for (size_t axis = 0; axis < 2; ++axis) {
      read_part(region, axis, d.start[axis], d.stop[axis]);
      d.origin[axis] = nb::cast<size_t>(item_of(origin, axis, "origin"));
    }
    return d;
  }

  ColorMap color_map(nb::handle tuple) {
    Fields fields(tuple, "colors");
    ColorMap map = {in(fields["matrix"], "matrix").as<double>(12), nullptr, nullptr, 0, 0};
    const nb::handle to_nodes = fields["to_nodes"], shifts = fields["shifts"];
    map.own = fields.get<double>("own");
    if (shifts.is_none()) return map;
    const Buffer cube = in(shifts, "shifts");
    map.side = cube.axes ? cube.shape[0] : 0;
    require(map.side >= 2 && map.side <= 256, "shifts", "have 2 to 256 nodes along each axis");
    map.shifts = cube.as<float>(4 * map.side * map.side * map.side);
    map.to_nodes = in(to_nodes, "to_nodes").as<double>(12);
    return map;
  }

 private:
  std::vector<Axis> axes;
  std::forward_list<Scale> bin_scales;
  nb::handle known_grid;
  size_t tiles = 1;

  // Reads the rows or the columns of a region of a plane.
  void read_part(nb::handle region, size_t axis, size_t& start, size_t& stop) const {
    const nb::handle span = item_of(region, axis, "region");
    const size_t length = slices.shape[slices.axes - 2 + axis];
    start = nb::cast<size_t>(span.attr("start")), stop = nb::cast<size_t>(span.attr("stop"));
    require(start <= stop && stop <= length, "region", "lie within the plane");
  }

  void read_weights(nb::handle weights) {
    require(slices.channels == 3 || slices.channels == 4, "values", "have 3 or 4 channels");
    u32 sum = 0;
    for (size_t k = 0; k < 3; ++k)
      sum += slices.weights[k] = nb::cast<u16>(item_of(weights, k, "weights"));
    require(sum == (slices.weights[1] ? 32768 : 0), "weights", "add up to one, or be zero");
  }

  Strided strided(const Buffer& buffer, size_t stack_axes, bool color) const {
    bool fits = buffer.axes == stack_axes + slices.axes + color;
    for (size_t a = 0; fits && a < buffer.axes; ++a)
      fits = buffer.shape[a] == (slices.shape - stack_axes)[a];
    require(fits, buffer.name, "have the shape of the slices");
    return {buffer.data, buffer.type, buffer.swapped, stack_axes ? buffer.strides : nullptr,
            buffer.strides + stack_axes};
  }

  Strided flags(nb::handle array, const char* name) {
    if (array.is_none()) return {};
    const Strided found = strided(in(array, name), slices.stack_axes, false);
    require(size_of(found.type) == 1, name, "hold bytes");
    return found;
  }

  Axis axis(nb::handle tuple, i64 length) {
    Fields fields(tuple, "axis");
    const i64 count = fields.get<u32>("tiles");
    const Buffer runs = in(fields["runs"], "runs"), cells = in(fields["cells"], "cells");
    const Buffer weights = in(fields["weights"], "weights");
    require(weights.size == size_t(2 * length), "weights", "be two for each pixel");
    const Axis found = {size_t(count),
                        reinterpret_cast<const Run*>(runs.as<i64>()),
                        runs.size / 3,
                        reinterpret_cast<const Cell*>(cells.as<i64>()),
                        cells.size / 4,
                        weights.as<float>(),
                        weights.as<float>() + length};
    const auto inside = [=](i64 start, i64 stop) {
      return 0 <= start && start <= stop && stop <= length;
    };
    const auto known = [=](i64 tile) { return 0 <= tile && tile < count; };
    for (const Run* r = found.runs; r < found.runs + found.run_count; ++r)
      require(inside(r->start, r->stop) && known(r->tile), "runs", "lie within range");
    for (const Cell* c = found.cells; c < found.cells + found.cell_count; ++c)
      require(inside(c->start, c->stop) && known(c->before) && known(c->after), "cells",
              "lie within range");
    require(found.cell_count || !length, "cells", "cover the axis");
    return found;
  }
};

inline Picture picture_of(Buffers& buffers, nb::handle levels, nb::handle counted) {
  const Buffer found = buffers.in(levels, "levels").contiguous({Type::u8, Type::u16});
  require(found.axes == 2, "levels", "have two axes");
  const char* flags = counted.is_none()
                          ? nullptr
                          : buffers.in(counted, "counted").contiguous({Type::b8}, found.size).data;
  return {found.data, found.type, reinterpret_cast<const u8*>(flags), size_t(found.shape[0]),
          size_t(found.shape[1])};
}

}  // namespace
}  // namespace histeq
