// The brightness of color pixels, and giving them a new one without changing their hue.
// Pixels have three or four channels; a fourth passes through. `out` may be `pixels` itself.
#pragma once

#include "../vector/select.hpp"

namespace histeq {
namespace {

// 8-bit pixels vectorize best as one word each.
inline void widen(const u8* pixels, size_t n, size_t channels, u32* words) {
  if (channels == 4) return void(std::memcpy(words, pixels, 4 * n));
  for (size_t i = vector::widen_rgb(pixels, n, words); i < n; ++i)
    words[i] = pixels[3 * i] | pixels[3 * i + 1] << 8 | pixels[3 * i + 2] << 16;
}

inline void narrow(const u32* words, size_t n, size_t channels, u8* pixels) {
  if (channels == 4) return void(std::memcpy(pixels, words, 4 * n));
  for (size_t i = vector::narrow_rgb(words, n, pixels); i < n; ++i)
    for (int k = 0; k < 3; ++k) pixels[3 * i + k] = u8(words[i] >> 8 * k);
}

template <class T>
T luma(T a, T b, T c, Weights w) {
  if constexpr (std::is_integral_v<T>) {
    return T((u32(a) * u16(w.of[0]) + u32(b) * u16(w.of[1]) + u32(c) * u16(w.of[2]) + 16384) >> 15);
  } else {
    // As offsets from the middle channel, so that gray stays exact and RGB equals BGR.
    return b + ((a - b) * (T(w.of[0]) / 32768) + (c - b) * (T(w.of[2]) / 32768));
  }
}

template <class T, class Channel>
void measure(size_t n, Channel channel, Weights w, T* __restrict out) {
  if (w.of[1])
    for (size_t i = 0; i < n; ++i) out[i] = T(luma(channel(i, 0), channel(i, 1), channel(i, 2), w));
  else
    for (size_t i = 0; i < n; ++i)
      out[i] = T(greater(greater(channel(i, 0), channel(i, 1)), channel(i, 2)));
}

inline void brightness(Array pixels, size_t n, size_t channels, Weights w, void* out) {
  visit<u8, u16, float, double>(pixels, [&](auto* from) {
    const auto to = static_cast<decltype(from)>(out);
    if constexpr (sizeof *from == 1) {
      u32 words[kStrip];
      for (size_t at = 0; at < n; at += kStrip) {
        const size_t m = lesser(kStrip, n - at);
        widen(from + at * channels, m, channels, words);
        measure(m, [&](size_t i, int k) { return words[i] >> 8 * k & 255; }, w, to + at);
      }
    } else if (channels == 3) {
      measure(n, [&](size_t i, int k) { return from[3 * i + k]; }, w, to);
    } else {
      measure(n, [&](size_t i, int k) { return from[4 * i + k]; }, w, to);
    }
  });
}

// Moves the three channels from brightness f to g: v becomes g + gain * (v - f). The gain g / f
// keeps saturation, and is lowered as far as it takes to keep every channel in range.
template <class Real>
struct Relight {
  Real in_black, out_black, span;
  explicit Relight(Gamut gamut)
      : in_black(Real(gamut.in_black)),
        out_black(Real(gamut.out_black)),
        span(Real(gamut.out_span)) {}

  void operator()(Real (&v)[3], Real f, Real g) const {
    const Real tiny = sizeof(Real) == 4 ? Real(1e-37) : Real(1e-300), huge = 1 / tiny;
    const Real below = greater(f - in_black, f - lesser(lesser(v[0], v[1]), v[2]));
    const Real above = greater(greater(v[0], v[1]), v[2]) - f;
    const Real light = g - out_black, ceiling = (span - light) / above;
    const Real wanted = greater(light, tiny) / greater(below, tiny);
    const Real gain = clamp(lesser(wanted, above > 0 ? ceiling : huge), Real(0), huge);
    for (Real& channel : v) channel = clamp(g + gain * (channel - f), out_black, out_black + span);
  }
};

inline void recolor_bytes(const u8* pixels, size_t n, size_t channels, const u8* before,
                          const u8* after, Relight<float> relight, u8* out) {
  u32 words[kStrip];
  for (size_t at = 0; at < n; at += kStrip) {
    const size_t m = lesser(kStrip, n - at);
    widen(pixels + at * channels, m, channels, words);
    for (size_t i = 0; i < m; ++i) {
      const u32 word = words[i];
      float v[3] = {float(i32(word & 255)), float(i32(word >> 8 & 255)),
                    float(i32(word >> 16 & 255))};
      relight(v, before[at + i], after[at + i]);
      words[i] = (word & 0xFF000000) | nearest(v[0]) | nearest(v[1]) << 8 | nearest(v[2]) << 16;
    }
    narrow(words, m, channels, out + at * channels);
  }
}

template <size_t Channels, class T, class Real>
void recolor_values(const T* pixels, size_t n, const T* before, const T* after,
                    Relight<Real> relight, T* out) {
  T strip[kStrip * Channels];
  for (size_t at = 0; at < n; at += kStrip) {
    const size_t m = lesser(kStrip, n - at);
    for (size_t i = 0; i < m; ++i) {
      const T* pixel = pixels + (at + i) * Channels;
      Real v[3] = {Real(pixel[0]), Real(pixel[1]), Real(pixel[2])};
      relight(v, before[at + i], after[at + i]);
      for (size_t k = 0; k < 3; ++k) {
        if constexpr (std::is_integral_v<T>)
          strip[i * Channels + k] = T(nearest(v[k]));
        else
          strip[i * Channels + k] = v[k];
      }
      if constexpr (Channels == 4) strip[i * 4 + 3] = pixel[3];
    }
    std::memcpy(out + at * Channels, strip, m * Channels * sizeof(T));
  }
}

inline void recolor(Array pixels, size_t n, size_t channels, const void* before, const void* after,
                    Gamut gamut, void* out) {
  visit<u8, u16, float, double>(pixels, [&](const auto* from) {
    using T = Element<decltype(from)>;
    const Relight<std::conditional_t<sizeof(T) == 8, double, float>> relight(gamut);
    const T *f = static_cast<const T*>(before), *g = static_cast<const T*>(after);
    if constexpr (sizeof(T) == 1)
      recolor_bytes(from, n, channels, f, g, relight, static_cast<T*>(out));
    else if (channels == 3)
      recolor_values<3>(from, n, f, g, relight, static_cast<T*>(out));
    else
      recolor_values<4>(from, n, f, g, relight, static_cast<T*>(out));
  });
}

}  // namespace
}  // namespace histeq
