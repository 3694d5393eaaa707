#pragma once

#include "x86.hpp"

namespace histeq {
namespace {
namespace vector {

struct ByteTable {
  __m512i part[4];
  explicit ByteTable(const u8* table) {
    for (int k = 0; k < 4; ++k) part[k] = _mm512_loadu_si512(table + 64 * k);
  }
};

__attribute__((target("avx512vbmi"))) inline size_t permute_bytes(const u8* levels, size_t n,
                                                                  const u8* table, u8* out) {
  const ByteTable t(table);
  size_t i = 0;
  for (; i + 64 <= n; i += 64) {
    const __m512i v = _mm512_loadu_si512(levels + i);
    const __m512i low = _mm512_permutex2var_epi8(t.part[0], v, t.part[1]);
    const __m512i high = _mm512_permutex2var_epi8(t.part[2], v, t.part[3]);
    _mm512_storeu_si512(out + i, _mm512_mask_blend_epi8(_mm512_movepi8_mask(v), low, high));
  }
  return i;
}

// Without VBMI the smallest unit that permutes is a word: fetch the pair of entries that holds
// the wanted one, for the even pixels and for the odd ones, then pick a byte of each pair.
inline size_t permute_words(const u8* levels, size_t n, const u8* table, u8* out) {
  const ByteTable t(table);
  const auto pairs = [&](__m512i index, __mmask32 upper) {
    return _mm512_mask_blend_epi16(upper, _mm512_permutex2var_epi16(t.part[0], index, t.part[1]),
                                   _mm512_permutex2var_epi16(t.part[2], index, t.part[3]));
  };
  const __m512i word_start = _mm512_set4_epi32(0x0E0E0C0C, 0x0A0A0808, 0x06060404, 0x02020000);
  size_t i = 0;
  for (; i + 64 <= n; i += 64) {
    const __m512i v = _mm512_loadu_si512(levels + i);
    const __m512i even =
        pairs(_mm512_srli_epi16(v, 1), _mm512_movepi16_mask(_mm512_slli_epi16(v, 8)));
    const __m512i odd = pairs(_mm512_srli_epi16(v, 9), _mm512_movepi16_mask(v));
    const __m512i pick = (v & _mm512_set1_epi8(1)) | word_start;
    _mm512_storeu_si512(out + i, _mm512_mask_shuffle_epi8(_mm512_shuffle_epi8(even, pick),
                                                          0xAAAAAAAAAAAAAAAA, odd, pick));
  }
  return i;
}

inline size_t lookup_bytes(const u8* levels, size_t n, const u8* table, u8* out) {
  const auto permute = __builtin_cpu_supports("avx512vbmi") ? permute_bytes : permute_words;
  return permute(levels, n, table, out);
}

// Divides in place, rounding down. For divisors up to 255, a refined reciprocal is exact enough.
inline size_t divide(u16* values, const u16* divisors, size_t n) {
  const auto quotient = [](__m512i a, __m512i b) {
    const __m512 divisor = _mm512_maskz_cvtepi32_ps(0xFFFF, b);
    const __m512 rough = _mm512_maskz_rcp14_ps(0xFFFF, divisor);
    const __m512 guess = (_mm512_maskz_cvtepi32_ps(0xFFFF, a) + 0.5f) * rough;
    return _mm512_maskz_cvttps_epi32(0xFFFF,
                                     guess * _mm512_fnmadd_ps(divisor, rough, _mm512_set1_ps(2)));
  };
  const __m512i low = _mm512_set1_epi32(0xFFFF);
  size_t i = 0;
  for (; i + 32 <= n; i += 32) {
    const __m512i a = _mm512_loadu_si512(values + i), b = _mm512_loadu_si512(divisors + i);
    const __m512i odd =
        quotient(_mm512_maskz_srli_epi32(0xFFFF, a, 16), _mm512_maskz_srli_epi32(0xFFFF, b, 16));
    _mm512_storeu_si512(values + i,
                        quotient(a & low, b & low) | _mm512_maskz_slli_epi32(0xFFFF, odd, 16));
  }
  return i;
}

// Where four tables of 256 entries hold bytes, they fit one word a level. That table stays in
// sixteen registers, where permutes look it up faster than loads could. Returns whether they do.
inline bool blend_bytes(const u16* const* tables, const u8* levels, size_t rows, size_t columns,
                        const float* lefts, const float* rights, const float* tops,
                        const float* bottoms, u8* out) {
  u32 words[256], all = 0;
  for (size_t k = 0; k < 256; ++k) {
    const u32 a = tables[0][k], b = tables[1][k], c = tables[2][k], d = tables[3][k];
    words[k] = a | b << 8 | c << 16 | d << 24, all |= a | b | c | d;
  }
  if (all > 255) return false;
  __m512i table[16];
  for (int k = 0; k < 16; ++k) table[k] = _mm512_loadu_si512(words + 16 * k);
  for (size_t row = 0; row < rows; ++row, levels += columns, out += columns) {
    const __m512 top = _mm512_set1_ps(tops[row]), bottom = _mm512_set1_ps(bottoms[row]);
    for (size_t x = 0; x < columns; x += 16) {
      const __mmask16 lanes = columns - x < 16 ? (1 << (columns - x)) - 1 : 0xFFFF;
      const __m512i level =
          _mm512_maskz_cvtepu8_epi32(lanes, _mm_maskz_loadu_epi8(lanes, levels + x));
      __m512i found[8];
      for (int k = 0; k < 8; ++k)
        found[k] = _mm512_permutex2var_epi32(table[2 * k], level, table[2 * k + 1]);
      for (int n = 4, bit = 32; n; n /= 2, bit *= 2) {
        const __mmask16 upper = _mm512_test_epi32_mask(level, _mm512_set1_epi32(bit));
        for (int k = 0; k < n; ++k)
          found[k] = _mm512_mask_blend_epi32(upper, found[2 * k], found[2 * k + 1]);
      }
      const auto tile = [&](int k) {
        const __m512i pick = _mm512_set4_epi32(12 + k, 8 + k, 4 + k, k);
        return _mm512_maskz_cvtepi32_ps(
            0xFFFF, _mm512_maskz_shuffle_epi8(0x1111111111111111, found[0], pick));
      };
      const __m512 left = _mm512_maskz_loadu_ps(lanes, lefts + x),
                   right = _mm512_maskz_loadu_ps(lanes, rights + x);
      const __m512 mixed =
          (tile(0) * left + tile(1) * right) * top + (tile(2) * left + tile(3) * right) * bottom;
      _mm512_mask_cvtusepi32_storeu_epi8(out + x, lanes, _mm512_maskz_cvtps_epi32(0xFFFF, mixed));
    }
  }
  return true;
}

}  // namespace vector
}  // namespace
}  // namespace histeq
