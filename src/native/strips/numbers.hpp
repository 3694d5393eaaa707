// Converting values of any type to doubles and back. core/pixels/ranges.py has the same steps.
#pragma once

#include <math.h>

#include "../basics.hpp"

namespace histeq {
namespace {

constexpr double kTie = 1e-9;  // a result this close to a half is a half that floating point missed

inline float from_half(u16 half) {
  const u32 size = u32(half & 0x7FFF) << 13;
  const float scaled = load<float>(&size) * 0x1p112f;
  const u32 bits = load<u32>(&scaled) | (size >= 0x7C00u << 13 ? 0x7F800000 : 0);
  const u32 whole = bits | u32(half & 0x8000) << 16;
  return load<float>(&whole);
}

inline u16 to_half(double value) {
  const u64 bits = load<u64>(&value);
  const double size = fabs(value);
  const u16 sign = u16(bits >> 48 & 0x8000);
  if (!(size < 65520)) return sign | (size == size ? 0x7C00 : 0x7E00);
  // Adding a power of two that is 2^42 times as large rounds to ten bits.
  const u64 exponent = greater<u64>(bits >> 52 & 0x7FF, 1009), large = (exponent + 42) << 52;
  const double sum = size + load<double>(&large);
  return u16(sign | (load<u64>(&sum) - large + ((exponent - 1009) << 10)));
}

// The least and the greatest double that a type holds.
inline Span capacity(Type type) {
  constexpr double most[] = {1,
                             255,
                             127,
                             65535,
                             32767,
                             4294967295.0,
                             2147483647,
                             0x1.fffffffffffffp63,
                             0x1.fffffffffffffp62,
                             65504,
                             0x1.fffffep127,
                             0x1.fffffffffffffp1023};
  const double high = most[int(type)];
  const bool is_signed = type == Type::i8 || type == Type::i16 || type == Type::i32;
  const double low = is_float(type)      ? -high
                     : type == Type::i64 ? -0x1p63
                     : is_signed         ? -high - 1
                                         : 0;
  return {low, high, high - low};
}

inline void widen(Array values, size_t n, double* __restrict out) {
  if (values.type == Type::f16)
    for (size_t i = 0; i < n; ++i) out[i] = from_half(static_cast<const u16*>(values.data)[i]);
  else
    visit_any({values.data, working(values.type)}, [&](const auto* from) {
      for (size_t i = 0; i < n; ++i) out[i] = double(from[i]);
    });
}

// Writes the values in the type of `out`, rounded, and clipped to what it holds.
// `infinities` lets floats keep theirs.
inline void saturate(const double* values, size_t n, Array out, bool infinities = false) {
  const Span held = capacity(out.type);
  const auto real = [&](double x) {
    return x != x || (infinities && x - x != 0) ? x : clamp(x, held.low, held.high);
  };
  if (out.type == Type::f16)
    for (size_t i = 0; i < n; ++i) static_cast<u16*>(out.data)[i] = to_half(real(values[i]));
  else
    visit_any({out.data, working(out.type)}, [&](auto* __restrict to) {
      using T = Element<decltype(to)>;
      for (size_t i = 0; i < n; ++i) {
        if constexpr (std::is_floating_point_v<T>) {
          to[i] = T(real(values[i]));
        } else {
          to[i] = T(clamp(floor(values[i] + 0.5), held.low, held.high));
          if constexpr (sizeof(T) == 8)  // no double is the greatest of these
            if (values[i] > held.high) to[i] = T(~u64{0} >> std::is_signed_v<T>);
        }
      }
    });
}

// A span too wide for a double is worked on at half its size.
struct Halved : Span {
  double factor;
  explicit Halved(Span span) : Span(span), factor(span.width - span.width == 0 ? 1 : 0.5) {
    if (factor != 1) low /= 2, high /= 2, width = high - low;
  }
};

// Replaces shares by the values that lie so far along the span.
inline void between(Span span, size_t n, double* __restrict x) {
  const Halved s(span);
  const double back = 1 / s.factor;
  for (size_t i = 0; i < n; ++i)
    x[i] = (x[i] >= 1 ? s.high : lesser(s.low + x[i] * s.width, s.high)) * back;
}

// Writes how far along the span the values lie.
inline void share_of(Span span, Array values, size_t n, double* __restrict out) {
  const Halved s(span);
  const double width = s.width ? s.width : 1;
  widen(values, n, out);
  for (size_t i = 0; i < n; ++i) out[i] = (out[i] * s.factor - s.low) / width;
}

inline double half(bool ties_down) { return ties_down ? 0.5 - kTie : 0.5 + kTie; }

// Writes the results that lie `shares`, from 0 to 1, along the output's range.
inline void cast(const double* shares, size_t n, const Output& output, bool ties_down, Array out) {
  if (is_float(out.type) || !output.fits)
    return in_batches(n, [&](size_t at, size_t m) {
      double values[kBatch];
      std::memcpy(values, shares + at, m * sizeof(double));
      between(output.span, m, values);
      saturate(values, m, out + at);
    });
  const double width = output.span.width, offset = output.fraction + half(ties_down);
  const double zero = bound(0.0), most = bound(65536.0);
  const u64 base = output.base, top = output.top;
  visit_bits(out, [=](auto* __restrict to) {
    using T = Element<decltype(to)>;
    for (size_t i = 0; i < n; ++i) {
      const double steps = shares[i] * width + offset;
      if constexpr (sizeof(T) <= 2)
        to[i] = T(u32(base) + u32(i32(clamp(steps, zero, most))));
      else if (sizeof(T) == 8 && (shares[i] >= 1 || steps >= 0x1p64))
        to[i] = T(base + top);
      else
        to[i] = T(base + lesser(u64(clamp(floor(steps) + 0.5, 0.0, 0x1.fffffffffffffp63)), top));
    }
  });
}

// The output's range, with its ends as the type holds them.
inline Output gamut_of(const Output& output, Type type) {
  const double shares[] = {0, 1};
  alignas(8) char ends[16];
  double wide[2];
  cast(shares, 2, output, false, {ends, type});
  widen({ends, type}, 2, wide);
  Output gamut = {{wide[0], wide[1], wide[1] - wide[0]}, true, 0, 0, 0};
  if (!is_float(type)) {
    visit_any({ends, working(type)}, [&](const auto* end) {
      gamut.base = u64(end[0]), gamut.top = u64(end[1]) - gamut.base;
    });
    gamut.span.width = double(gamut.top);
  }
  return gamut;
}

}  // namespace
}  // namespace histeq
