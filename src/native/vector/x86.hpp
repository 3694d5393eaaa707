// Steps that AVX2 and AVX-512 share, since wider vectors gain nothing on them.
#pragma once

#include <immintrin.h>

#include "../basics.hpp"

namespace histeq {
namespace {
namespace vector {

// Three-byte pixels to one word each. It stops early so that no access passes the last pixel.
inline size_t widen_rgb(const u8* pixels, size_t n, u32* words) {
  const __m256i spread = _mm256_broadcastsi128_si256(
      _mm_setr_epi8(0, 1, 2, -1, 3, 4, 5, -1, 6, 7, 8, -1, 9, 10, 11, -1));
  size_t i = 0;
  for (; i + 10 <= n; i += 8) {
    const __m256i eight = _mm256_loadu2_m128i((const __m128i*)(pixels + 3 * i + 12),
                                              (const __m128i*)(pixels + 3 * i));
    _mm256_storeu_si256((__m256i*)(words + i), _mm256_shuffle_epi8(eight, spread));
  }
  return i;
}

inline size_t narrow_rgb(const u32* words, size_t n, u8* pixels) {
  const __m256i close = _mm256_broadcastsi128_si256(
      _mm_setr_epi8(0, 1, 2, 4, 5, 6, 8, 9, 10, 12, 13, 14, -1, -1, -1, -1));
  const __m256i join = _mm256_setr_epi32(0, 1, 2, 4, 5, 6, 7, 7);
  size_t i = 0;
  for (; i + 11 <= n; i += 8) {
    const __m256i eight = _mm256_loadu_si256((const __m256i*)(words + i));
    _mm256_storeu_si256((__m256i*)(pixels + 3 * i),
                        _mm256_permutevar8x32_epi32(_mm256_shuffle_epi8(eight, close), join));
  }
  return i;
}

inline size_t running_sum(const u32* counts, size_t n, u32& total, u32* sums) {
  __m256i carry = _mm256_set1_epi32(total);
  size_t i = 0;
  for (; i + 8 <= n; i += 8) {
    __m256i v = _mm256_loadu_si256((const __m256i*)(counts + i));
    v = _mm256_add_epi32(v, _mm256_slli_si256(v, 4));
    v = _mm256_add_epi32(v, _mm256_slli_si256(v, 8));
    v = _mm256_add_epi32(v, _mm256_shuffle_epi32(_mm256_permute2x128_si256(v, v, 0x08), 0xFF));
    _mm256_storeu_si256((__m256i*)(sums + i), _mm256_add_epi32(v, carry));
    carry = _mm256_add_epi32(carry, _mm256_permutevar8x32_epi32(v, _mm256_set1_epi32(7)));
  }
  total = _mm256_extract_epi32(carry, 0);
  return i;
}

// One load fetches all four tiles' entries for a pixel; a transpose then sorts them by tile.
template <class Level>
size_t mix_quads(const Level* levels, size_t n, const Quad* quads, QuadWeights w, float* out) {
  const __m256 top = _mm256_set1_ps(w.top), bottom = _mm256_set1_ps(w.bottom);
  size_t i = 0;
  for (; i + 8 <= n; i += 8) {
    const auto fetch = [&](size_t k) {
      return _mm256_loadu2_m128(&quads[levels[i + k + 4]].top_left, &quads[levels[i + k]].top_left);
    };
    const __m256 a = fetch(0), b = fetch(1), c = fetch(2), d = fetch(3);
    const __m256 top_ab = _mm256_unpacklo_ps(a, b), top_cd = _mm256_unpacklo_ps(c, d);
    const __m256 low_ab = _mm256_unpackhi_ps(a, b), low_cd = _mm256_unpackhi_ps(c, d);
    const __m256 left = _mm256_loadu_ps(w.left + i), right = _mm256_loadu_ps(w.right + i);
    const auto across = [&](__m256 ab, __m256 cd) {
      return _mm256_shuffle_ps(ab, cd, 0x44) * left + _mm256_shuffle_ps(ab, cd, 0xEE) * right;
    };
    _mm256_storeu_ps(out + i, across(top_ab, top_cd) * top + across(low_ab, low_cd) * bottom);
  }
  return i;
}

}  // namespace vector
}  // namespace
}  // namespace histeq
