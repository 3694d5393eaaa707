// Mixing the tables of four tiles along the rows of a strip.
// The order of operations is OpenCV's, which makes its CLAHE reproducible bit for bit.
#pragma once

#include "../vector/select.hpp"

namespace histeq {
namespace {

// The tables of the four tiles. Float entries are scaled as they are read.
template <class Entry>
struct Four {
  const Entry* of[4];
  float gain, offset;

  float scaled(Entry entry) const {
    return std::is_integral_v<Entry> ? float(entry) : float(entry) * gain + offset;
  }

  Quad operator[](size_t level) const {
    return {scaled(of[0][level]), scaled(of[1][level]), scaled(of[2][level]), scaled(of[3][level])};
  }
};

// A quad of 16-bit entries, as pairs in a word, so that a pixel misses the cache only once.
struct DeepQuad {
  u32 top, bottom;
};

inline float mix_quad(Quad q, QuadWeights w, size_t i) {
  return (q.top_left * w.left[i] + q.top_right * w.right[i]) * w.top +
         (q.bottom_left * w.left[i] + q.bottom_right * w.right[i]) * w.bottom;
}

// Mixes entries that were fetched for each pixel of a strip.
template <class Entry>
void mix_fetched(const Entry* found, float gain, float offset, const StripWeights& weights,
                 float* __restrict out) {
  const auto quad_at = [=](size_t i) {
    if constexpr (std::is_integral_v<Entry>) {
      const auto half = [](u32 pair, int shift) { return float(i32(pair >> shift & 0xFFFF)); };
      const u32 top = load<u32>(found + 4 * i), bottom = load<u32>(found + 4 * i + 2);
      return Quad{half(top, 0), half(top, 16), half(bottom, 0), half(bottom, 16)};
    } else {
      const auto entry = [&](size_t k) { return found[4 * i + k] * gain + offset; };
      return Quad{entry(0), entry(1), entry(2), entry(3)};
    }
  };
  for (size_t y = 0, at = 0, n = weights.columns; y < weights.rows; ++y, at += n) {
    const QuadWeights w = weights.along(y);
    for (size_t i = 0; i < n; ++i) out[at + i] = mix_quad(quad_at(at + i), w, i);
  }
}

// From quads that lie ready. Bytes are rounded as they are made.
template <class Level, class Out>
void mix(const Level* levels, const Quad* quads, const StripWeights weights, Out* __restrict out) {
  for (size_t y = 0, n = weights.columns; y < weights.rows; ++y, levels += n, out += n) {
    const QuadWeights w = weights.along(y);
    for (size_t i = vector::mix_quads(levels, n, quads, w, out); i < n; ++i) {
      const float mixed = mix_quad(quads[levels[i]], w, i);
      out[i] = std::is_integral_v<Out> ? Out(nearest(clamp(mixed, 0.0f, 255.0f))) : Out(mixed);
    }
  }
}

template <class Level>
void mix(const Level* levels, const DeepQuad* quads, const StripWeights& weights, Scratch& scratch,
         float* out) {
  const size_t n = weights.rows * weights.columns;
  DeepQuad* __restrict found = scratch.get<DeepQuad>(n);
  for (size_t i = 0; i < n; ++i) found[i] = quads[opaque(levels[i])];
  mix_fetched(reinterpret_cast<const u16*>(found), 1, 0, weights, out);
}

// Copies the four entries of each pixel start..stop, side by side.
template <class Level, class Entry>
void fetch_quads(const Level* levels, const Four<Entry>& four, size_t start, size_t stop,
                 Entry* __restrict found) {
  const Entry *a = four.of[0], *b = four.of[1], *c = four.of[2], *d = four.of[3];
  for (size_t i = start; i < stop; ++i) {
    const size_t level = opaque(levels[i]);
    if constexpr (std::is_integral_v<Entry>) {
      store(found + 4 * i, u32(opaque(a[level] | u32(b[level]) << 16)));
      store(found + 4 * opaque(i) + 2, u32(c[level] | u32(d[level]) << 16));
    } else {
      store(found + 4 * i, Quad{a[level], b[level], c[level], d[level]});
    }
  }
}

template <class Entry>
void pack(const Four<Entry> four, size_t start, size_t stop, Quad* __restrict quads) {
  for (size_t level = start; level < stop; ++level) quads[level] = four[level];
}

inline void pack(const Four<u16> four, size_t start, size_t stop, DeepQuad* __restrict quads) {
  for (size_t k = start; k < stop; ++k)
    quads[k] = {four.of[0][k] | u32(four.of[1][k]) << 16, four.of[2][k] | u32(four.of[3][k]) << 16};
}

}  // namespace
}  // namespace histeq
