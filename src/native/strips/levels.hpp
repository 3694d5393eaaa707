// From a strip of values to its levels, or to positions between them.
#pragma once

#include "../vector/select.hpp"
#include "numbers.hpp"

namespace histeq {
namespace {

// Writes `table[levels]`. A table that bytes look up has all 256 entries.
inline void look_up(Array levels, size_t n, const void* table, Array out) {
  visit<u8, u16>(levels, [&](const auto* from) {
    visit_bits(out, [&](auto* to) {
      using Level = Element<decltype(from)>;
      const auto* entries = like(to, table);
      size_t i = 0;
      if constexpr (sizeof *from == 1) i = vector::look_up(from, n, entries, to);
      for (; i + 8 <= n; i += 8) {
        if constexpr (sizeof *to == 8) prefetch(to + i, 1024, 1);
        u64 words[sizeof(Level)];
        std::memcpy(words, from + i, sizeof words);
        for (size_t k = 0, bit = 0; k < 8; ++k, bit += 8 * sizeof(Level))
          to[i + k] = entries[opaque(Level(words[bit / 64] >> bit % 64))];
      }
      for (; i < n; ++i) to[i] = entries[from[i]];
    });
  });
}

// An odd, piecewise linear likeness of log2(1 + x), read off the bits so that every CPU agrees.
inline double warp(double x) {
  const double size = (x < 0 ? -x : x) + 1;
  const u64 bits = load<u64>(&size), mantissa = (bits & 0xFFFFFFFFFFFFF) | 0x3FF0000000000000;
  const double octaves = double(i32(bits >> 52) - 1024) + load<double>(&mantissa);
  return x < 0 ? -octaves : octaves;
}

// Writes the position of each value among the levels: as it is, or truncated to an integer.
template <class Value, class Out>
void place(const Value* values, size_t n, const Scale& scale, Out* __restrict out) {
  using Rounded = std::conditional_t<std::is_integral_v<Out>, i32, Out>;
  const Scale s = scale;
  const double zero = bound(0.0), top = double(s.size - 1);
  const auto linear = [&](size_t i) { return (double(values[i]) * s.unit - s.anchor) * s.gain; };
  if (s.warp_gain == 0)
    for (size_t i = 0; i < n; ++i) out[i] = Out(Rounded(clamp(linear(i), zero, top)));
  else
    for (size_t i = 0; i < n; ++i)
      out[i] = Out(Rounded(clamp(warp(linear(i)) * s.warp_gain - s.warp_shift, zero, top)));
}

template <class Out>
void place(Array values, size_t n, const Scale& scale, Out* out) {
  if (visit<u16, float, double>(values, [&](const auto* from) { place(from, n, scale, out); }))
    return;
  in_batches(n, [&](size_t at, size_t m) {
    double wide[kBatch];
    // Doubles cannot tell these apart, but can tell their distances from an origin nearby.
    const bool far = scale.origin && visit<u64, i64>(values + at, [&](const auto* from) {
                       const auto origin = Element<decltype(from)>(scale.origin);
                       for (size_t i = 0; i < m; ++i)
                         wide[i] = from[i] < origin ? -double(scale.origin - u64(from[i]))
                                                    : double(u64(from[i]) - scale.origin);
                     });
    if (!far) widen(values + at, m, wide);
    place(wide, m, scale, out + at);
  });
}

// The distance of 8-bit or 16-bit integers from the first level's, within the levels.
template <class Value, class Level>
void offsets(const Value* values, size_t n, const Scale& scale, Level* __restrict out) {
  const Span held = capacity(type_of<Value>);
  const double low = scale.anchor, high = low + double(scale.size - 1);
  const Value least = Value(clamp(low, held.low, held.high));
  const Value most = Value(clamp(high, held.low, held.high));
  const Level shift = Level(i32(clamp(least - low, 0.0, high - low)) - least);
  for (size_t i = 0; i < n; ++i) out[i] = Level(clamp(values[i], least, most) + shift);
}

// The nearest of the levels from 0 to 1, worked out in the values' own precision.
template <class Value>
void round_to_levels(const Value* values, size_t n, size_t size, u16* __restrict out) {
  const Value top = Value(size - 1), large = sizeof(Value) == 4 ? 0x1p23 : 0x1p52;
  const Value zero = bound(Value(0)), one = bound(Value(1));
  for (size_t i = 0; i < n; ++i)
    out[i] = u16(i32(clamp(values[i], zero, one) * top + large - large));
}

// How far from even some edges are, in bins.
template <class Value>
Value unevenness(const Value* edges, i32 bins) {
  const Value gain = Value(bins) / (edges[bins] - edges[0]);
  Value most = 0;
  for (i32 k = 1; k < bins; ++k) {
    const Value error = (edges[k] - edges[0]) * gain - Value(k);
    most = greater(most, greater(error, -error));
  }
  return most;
}

// The bin of each value among nearly even edges: edges[bin] <= value < edges[bin + 1], with the
// last bin closed. Arithmetic finds most; only values close to an edge are compared with it.
template <class Value>
void digitize(const Value* values, size_t n, const Value* edges, i32 bins, Value margin, u16* out) {
  const Value first = edges[0], gain = Value(bins) / (edges[bins] - first), top = Value(bins - 1);
  const Value half = bound(Value(0.5));
  for (size_t at = 0; at < n; at += 64) {
    const size_t end = lesser(at + 64, n);
    i32 doubtful = 0;
    for (size_t i = at; i < end; ++i) {
      const Value x = clamp((values[i] - first) * gain, half, top + half);
      const i32 bin = i32(x);
      doubtful |= (x - Value(bin) <= margin) | (Value(bin + 1) - x <= margin);
      out[i] = u16(bin);
    }
    for (size_t i = at; doubtful && i < end; ++i) {
      while (out[i] > 0 && values[i] < edges[out[i]]) --out[i];
      while (out[i] < bins - 1 && values[i] >= edges[out[i] + 1]) ++out[i];
    }
  }
}

// Levels are bytes if those are enough.
inline Type level_type(size_t count) { return count <= 256 ? Type::u8 : Type::u16; }

// Finds the levels of strip after strip.
class Leveler {
 public:
  Array operator()(Array values, size_t n, const Scale& scale) {
    const Array found = unmerged(values, n, scale);
    if (!scale.bin_count) return found;
    const Array merged = {merged_copy.get<u16>(n), level_type(scale.bin_count)};
    if (scale.bins)
      look_up(found, n, scale.bins, merged);
    else
      visit<u8, u16>(merged, [&](auto* to) { place(found, n, *scale.bin_scale, to); });
    return merged;
  }

 private:
  Scratch words, bytes, merged_copy;
  const void* measured = nullptr;  // the edges whose `margin` is known
  double margin = 0;

  Array unmerged(Array values, size_t n, const Scale& scale) {
    const Type type = level_type(scale.size);
    const bool small = scale.rule == Rule::exact && size_of(values.type) <= 2;
    if (small && values.type == type && !scale.anchor && scale.size >> 8 * size_of(type))
      return values;
    const Array out = {bytes.get<u16>(n), type};
    if (small) {
      visit<u8, i8, u16, i16>(values, [&](const auto* from) {
        visit<u8, u16>(out, [&](auto* to) { offsets(from, n, scale, to); });
      });
      return out;
    }
    u16* __restrict found = words.get<u16>(n);
    if (scale.rule == Rule::nearest || scale.rule == Rule::edges)
      visit<float, double>(values, [&](const auto* from) {
        if (scale.rule == Rule::nearest) return round_to_levels(from, n, scale.size, found);
        const auto* edges = like(from, scale.edges);
        if (measured != edges) measured = edges, margin = unevenness(edges, i32(scale.size));
        digitize(from, n, edges, i32(scale.size), Element<decltype(from)>(margin), found);
      });
    else
      place(values, n, scale, found);
    if (type == Type::u16) return {found, type};
    u8* __restrict narrow = static_cast<u8*>(out.data);
    for (size_t i = 0; i < n; ++i) narrow[i] = u8(found[i]);
    return out;
  }
};

}  // namespace
}  // namespace histeq
