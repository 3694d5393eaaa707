// The steps that only the AVX2 backend has.
#pragma once

#include "x86.hpp"
#include "x86_slide.hpp"

namespace histeq {
namespace {
namespace vector {

using namespace x86;

using none::look_up;

// The rows do not fit the registers, so several vectors share each load of one.
template <int Vectors>
void shuffle_rows(const __m256i* rows, const u8* levels, u8* out) {
  __m256i index[Vectors], low[Vectors], high[Vectors];
  for (int k = 0; k < Vectors; ++k) {
    index[k] = load32(levels + 32 * k) & _mm256_set1_epi8(127);
    low[k] = _mm256_shuffle_epi8(rows[0], index[k]);
    high[k] = _mm256_shuffle_epi8(rows[8], index[k]);
  }
  for (size_t r = 1; r < 8; r = opaque(r + 1))
    for (int k = 0; k < Vectors; ++k) {
      index[k] = _mm256_sub_epi8(index[k], _mm256_set1_epi8(16));
      low[k] = low[k] ^ _mm256_shuffle_epi8(rows[r], index[k]);
      high[k] = high[k] ^ _mm256_shuffle_epi8(rows[8 + r], index[k]);
    }
  for (int k = 0; k < Vectors; ++k)
    store(out + 32 * k, _mm256_blendv_epi8(low[k], high[k], load32(levels + 32 * k)));
}

// A shuffle looks up 16 entries, and gives zero for a negative index. Each half of the table is
// stored as differences between its rows, so that the shuffles up to a pixel's row XOR to its
// entry.
inline size_t look_up(const u8* levels, size_t n, const u8* table, u8* out) {
  __m256i rows[16];
  for (int r = 0; r < 16; ++r)
    rows[r] = _mm256_broadcastsi128_si256(_mm_loadu_si128((const __m128i*)table + r));
  for (int r = 15; r > 0; --r)
    if (r != 8) rows[r] = rows[r] ^ rows[r - 1];
  size_t i = 0;
  for (; i + 96 <= n; i += 96) shuffle_rows<3>(rows, levels + i, out + i);
  for (; i + 32 <= n; i += 32) shuffle_rows<1>(rows, levels + i, out + i);
  return i;
}

// strips/color.hpp has these steps one by one. Words hold the even bytes, or the odd ones.
inline size_t relight(u8* const (&v)[3], size_t n, const u8* before, const u8* after, u8 white,
                      u8* const (&out)[3]) {
  const __m256i one = _mm256_set1_epi8(1), bytes = _mm256_set1_epi16(255);
  const auto even = [&](__m256i x) { return x & bytes; };
  const auto odd = [](__m256i x) { return _mm256_srli_epi16(x, 8); };
  const auto divide = [](__m256i a, __m256i b) {  // floats are exact for divisors up to 255
    const auto quotient = [](__m256i x, __m256i y) {
      return _mm256_cvttps_epi32(_mm256_cvtepi32_ps(x) / _mm256_cvtepi32_ps(y));
    };
    const __m256i words = _mm256_set1_epi32(0xFFFF);
    const __m256i upper = quotient(_mm256_srli_epi32(a, 16), _mm256_srli_epi32(b, 16));
    return quotient(a & words, b & words) | _mm256_slli_epi32(upper, 16);
  };
  const u8* const from[] = {v[0], v[1], v[2]};
  u8* const to[] = {out[0], out[1], out[2]};
  alignas(32) u16 gains[kBatch];
  n -= n % 32;
  for (size_t i = 0; i < n; i += 32) {
    const __m256i a = load32(from[0] + i), b = load32(from[1] + i), c = load32(from[2] + i);
    const __m256i f = load32(before + i), g = load32(after + i);
    const __m256i below = _mm256_max_epu8(f, one);
    const __m256i above = _mm256_sub_epi8(_mm256_max_epu8(_mm256_max_epu8(a, b), c), f);
    const __m256i light = _mm256_max_epu8(g, _mm256_sub_epi8(below, f));
    const __m256i room = _mm256_sub_epi8(_mm256_set1_epi8(white), g);
    const auto gain = [&](auto half) {
      const __m256i left = _mm256_mullo_epi16(half(room), half(below));
      const __m256i right = _mm256_mullo_epi16(half(light), half(above));
      const __m256i free = _mm256_cmpeq_epi16(_mm256_max_epu16(left, right), left);
      const __m256i divisor = _mm256_blendv_epi8(half(above), half(below), free);
      const __m256i top = _mm256_slli_epi16(_mm256_blendv_epi8(half(room), half(light), free), 8);
      return divide(top | _mm256_srli_epi16(divisor, 1), divisor);
    };
    store(gains + i, gain(even)), store(gains + i + 16, gain(odd));
  }
  for (size_t i = 0; i < n; i += 32) {
    const __m256i f = load32(before + i), g = load32(after + i), half = _mm256_set1_epi16(128);
    const __m256i gain[] = {load32(gains + i), load32(gains + i + 16)};
    const __m256i base[] = {
        _mm256_sub_epi16(_mm256_slli_epi16(g, 8) | half, _mm256_mullo_epi16(even(f), gain[0])),
        _mm256_sub_epi16(_mm256_andnot_si256(bytes, g) | half,
                         _mm256_mullo_epi16(odd(f), gain[1]))};
    for (int k = 0; k < 3; ++k) {
      const __m256i x = load32(from[k] + i);
      const __m256i low = _mm256_add_epi16(base[0], _mm256_mullo_epi16(even(x), gain[0]));
      const __m256i high = _mm256_add_epi16(base[1], _mm256_mullo_epi16(odd(x), gain[1]));
      store(to[k] + i, odd(low) | _mm256_andnot_si256(bytes, high));
    }
  }
  return n;
}

// A permute looks up eight floats. Neighbors mostly lie within so many levels of each other, and
// the others take a permute for each quarter of a table of 32.
class NearLevels {
 public:
  explicit NearLevels(__m256i levels) : levels(levels) {
    const __m256i first = _mm256_broadcastd_epi32(_mm256_castsi256_si128(levels));
    const __m256i from = _mm256_min_epi32(
        _mm256_max_epi32(_mm256_sub_epi32(first, _mm256_set1_epi32(4)), _mm256_setzero_si256()),
        _mm256_set1_epi32(24));
    within = _mm256_sub_epi32(levels, from), start = _mm256_cvtsi256_si32(from);
    are_near = _mm256_testz_si256(within, _mm256_set1_epi32(~7));
  }

  __m256 in(const float* table) const {
    if (are_near) return _mm256_permutevar8x32_ps(_mm256_loadu_ps(table + start), within);
    const auto quarter = [&](int k) {
      return _mm256_permutevar8x32_ps(_mm256_loadu_ps(table + 8 * k), levels);
    };
    const __m256 odd = _mm256_castsi256_ps(_mm256_slli_epi32(levels, 28));
    return _mm256_blendv_ps(_mm256_blendv_ps(quarter(0), quarter(1), odd),
                            _mm256_blendv_ps(quarter(2), quarter(3), odd),
                            _mm256_castsi256_ps(_mm256_slli_epi32(levels, 27)));
  }

 private:
  __m256i levels, within;
  int start;
  bool are_near;
};

// These two are as in avx512.hpp.
HISTEQ_FLATTEN inline size_t pick(const float* shares, size_t n, const float* tables,
                                  float (&out)[3][kBatch]) {
  for (size_t i = 0; i < n; i += 8) {
    const __m256 at = _mm256_loadu_ps(shares + i) * _mm256_set1_ps(31) + _mm256_set1_ps(0.5f);
    const NearLevels levels(_mm256_cvttps_epi32(at));
    for (int k = 0; k < 3; ++k) store(out[k] + i, levels.in(tables + 32 * k));
  }
  return n;
}

HISTEQ_FLATTEN inline bool interpolate(const float* values, size_t cells, const float* curves,
                                       float* out) {
  const auto mix = [](__m256 a, __m256 b, __m256 share) { return a + _mm256_sub_ps(b, a) * share; };
  const __m256 first = _mm256_setr_ps(1, 3, 5, 7, 9, 11, 13, 15) * _mm256_set1_ps(1.0f / 32);
  for (size_t i = 0; i < 16 * cells; i += 8) {
    const float *left = curves + i / 16 * 32, *right = left + 32;
    const __m256 value = _mm256_loadu_ps(values + i), at = value * _mm256_set1_ps(31);
    const __m256i level = _mm256_min_epi32(_mm256_cvttps_epi32(at), _mm256_set1_epi32(30));
    const __m256 past = _mm256_sub_ps(at, _mm256_cvtepi32_ps(level));
    const NearLevels levels(level);
    const __m256 push = mix(mix(levels.in(left), levels.in(left + 1), past),
                            mix(levels.in(right), levels.in(right + 1), past),
                            first + _mm256_set1_ps(i % 16 ? 0.5f : 0));
    store(out + i, push);
  }
  return true;
}

}  // namespace vector
}  // namespace
}  // namespace histeq
