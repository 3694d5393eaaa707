// Passing strips of brightness through one slice's table.
#pragma once

#include "levels.hpp"

namespace histeq {
namespace {

// Replaces positions by the values of a rising table there.
inline void read_between(const double* table, size_t n, double* __restrict x) {
  i32 levels[kBatch];
  for (size_t i = 0; i < n; ++i) levels[i] = i32(x[i]);
  for (size_t i = vector::read_between(table, levels, n, x); i < n; ++i) {
    const double low = table[opaque(levels[i])], high = table[levels[i] + 1];
    x[i] = lesser(low + (high - low) * (x[i] - levels[i]), high);
  }
}

// Writes the results for shares that may overshoot a little.
inline void cast_clipped(double* shares, size_t n, const Lookup& table, Array out) {
  const double zero = bound(0.0), one = bound(1.0);
  for (size_t i = 0; i < n; ++i) shares[i] = clamp(shares[i], zero, one);
  cast(shares, n, table.output, table.ties_down, out);
}

class Mapper {
 public:
  // Turns a row of entries into what the pixels look up, in a result of this type.
  void use(const Lookup& next, size_t row, Type type) {
    const char* found = next.entries.data + ptrdiff_t(row) * next.entries.slice_stride;
    if (table == &next && entries == found) return;
    table = &next, entries = found;
    const size_t size = level_count(next.scale);
    const auto* shares = reinterpret_cast<const double*>(entries);
    prepared = entries;
    if (next.final && size >= 256) return;
    if (!interpolates()) {
      char* results = memory.get(greater<size_t>(size, 256) * size_of(type));
      if (next.final)
        std::memcpy(results, entries, size * size_of(type));
      else
        cast(shares, size, next.output, next.ties_down, {results, type});
      prepared = results;
      return;
    }
    // For the common types, interpolating the results themselves saves a step per pixel.
    const Span span = next.output.span;
    double* __restrict knots = memory.get<double>(size + 1);
    std::memcpy(knots, shares, size * sizeof(double));
    knots[size] = knots[size - 1], prepared = knots;
    scaled = next.output.fits && span.width - span.width == 0 &&
             (type == Type::u8 || type == Type::u16 || type == Type::f32 || type == Type::f64);
    if (scaled && is_float(type)) between(span, size + 1, knots);
    const double offset = span.low + half(next.ties_down);
    for (size_t i = 0; scaled && !is_float(type) && i <= size; ++i)
      knots[i] = knots[i] * span.width + offset;
  }

  void operator()(Array gray, size_t n, Array out) {
    if (!interpolates()) return look_up(levels_of(gray, n, table->scale), n, prepared, out);
    in_batches(n, [&](size_t at, size_t m) {
      alignas(64) double x[kBatch];
      prefetch((gray + at).data, kStripBytes, m * size_of(gray.type));
      prefetch((out + at).data, 0, m * size_of(out.type));
      place(gray + at, m, table->scale, x);
      read_between(static_cast<const double*>(prepared), m, x);
      if (!scaled) return cast_clipped(x, m, *table, out + at);
      visit<u8, u16, float, double>(out + at, [&](auto* __restrict to) {
        using T = Element<decltype(to)>;
        for (size_t i = 0; i < m; ++i) {
          if constexpr (std::is_integral_v<T>)
            to[i] = T(clamp(i32(x[i]), 0, i32(T(-1))));
          else
            to[i] = T(x[i]);
        }
      });
    });
  }

 private:
  const Lookup* table = nullptr;
  const char* entries = nullptr;
  const void* prepared = nullptr;
  bool scaled = false;
  Scratch memory;
  Leveler levels_of;

  bool interpolates() const { return table->scale.rule == Rule::linear && !table->final; }
};

}  // namespace
}  // namespace histeq
