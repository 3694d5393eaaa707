// Passes over values that are binned rather than counted one by one.
#pragma once

#include "../vector/select.hpp"

namespace histeq {
namespace {

// The count, least and greatest value in each cell. A cell is the top half of a float32's bits.
inline void survey(Array values, size_t n, i64* counts, void* lows, void* highs) {
  visit<float, double>(values, [&](auto* from) {
    const auto low = static_cast<decltype(from)>(lows), high = static_cast<decltype(from)>(highs);
    for (size_t i = 0; i < n; ++i) {
      const auto value = from[i];
      const float narrow = float(value);
      const u32 cell = load<u32>(&narrow) >> 16;
      ++counts[cell];
      if (value < low[cell]) low[cell] = value;
      if (value > high[cell]) high[cell] = value;
    }
  });
}

// An odd, piecewise linear likeness of log2(1 + x), read off the bits so that every CPU agrees.
inline double warp(double x) {
  const double size = (x < 0 ? -x : x) + 1;
  const u64 bits = load<u64>(&size), mantissa = (bits & 0xFFFFFFFFFFFFF) | 0x3FF0000000000000;
  const double octaves = double(i32(bits >> 52) - 1024) + load<double>(&mantissa);
  return x < 0 ? -octaves : octaves;
}

template <class Value>
void place(const Value* values, size_t n, Scale s, double* __restrict positions) {
  const auto linear = [&](size_t i) { return (double(values[i]) * s.unit - s.anchor) * s.gain; };
  if (s.warp_gain == 0)
    for (size_t i = 0; i < n; ++i) positions[i] = clamp(linear(i), 0.0, s.top);
  else
    for (size_t i = 0; i < n; ++i)
      positions[i] = clamp(warp(linear(i)) * s.warp_gain - s.warp_shift, 0.0, s.top);
}

// Calls `action(offset, positions, length)` for each strip of the values.
template <class Action>
void each_placed(Array values, size_t n, Scale scale, Action action) {
  double positions[kStrip];
  for (size_t at = 0; at < n; at += kStrip) {
    const size_t m = lesser(kStrip, n - at);
    visit<u16, float, double>(values,
                              [&](const auto* from) { place(from + at, m, scale, positions); });
    action(at, positions, m);
  }
}

inline void read_between(const double* table, size_t n, double* __restrict x) {
  i32 levels[kStrip];
  for (size_t i = 0; i < n; ++i) levels[i] = i32(x[i]);
  for (size_t i = vector::read_between(table, levels, n, x); i < n; ++i) {
    const double low = table[opaque(levels[i])], high = table[levels[i] + 1];
    x[i] = lesser(low + (high - low) * (x[i] - levels[i]), high);
  }
}

template <class Value>
void keep_nan(const Value* values, size_t n, double* __restrict x) {
  int any = 0;
  for (size_t i = 0; i < n; ++i) any |= values[i] != values[i];
  for (size_t i = 0; any && i < n; ++i) x[i] = values[i] != values[i] ? values[i] : x[i];
}

template <class Out>
void convert(const double* values, size_t n, Out* __restrict out) {
  for (size_t i = 0; i < n; ++i) {
    if constexpr (std::is_integral_v<Out>)
      out[i] = Out(clamp(i32(values[i]), 0, i32(Out(-1))));
    else
      out[i] = Out(values[i]);
  }
}

// Each value's level (u16), or its position between the levels (float).
inline void locate(Array values, size_t n, Scale scale, Array out) {
  each_placed(values, n, scale, [&](size_t at, const double* positions, size_t m) {
    visit<u16, float>(out, [&](auto* to) { convert(positions, m, to + at); });
  });
}

// The table has top + 2 entries. NaN stays NaN in a float result. An integer result is truncated,
// so its table carries the half.
inline void interpolate(Array values, size_t n, Scale scale, const double* table, Array out) {
  each_placed(values, n, scale, [&](size_t at, double* x, size_t m) {
    read_between(table, m, x);
    if (out.type == Type::f32 || out.type == Type::f64)
      visit<float, double>(values, [&](const auto* from) { keep_nan(from + at, m, x); });
    visit<u8, u16, float, double>(out, [&](auto* to) { convert(x, m, to + at); });
  });
}

// The bin of each value among nearly even edges: edges[bin] <= value < edges[bin + 1], with the
// last bin closed. Arithmetic finds most; only values close to an edge are compared with it.
template <class Value>
void digitize_values(const Value* values, size_t n, const Value* edges, i32 bins, u16* out) {
  const Value first = edges[0], gain = Value(bins) / (edges[bins] - first), top = Value(bins - 1);
  Value margin = 0;
  for (i32 k = 1; k < bins; ++k) {
    const Value error = (edges[k] - first) * gain - Value(k);
    margin = greater(margin, greater(error, -error));
  }
  for (size_t at = 0; at < n; at += 64) {
    const size_t end = lesser(at + 64, n);
    i32 doubtful = 0;
    for (size_t i = at; i < end; ++i) {
      const Value x = clamp((values[i] - first) * gain, Value(0.5), top + Value(0.5));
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

inline void digitize(Array values, size_t n, const void* edges, size_t bins, u16* out) {
  visit<float, double>(values, [&](const auto* from) {
    digitize_values(from, n, static_cast<decltype(from)>(edges), i32(bins), out);
  });
}

}  // namespace
}  // namespace histeq
