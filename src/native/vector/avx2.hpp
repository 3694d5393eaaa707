#pragma once

#include "x86.hpp"

namespace histeq {
namespace {
namespace vector {

// A shuffle looks up 16 entries, and gives zero for a negative index. Each half of the table is
// stored as differences between its rows, so that the shuffles up to a pixel's row XOR to its
// entry.
inline size_t lookup_bytes(const u8* levels, size_t n, const u8* table, u8* out) {
  __m256i rows[16];
  for (int r = 0; r < 16; ++r)
    rows[r] = _mm256_broadcastsi128_si256(_mm_loadu_si128((const __m128i*)table + r));
  for (int r = 15; r > 0; --r)
    if (r != 8) rows[r] ^= rows[r - 1];
  size_t i = 0;
  for (; i + 32 <= n; i += 32) {
    const __m256i v = _mm256_loadu_si256((const __m256i*)(levels + i));
    __m256i index = v & _mm256_set1_epi8(127), low = {}, high = {};
    for (int r = 0; r < 8; ++r) {
      low ^= _mm256_shuffle_epi8(rows[r], index);
      high ^= _mm256_shuffle_epi8(rows[8 + r], index);
      index = _mm256_sub_epi8(index, _mm256_set1_epi8(16));
    }
    _mm256_storeu_si256((__m256i*)(out + i), _mm256_blendv_epi8(low, high, v));
  }
  return i;
}

// Divides in place, rounding down. Floats are exact for divisors up to 255.
inline size_t divide(u16* values, const u16* divisors, size_t n) {
  const auto quotient = [](__m256i a, __m256i b) {
    return _mm256_cvttps_epi32(_mm256_cvtepi32_ps(a) / _mm256_cvtepi32_ps(b));
  };
  const __m256i low = _mm256_set1_epi32(0xFFFF);
  size_t i = 0;
  for (; i + 16 <= n; i += 16) {
    const __m256i a = _mm256_loadu_si256((const __m256i*)(values + i)),
                  b = _mm256_loadu_si256((const __m256i*)(divisors + i));
    const __m256i odd = quotient(_mm256_srli_epi32(a, 16), _mm256_srli_epi32(b, 16));
    _mm256_storeu_si256((__m256i*)(values + i),
                        quotient(a & low, b & low) | _mm256_slli_epi32(odd, 16));
  }
  return i;
}

}  // namespace vector
}  // namespace
}  // namespace histeq
