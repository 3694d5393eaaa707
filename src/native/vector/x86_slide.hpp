// The sliding window's sums, in the widest vectors of the backend.
#pragma once

#include "../basics.hpp"

namespace histeq {
namespace {
namespace x86 {

// Arithmetic on vectors of 16-bit or 32-bit counts.
template <class Count>
struct Counts {
  static constexpr bool kShort = sizeof(Count) == 2;

  static __m256i add(__m256i a, __m256i b) {
    return kShort ? _mm256_add_epi16(a, b) : _mm256_add_epi32(a, b);
  }
  static __m256i add_pairs(__m256i a, __m256i b) {
    return kShort ? _mm256_hadd_epi16(a, b) : _mm256_hadd_epi32(a, b);
  }
#ifdef HISTEQ_AVX512
  using Vector = __m512i;
  static Vector all(Count x) { return kShort ? _mm512_set1_epi16(i16(x)) : _mm512_set1_epi32(x); }
  static Vector add(Vector a, Vector b) {
    return kShort ? _mm512_add_epi16(a, b) : _mm512_add_epi32(a, b);
  }
  static Vector least(Vector a, Vector b) {
    return kShort ? _mm512_min_epu16(a, b) : _mm512_min_epu32(a, b);
  }
  // The first `n` lanes of one vector, and the rest of another.
  static Vector splice(size_t n, Vector first, Vector rest) {
    const u32 lanes = (u32{1} << n) - 1;
    return kShort ? _mm512_mask_blend_epi16(lanes, rest, first)
                  : _mm512_mask_blend_epi32(__mmask16(lanes), rest, first);
  }
  static __m256i folded(Vector v) {
    return add(_mm512_castsi512_si256(v), _mm512_extracti64x4_epi64(v, 1));
  }
#else
  using Vector = __m256i;
  static Vector all(Count x) { return kShort ? _mm256_set1_epi16(i16(x)) : _mm256_set1_epi32(x); }
  static Vector least(Vector a, Vector b) {
    return kShort ? _mm256_min_epu16(a, b) : _mm256_min_epu32(a, b);
  }
  static Vector splice(size_t n, Vector first, Vector rest) {
    static constexpr i64 kSet[8] = {-1, -1, -1, -1};
    const Vector lanes = load<Vector>(reinterpret_cast<const char*>(kSet + 4) - n * sizeof(Count));
    return _mm256_blendv_epi8(rest, first, lanes);
  }
  static __m256i folded(Vector v) { return v; }
#endif
};

// Steps `counts` through a row of windows, and sums each as Slider::sum does. Only eight vectors
// of counts fit the registers, so eight windows at a time are swept in parts. A window's running
// sum is stored after each vector, and its pixel's bin then picks two of those.
template <class Count>
size_t slide(Count* counts, const Count* steps, size_t n, const u8* bins, const Count* caps,
             CappedSums<Count> sums) {
  using C = Counts<Count>;
  using Vector = typename C::Vector;
  constexpr size_t kLanes = sizeof(Vector) / sizeof(Count), kVectors = kWindowBins / kLanes;
  constexpr size_t kWindows = 8;
  Vector running[kWindows][kVectors + 1];
  for (auto& window : running) window[0] = C::all(0);
  size_t x = 0;
  for (; x + kWindows <= n; x += kWindows) {
    for (size_t part = 0; part < kVectors; part += 8) {
      Vector held[8];
      for (size_t k = 0; k < 8; ++k) held[k] = load<Vector>(counts + (part + k) * kLanes);
      for (size_t w = 0; w < kWindows; w = opaque(w + 1)) {
        const Count* step = steps + (x + w) * kWindowRow + part * kLanes;
        const Vector cap = C::all(caps[x + w]);
        Vector* to = running[w] + part;
        Vector sum = to[0];
        for (size_t k = 0; k < 8; ++k) {
          held[k] = C::add(held[k], load<Vector>(step + k * kLanes));
          to[k + 1] = sum = C::add(sum, C::least(held[k], cap));
        }
      }
      for (size_t k = 0; k < 8; ++k) store(counts + (part + k) * kLanes, held[k]);
    }
    __m256i both[kWindows];  // the terms of `all` in the first half, and of `below` in the second
    for (size_t w = 0; w < kWindows; ++w) {
      const size_t bin = bins[x + w];
      const Vector* around = running[w] + bin / kLanes;
      const __m256i all = C::folded(running[w][kVectors]);
      const __m256i below = C::folded(C::splice(bin % kLanes, around[1], around[0]));
      both[w] =
          C::add(_mm256_blend_epi32(all, below, 0xF0), _mm256_permute2x128_si256(all, below, 0x21));
      const Count* entries = reinterpret_cast<const Count*>(running[w]);
      sums.own[x + w] = load<Count>(entries + bin + kLanes) - load<Count>(entries + bin);
    }
    for (size_t left = kWindows; left > sizeof(Count) / 2; left /= 2)
      for (size_t w = 0; w < left / 2; ++w) both[w] = C::add_pairs(both[2 * w], both[2 * w + 1]);
    for (size_t half = 0; half < sizeof(Count) / 2; ++half)
      _mm256_storeu2_m128i((__m128i*)(sums.below + x) + half, (__m128i*)(sums.all + x) + half,
                           both[half]);
  }
  return x;
}

}  // namespace x86
}  // namespace
}  // namespace histeq
