// The brightness of color pixels, and giving them a new one without changing their hue.
// A strip's channels lie apart, each in an array of its own.
#pragma once

#include "../vector/select.hpp"
#include "numbers.hpp"

namespace histeq {
namespace {

template <class T>
void brightness(const T* a, const T* b, const T* c, size_t n, const u32* w, T* __restrict out) {
  if (!w[1]) {
    for (size_t i = 0; i < n; ++i) out[i] = greater(greater(a[i], b[i]), c[i]);
  } else if constexpr (std::is_integral_v<T>) {
    const u16 wa = u16(w[0]), wb = u16(w[1]), wc = u16(w[2]);
    size_t i = 0;
    if constexpr (sizeof(T) == 1) i = vector::luma(a, b, c, n, w, out);
    for (; i < n; ++i) out[i] = T((u32(a[i]) * wa + u32(b[i]) * wb + u32(c[i]) * wc + 16384) >> 15);
  } else {
    // As offsets from the middle channel, so that gray stays exact and RGB equals BGR.
    const T wa = T(w[0]) / 32768, wc = T(w[2]) / 32768;
    for (size_t i = 0; i < n; ++i) out[i] = b[i] + ((a[i] - b[i]) * wa + (c[i] - b[i]) * wc);
  }
}

// The brightness of a batch of any type, unrounded.
inline void wide_brightness(const Array* channels, size_t at, size_t n, const u32* w, double* out) {
  double v[3][kBatch];
  for (int k = 0; k < 3; ++k) widen(channels[k] + at, n, v[k]);
  brightness(v[0], v[1], v[2], n, w, out);
}

inline void brightness(const Array* channels, size_t n, const u32* weights, Array out) {
  const bool done = visit<u8, u16, float, double>(out, [&](auto* to) {
    const auto channel = [&](int k) { return like(to, channels[k].data); };
    brightness(channel(0), channel(1), channel(2), n, weights, to);
  });
  if (!done)
    in_batches(n, [&](size_t at, size_t m) {
      double found[kBatch];
      wide_brightness(channels, at, m, weights, found);
      saturate(found, m, out + at);
    });
}

// Where black lies in the input and in the output, and the output's range.
struct Gamut {
  double in_black, out_black, low, width;
};

// Black is zero, or the bottom of a range that reaches below zero.
inline Span from_black(Span range) {
  return range.low > 0 ? Span{0, range.high, range.high} : range;
}

// Moves three channels from brightness f to g: v becomes g + gain * (v - f). The gain g / f keeps
// saturation, and is lowered as far as it takes to keep every channel in range.
template <class T>
void relight(T* const (&v)[3], size_t n, const T* before, const T* after, Gamut gamut,
             T* const (&out)[3]) {
  using Real = std::conditional_t<sizeof(T) == 8, double, float>;
  const Real in_black = Real(gamut.in_black), out_black = Real(gamut.out_black);
  const Real low = Real(gamut.low), width = Real(gamut.width);
  const Real tiny = Real(sizeof(Real) == 4 ? 1e-18 : 1e-150), huge = 1 / tiny;
  const T *a = v[0], *b = v[1], *c = v[2];
  Real gain[kBatch];
  for (size_t i = 0; i < n; ++i) {
    const Real f = before[i], g = after[i];
    const Real below = f - Real(lesser(lesser(a[i], b[i]), c[i]));
    const Real above = Real(greater(greater(a[i], b[i]), c[i])) - f;
    const Real floor = (g - low) / below, ceiling = (width - (g - low)) / above;
    const Real wanted = greater(g - out_black, tiny) / greater(f - in_black, tiny);
    const Real most = lesser(lesser(wanted, below > 0 ? floor : huge), above > 0 ? ceiling : huge);
    gain[i] = clamp(most, Real(0), huge);
  }
  for (int k = 0; k < 3; ++k) {
    const T* from = v[k];
    T* __restrict to = out[k];
    for (size_t i = 0; i < n; ++i) {
      const Real moved = Real(after[i]) + gain[i] * (Real(from[i]) - Real(before[i]));
      if constexpr (std::is_integral_v<T>)
        to[i] = T(nearest(clamp(moved, low, low + width)));
      else
        to[i] = clamp(moved, low, low + width);
    }
  }
}

// The same for bytes, in 16-bit arithmetic with the gain in 256ths if the range starts at 0. Each
// step is a loop of its own, short enough for the CPU to overlap its rounds.
inline void relight(u8* const (&v)[3], size_t n, const u8* f, const u8* g, Gamut gamut,
                    u8* const (&out)[3]) {
  if (gamut.low) return relight<u8>(v, n, f, g, gamut, out);
  const u8 white = u8(gamut.width);
  const u8 *a = v[0], *b = v[1], *c = v[2];
  alignas(64) u16 gain[kBatch], divisor[kBatch];
  const size_t done = vector::relight(v, n, f, g, white, out);
  for (size_t i = done; i < n; ++i) {
    const u16 below = greater<u8>(f[i], 1), above = u8(greater(greater(a[i], b[i]), c[i]) - f[i]);
    const u16 light = greater<u8>(g[i], f[i] == 0), room = u8(white - g[i]);
    const bool limited = u16(room * below) < u16(light * above);
    divisor[i] = limited ? above : below;
    gain[i] = u16((limited ? room : light) * 256 + divisor[i] / 2);
  }
  for (size_t i = done + vector::divide(gain + done, divisor + done, n - done); i < n; ++i)
    gain[i] /= divisor[i];
  [&](u8* __restrict first, u8* __restrict second, u8* __restrict third) {
    for (size_t i = done; i < n; ++i) {
      // Products may wrap, but the sums are in range.
      const u16 base = u16(g[i] * 256 + 128 - f[i] * gain[i]);
      const auto moved = [&](const u8* from) { return u8(u16(base + from[i] * gain[i]) >> 8); };
      first[i] = moved(a), second[i] = moved(b), third[i] = moved(c);
    }
  }(out[0], out[1], out[2]);
}

// Recolors in the pixels' own type, and returns false if that type or these ranges do not allow it.
inline bool recolor_alike(const Array* channels, size_t n, Array before, Array after, Span source,
                          Span gamut, const Array* out) {
  const auto moderate = [](Span span) { return 1e-6 < span.width && span.width < 1e12; };
  if (before.type != after.type || !moderate(source) || !moderate(gamut)) return false;
  return visit<u8, u16, float, double>(before, [&](auto* f) {
    in_batches(n, [&](size_t at, size_t m) {
      const auto part = [&](Array array) { return like(f, array.data) + at; };
      const decltype(f) from[] = {part(channels[0]), part(channels[1]), part(channels[2])};
      const decltype(f) to[] = {part(out[0]), part(out[1]), part(out[2])};
      relight(from, m, f + at, part(after),
              {source.low, from_black(gamut).low, gamut.low, gamut.width}, to);
    });
  });
}

// Recolors any types, as doubles from 0 to 1. With no `before`, it is worked out unrounded.
inline void recolor_shares(const Array* channels, size_t n, const u32* weights, Array before,
                           Array after, Span source, const Output& gamut, const Array* out) {
  double zero = from_black(gamut.span).low, black;
  share_of(gamut.span, {&zero, Type::f64}, 1, &black);
  in_batches(n, [&](size_t at, size_t m) {
    double v[3][kBatch], moved[3][kBatch], f[kBatch], g[kBatch];
    if (!before.data) wide_brightness(channels, at, m, weights, g);
    share_of(source, before.data ? before + at : Array{g, Type::f64}, m, f);
    share_of(gamut.span, after + at, m, g);
    for (int k = 0; k < 3; ++k) share_of(source, channels[k] + at, m, v[k]);
    relight<double>({v[0], v[1], v[2]}, m, f, g, {0, black, 0, 1}, {moved[0], moved[1], moved[2]});
    for (int k = 0; k < 3; ++k) cast(moved[k], m, gamut, false, out[k] + at);
  });
}

}  // namespace
}  // namespace histeq
