// The brightness of color pixels, and giving them a new one without changing their hue.
// Pixels have three or four channels; a fourth passes through. `out` may be `pixels` itself.
#pragma once

#include "../vector/select.hpp"

namespace histeq {
namespace {

template <class T>
T luma(T a, T b, T c, Weights w) {
  if constexpr (std::is_integral_v<T>) {
    return T((u32(a) * u16(w.of[0]) + u32(b) * u16(w.of[1]) + u32(c) * u16(w.of[2]) + 16384) >> 15);
  } else {
    // As offsets from the middle channel, so that gray stays exact and RGB equals BGR.
    return b + ((a - b) * (T(w.of[0]) / 32768) + (c - b) * (T(w.of[2]) / 32768));
  }
}

template <size_t Stride, class T>
void measure(const T* pixels, size_t n, Weights w, T* __restrict out) {
  size_t i = 0;
  if constexpr (sizeof(T) == 1) i = vector::brightness<Stride>(pixels, n, w, out);
  for (const T* p = pixels; w.of[1] && i < n; ++i)
    out[i] = luma(p[Stride * i], p[Stride * i + 1], p[Stride * i + 2], w);
  for (const T* p = pixels; i < n; ++i)
    out[i] = greater(greater(p[Stride * i], p[Stride * i + 1]), p[Stride * i + 2]);
}

inline void brightness(Array pixels, size_t n, size_t channels, Weights w, void* out) {
  visit<u8, u16, float, double>(pixels, [&](auto* from) {
    const auto to = static_cast<decltype(from)>(out);
    channels == 3 ? measure<3>(from, n, w, to) : measure<4>(from, n, w, to);
  });
}

// Recoloring moves three channels from brightness f to g: v becomes g + gain * (v - f). The gain
// g / f keeps saturation, and is lowered as far as it takes to keep every channel in range.
template <class Real>
void relight(Real (&v)[3], Real f, Real g, Real in_black, Real out_black, Real span) {
  const Real tiny = Real(sizeof(Real) == 4 ? 1e-18 : 1e-150), huge = 1 / tiny;
  const Real below = greater(f - in_black, f - lesser(lesser(v[0], v[1]), v[2]));
  const Real above = greater(greater(v[0], v[1]), v[2]) - f;
  const Real light = g - out_black, ceiling = (span - light) / above;
  const Real wanted = greater(light, tiny) / greater(below, tiny);
  const Real gain = clamp(lesser(wanted, above > 0 ? ceiling : huge), Real(0), huge);
  for (Real& channel : v) channel = clamp(g + gain * (channel - f), out_black, out_black + span);
}

// The same for bytes, in 16-bit arithmetic with the gain in 256ths. Each step is a loop of its own,
// short enough for the CPU to overlap its rounds.
inline void relight(Channels& strip, size_t n, const u8* __restrict f, const u8* __restrict g,
                    u8 in_black, u8 black, u8 white) {
  u8 *a = strip.of[0], *b = strip.of[1], *c = strip.of[2];
  alignas(64) u16 gain[kStrip], divisor[kStrip];
  for (size_t i = 0; i < n; ++i) {
    const u8 depth = f[i] - lesser(lesser(a[i], b[i]), lesser(c[i], in_black));
    const u16 below = greater<u8>(depth, 1), above = u8(greater(greater(a[i], b[i]), c[i]) - f[i]);
    const u16 light = greater<u8>(g[i] - black, depth == 0), room = u8(white - g[i]);
    const bool limited = u16(room * below) < u16(light * above);
    divisor[i] = limited ? above : below;
    gain[i] = u16((limited ? room : light) * 256 + divisor[i] / 2);
  }
  for (size_t i = vector::divide(gain, divisor, n); i < n; ++i) gain[i] /= divisor[i];
  for (size_t i = 0; i < n; ++i) {
    // Products may wrap, but the sums are in range.
    const u16 base = u16(g[i] * 256 + 128 - f[i] * gain[i]);
    for (int k = 0; k < 3; ++k) strip.of[k][i] = u8(u16(base + strip.of[k][i] * gain[i]) >> 8);
  }
}

template <size_t Stride>
void recolor_pixels(const u8* pixels, size_t n, const u8* before, const u8* after, Gamut gamut,
                    u8* out) {
  const auto byte = [](double value) { return u8(clamp(value, 0.0, 255.0)); };
  Channels strip;
  for (size_t at = 0; at < n; at += kStrip, pixels += kStrip * Stride, out += kStrip * Stride) {
    const size_t m = lesser(kStrip, n - at);
    for (size_t i = Stride == 3 ? vector::split_rgb(pixels, m, strip) : 0; i < m; ++i)
      for (size_t k = 0; k < Stride; ++k) strip.of[k][i] = pixels[Stride * i + k];
    relight(strip, m, before + at, after + at, byte(gamut.in_black), byte(gamut.out_black),
            byte(gamut.out_black + gamut.out_span));
    for (size_t i = Stride == 3 ? vector::merge_rgb(strip, m, out) : 0; i < m; ++i)
      for (size_t k = 0; k < Stride; ++k) out[Stride * i + k] = strip.of[k][i];
  }
}

template <size_t Stride, class T>
void recolor_pixels(const T* pixels, size_t n, const T* before, const T* after, Gamut gamut,
                    T* out) {
  using Real = std::conditional_t<sizeof(T) == 8, double, float>;
  const Real in_black = Real(gamut.in_black), out_black = Real(gamut.out_black),
             span = Real(gamut.out_span);
  T strip[kStrip * Stride];
  for (size_t at = 0; at < n; at += kStrip) {
    const size_t m = lesser(kStrip, n - at);
    for (size_t i = 0; i < m; ++i) {
      const T* pixel = pixels + (at + i) * Stride;
      Real v[3] = {Real(pixel[0]), Real(pixel[1]), Real(pixel[2])};
      relight<Real>(v, before[at + i], after[at + i], in_black, out_black, span);
      for (size_t k = 0; k < 3; ++k) {
        if constexpr (std::is_integral_v<T>)
          strip[i * Stride + k] = T(nearest(v[k]));
        else
          strip[i * Stride + k] = v[k];
      }
      if constexpr (Stride == 4) strip[i * 4 + 3] = pixel[3];
    }
    std::memcpy(out + at * Stride, strip, m * Stride * sizeof(T));
  }
}

inline void recolor(Array pixels, size_t n, size_t channels, const void* before, const void* after,
                    Gamut gamut, void* out) {
  visit<u8, u16, float, double>(pixels, [&](const auto* from) {
    using T = Element<decltype(from)>;
    const T *f = static_cast<const T*>(before), *g = static_cast<const T*>(after);
    if (channels == 3)
      recolor_pixels<3>(from, n, f, g, gamut, static_cast<T*>(out));
    else
      recolor_pixels<4>(from, n, f, g, gamut, static_cast<T*>(out));
  });
}

}  // namespace
}  // namespace histeq
