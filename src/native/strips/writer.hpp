// The writer: from strips of new brightness to any result, with color and missing data put back.
#pragma once

#include "reader.hpp"

namespace histeq {
namespace {

class Writer {
 public:
  const Type type;

  // `exact` makes a color pixel's brightness round to the new one, at some cost in time.
  explicit Writer(Reader& reader, bool exact = false)
      : type(reader.walk.arrays[kOut].type),
        reader(reader),
        walk(reader.walk),
        out(walk.arrays[kOut]),
        exact(exact),
        same_type(type == reader.slices.values.type && type != Type::f16),
        count(same_type ? reader.slices.channels : reader.colors) {}

  // Takes the ranges and the reserved values of the slices to come.
  void use(const Lookup& next) {
    if (table != &next) table = &next, gamut = gamut_of(next.output, type);
  }

  // Reads a strip, and lets `map(gray, result)` give its new brightness.
  template <class Map>
  void make(const Strip& strip, Map map) {
    begin(strip);
    if (reader.colors == 1) {
      map(reader.gray(), results[0]);
    } else {
      const Array* channels = finite_channels(n);
      const Array before = {before_copy.get(n * size_of(reader.type)), reader.type};
      const Array after = {after_copy.get(n * size_of(type)), type};
      brightness(channels, n, reader.slices.weights, before);
      map(before, after);
      recolor(channels, before, after);
    }
    finish();
  }

  // Reads a strip, and lets `map(channels, results, size)` give its three new channels.
  template <class Map>
  void make_colors(const Strip& strip, Map map) {
    make_channels(strip, [&](const Array* to) { map(finite_channels(n), to, n); });
  }

  // Reads a strip for its missing data and alpha, and lets `fill(results)` give the rest.
  template <class Fill>
  void make_channels(const Strip& strip, Fill fill) {
    begin(strip);
    fill(results);
    finish();
  }

  // The channels last read, with NaN and infinities at the ends of the input's range.
  const Array* finite_channels(size_t size) {
    if (reader.finite()) return reader.channels;
    const double range[] = {table->in_range.low, table->in_range.high};
    for (size_t k = 0; k < 3; ++k)
      visit<float, double>(reader.channels[k], [&](const auto* v) {
        Element<decltype(v)> ends[2], *to = bounded_copies[k].get<Element<decltype(v)>>(size);
        saturate(range, 2, {ends, reader.type});
        for (size_t i = 0; i < size; ++i) to[i] = v[i] - v[i] == 0 ? v[i] : ends[v[i] > 0];
        bounded[k] = {to, reader.type};
      });
    return bounded;
  }

  // Reads a strip, which keeps its own values.
  void keep(const Strip& strip) {
    begin(strip);
    const Type stored = reader.slices.values.type;
    for (size_t k = 0; k < reader.colors; ++k) {
      if (same_type)
        std::memcpy(results[k].data, reader.channels[k].data, n * size_of(type));
      else
        in_batches(n, [&](size_t at, size_t m) {
          double values[kBatch];
          widen(reader.channels[k] + at, m, values);
          saturate(values, m, results[k] + at, size_of(stored) <= size_of(type));
        });
    }
    finish();
  }

  // Writes what one of those has made.
  void write(const Strip& strip) {
    const Block first = walk.block(strip, kOut);
    if (count > 1 && is_interleaved(first, out, walk.channel_stride(kOut), count))
      return reorder<true>(first, results, count);
    for (size_t k = 0; k < count; ++k) deliver(results[k], walk.block(strip, kOut, k), out);
  }

  Array gray_result() const { return results[0]; }

 private:
  Reader& reader;
  const Walk& walk;
  const Strided& out;
  const bool exact, same_type;
  const size_t count;  // of the channels to write: alpha comes along if it needs no conversion
  const Lookup* table = nullptr;
  Output gamut = {};
  size_t n = 0;
  Array results[4], bounded[3];
  Scratch copies[4], bounded_copies[3], before_copy, after_copy;

  void begin(const Strip& strip) {
    reader.read(strip);
    n = strip.size;
    const bool in_place = strip.data[kOut] == strip.data[kValues];
    for (size_t k = 0; k < count; ++k) {
      const Block block = walk.block(strip, kOut, k);
      const bool direct = !in_place && is_direct(block, out);
      results[k] = {direct ? block.data : copies[k].get(n * size_of(type)), type};
    }
  }

  void finish() {
    for (size_t r = 0; r < table->reserved_count; ++r) substitute(r);
    if (const u8* missing = reader.missing())
      for (size_t k = 0; k < reader.colors; ++k) put_back(reader.channels[k], missing, results[k]);
    if (count == 4) std::memcpy(results[3].data, reader.channels[3].data, n * size_of(type));
  }

  void recolor(const Array* channels, Array before, Array after) {
    const Span source = from_black(table->in_range);
    if (exact && !is_float(reader.type))
      before.data = nullptr;
    else if (recolor_alike(channels, n, before, after, source, gamut.span, results))
      return;
    recolor_shares(channels, n, reader.slices.weights, before, after, source, gamut, results);
  }

  // Moves the valid pixels off a value that stands for missing data.
  void substitute(size_t pair) {
    visit_bits(results[0], [&, n = n](auto* first) {
      using T = Element<decltype(first)>;
      const T value = like(first, table->reserved)[2 * pair];
      const T instead = like(first, table->reserved)[2 * pair + 1];
      const T size = T(T(-1) >> 1), bits = is_float(type) && !(value & size) ? size : T(-1);
      const auto taken = [=](T result) { return T((result ^ value) & bits) == 0; };  // 0 equals -0
      const auto channel = [&](size_t k) { return like(first, results[k].data); };
      if (exact && reader.colors == 3) {  // change as little as possible: the faintest channel
        T* faintest = channel(reader.slices.weights[2] < reader.slices.weights[0] ? 2 : 0);
        for (size_t i = 0; i < n; ++i)
          if (taken(channel(0)[i]) && taken(channel(1)[i]) && taken(channel(2)[i]))
            faintest[i] = instead;
        return;
      }
      for (size_t k = 0; k < reader.colors; ++k) {
        T* to = channel(k);
        for (size_t i = 0; i < n; ++i) to[i] = taken(to[i]) ? instead : to[i];
      }
    });
  }

  static void copy_where(const u8* flags, size_t n, Array from, Array out) {
    visit_bits(out, [&](auto* __restrict to) {
      const auto* values = like(to, from.data);
      for (size_t i = 0; i < n; ++i) {
        const auto value = values[i], old = to[i];
        to[i] = flags[i] ? value : old;
      }
    });
  }

  // Gives missing pixels their old values, or the range's bottom if the type cannot hold those.
  void put_back(Array values, const u8* missing, Array result) const {
    if (same_type) return copy_where(missing, n, values, result);
    in_batches(n, [&](size_t at, size_t m) {
      if (!any(missing + at, m)) return;
      double old[kBatch], held[kBatch];
      double converted[kBatch];
      widen(values + at, m, old);
      saturate(old, m, {converted, type}, true);
      widen({converted, type}, m, held);
      const double zero = 0;
      u64 bottom;
      cast(&zero, 1, table->output, false, {&bottom, type});
      visit_bits(result + at, [&](auto* to) {
        for (size_t i = 0; i < m; ++i) {
          const bool holds = held[i] == old[i] || held[i] != held[i];
          const char* from = holds ? reinterpret_cast<char*>(converted) + i * sizeof *to
                                   : reinterpret_cast<char*>(&bottom);
          if (missing[at + i]) std::memcpy(to + i, from, sizeof *to);
        }
      });
    });
  }
};

}  // namespace
}  // namespace histeq
