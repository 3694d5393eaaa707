// The steps of the AVX-512 backend.
#pragma once

#include "ice_lake.hpp"
#include "x86.hpp"
#include "x86_slide.hpp"

namespace histeq {
namespace {
namespace vector {

using namespace x86;
using ice_lake::load64;

// Before Ice Lake, the smallest unit that permutes is a word: fetch the pair of entries that holds
// the wanted one, for the even pixels and for the odd ones, then pick a byte of each pair.
inline size_t permute_words(const u8* levels, size_t n, const u8* table, u8* out) {
  const __m512i a = load64(table), b = load64(table + 64);
  const __m512i c = load64(table + 128), d = load64(table + 192);
  const auto pairs = [&](__m512i index, __mmask32 upper) {
    return _mm512_mask_blend_epi16(upper, _mm512_permutex2var_epi16(a, index, b),
                                   _mm512_permutex2var_epi16(c, index, d));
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

template <class Entry>
size_t look_up(const u8* levels, size_t n, const Entry* table, Entry* out) {
  if constexpr (sizeof(Entry) == 1)
    return (uses_ice_lake ? ice_lake::permute_bytes : permute_words)(levels, n, table, out);
  else
    return uses_ice_lake && n >= 1536 ? ice_lake::permute_planes(levels, n, table, out) : 0;
}

inline bool can_count() { return uses_ice_lake; }
using ice_lake::count;

inline size_t split_rgb(const u8* pixels, size_t n, u8* a, u8* b, u8* c) {
  return (uses_ice_lake ? ice_lake::split_rgb : x86::split_rgb)(pixels, n, a, b, c);
}

inline size_t every_third(const u8* bytes, size_t n, u8* out) {
  return (uses_ice_lake ? ice_lake::every_third : x86::every_third)(bytes, n, out);
}

inline size_t merge_rgb(const u8* a, const u8* b, const u8* c, size_t n, u8* pixels) {
  return (uses_ice_lake ? ice_lake::merge_rgb : x86::merge_rgb)(a, b, c, n, pixels);
}

// As in x86.hpp, with vectors twice as wide.
inline size_t luma(const u8* a, const u8* b, const u8* c, size_t n, const u32* w, u8* out) {
  const __m512i weights = _mm512_set1_epi32(w[0] | w[2] << 16), minus = _mm512_set1_epi16(-255);
  const auto weigh = [&](__m512i pairs) {
    const __m512i sum = _mm512_madd_epi16(pairs, weights);
    return _mm512_srai_epi32(_mm512_add_epi32(sum, _mm512_set1_epi32(16384)), 15);
  };
  const auto half = [&](__m512i ab, __m512i cb) {
    const __m512i first = _mm512_maddubs_epi16(ab, minus), third = _mm512_maddubs_epi16(cb, minus);
    return _mm512_packs_epi32(weigh(_mm512_unpacklo_epi16(first, third)),
                              weigh(_mm512_unpackhi_epi16(first, third)));
  };
  size_t i = 0;
  for (; w[1] > 16384 && i + 64 <= n; i += 64) {
    const __m512i x = load64(a + i), y = load64(b + i), z = load64(c + i);
    const __m512i low = half(_mm512_unpacklo_epi8(x, y), _mm512_unpacklo_epi8(z, y));
    const __m512i high = half(_mm512_unpackhi_epi8(x, y), _mm512_unpackhi_epi8(z, y));
    store(out + i, _mm512_add_epi8(y, _mm512_packs_epi16(low, high)));
  }
  return i + x86::luma(a + i, b + i, c + i, n - i, w, out + i);
}

// Divides in place, rounding down. For divisors up to 255, a refined reciprocal is exact enough.
inline size_t divide(u16* values, const u16* divisors, size_t n) {
  const auto quotient = [](__m512i a, __m512i b) {
    const __m512 divisor = _mm512_cvtepi32_ps(b);
    const __m512 rough = _mm512_rcp14_ps(divisor);
    const __m512 guess = (_mm512_cvtepi32_ps(a) + _mm512_set1_ps(0.5f)) * rough;
    return _mm512_cvttps_epi32(guess * _mm512_fnmadd_ps(divisor, rough, _mm512_set1_ps(2)));
  };
  const __m512i low = _mm512_set1_epi32(0xFFFF);
  size_t i = 0;
  for (; i + 32 <= n; i += 32) {
    const __m512i a = _mm512_loadu_si512(values + i), b = _mm512_loadu_si512(divisors + i);
    const __m512i odd = quotient(_mm512_srli_epi32(a, 16), _mm512_srli_epi32(b, 16));
    _mm512_storeu_si512(values + i, quotient(a & low, b & low) | _mm512_slli_epi32(odd, 16));
  }
  return i;
}

// As in x86.hpp, with sixteen pixels at a time. The last vector overlaps.
template <class Level, class Out>
HISTEQ_FLATTEN size_t mix_quads(const Level* levels, size_t n, const Quad* quads, QuadWeights w,
                                Out* out) {
  if (n < 16) return x86::mix_quads(levels, n, quads, w, out);
  const __m512 top = _mm512_set1_ps(w.top), bottom = _mm512_set1_ps(w.bottom);
  for (size_t next = 0; next < n; next += 16) {
    const size_t i = lesser(next, n - 16);
    const auto fetch = [&](size_t k) {
      const auto quad = [&](size_t lane) { return load<__m128>(quads + levels[i + k + 4 * lane]); };
      __m512 found = _mm512_broadcast_f32x4(quad(0));
      found = _mm512_mask_broadcast_f32x4(found, 0x00F0, quad(1));
      found = _mm512_mask_broadcast_f32x4(found, 0x0F00, quad(2));
      return _mm512_mask_broadcast_f32x4(found, 0xF000, quad(3));
    };
    const __m512 a = fetch(0), b = fetch(1), c = fetch(2), d = fetch(3);
    const __m512 left = _mm512_loadu_ps(w.left + i), right = _mm512_loadu_ps(w.right + i);
    const auto across = [&](__m512 ab, __m512 cd) {
      return _mm512_shuffle_ps(ab, cd, 0x44) * left + _mm512_shuffle_ps(ab, cd, 0xEE) * right;
    };
    const __m512 mixed = across(_mm512_unpacklo_ps(a, b), _mm512_unpacklo_ps(c, d)) * top +
                         across(_mm512_unpackhi_ps(a, b), _mm512_unpackhi_ps(c, d)) * bottom;
    if constexpr (std::is_integral_v<Out>) {
      const __m512 held =
          _mm512_max_ps(_mm512_min_ps(_mm512_set1_ps(255), mixed), _mm512_setzero_ps());
      store(out + i, _mm512_cvtepi32_epi8(_mm512_cvtps_epi32(held)));
    } else {
      store(out + i, mixed);
    }
  }
  return n;
}

// Where four tables of 256 entries hold bytes, they fit one word a level. That table stays in
// sixteen registers, where permutes look it up faster than loads could. Returns whether they do.
inline bool blend_bytes(const u16* const* tables, const u8* levels, const StripWeights& w,
                        u8* out) {
  const size_t rows = w.rows, columns = w.columns;
  const float *lefts = w.left, *rights = w.right;
  u32 words[256], all = 0;
  for (size_t k = 0; k < 256; ++k) {
    const u32 a = tables[0][k], b = tables[1][k], c = tables[2][k], d = tables[3][k];
    words[k] = a | b << 8 | c << 16 | d << 24, all |= a | b | c | d;
  }
  if (all > 255) return false;
  __m512i table[16];
  for (int k = 0; k < 16; ++k) table[k] = _mm512_loadu_si512(words + 16 * k);
  for (size_t row = 0; row < rows; ++row, levels += columns, out += columns) {
    const __m512 top = _mm512_set1_ps(w.top[row]), bottom = _mm512_set1_ps(w.bottom[row]);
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
        return _mm512_cvtepi32_ps(_mm512_maskz_shuffle_epi8(0x1111111111111111, found[0], pick));
      };
      const __m512 left = _mm512_maskz_loadu_ps(lanes, lefts + x),
                   right = _mm512_maskz_loadu_ps(lanes, rights + x);
      const __m512 mixed =
          (tile(0) * left + tile(1) * right) * top + (tile(2) * left + tile(3) * right) * bottom;
      _mm512_mask_cvtusepi32_storeu_epi8(out + x, lanes, _mm512_cvtps_epi32(mixed));
    }
  }
  return true;
}

// A table of 32 floats fits two registers.
struct SmallTable {
  __m512 low, high;

  explicit SmallTable(const float* at) : low(_mm512_loadu_ps(at)), high(_mm512_loadu_ps(at + 16)) {}
  __m512 operator[](__m512i level) const { return _mm512_permutex2var_ps(low, level, high); }
};

// Looks up three such tables, at the level nearest to each share.
inline size_t pick(const float* shares, size_t n, const float* tables, float (&out)[3][kBatch]) {
  const SmallTable own[] = {SmallTable(tables), SmallTable(tables + 32), SmallTable(tables + 64)};
  for (size_t i = 0; i < n; i += 16) {  // rows are padded
    const __m512 at = _mm512_loadu_ps(shares + i) * _mm512_set1_ps(31) + _mm512_set1_ps(0.5f);
    for (int k = 0; k < 3; ++k) store(out[k] + i, own[k][_mm512_cvttps_epi32(at)]);
  }
  return n;
}

// strips/pusher.hpp has these steps one by one. A vector reaches from one tile's center to the
// next.
inline bool interpolate(const float* values, size_t cells, const float* curves, float* out) {
  const auto mix = [](__m512 a, __m512 b, __m512 share) { return a + _mm512_sub_ps(b, a) * share; };
  const __m512 across = _mm512_set_ps(31, 29, 27, 25, 23, 21, 19, 17, 15, 13, 11, 9, 7, 5, 3, 1) *
                        _mm512_set1_ps(1.0f / 32);
  for (size_t cell = 0; cell < cells; ++cell) {
    const SmallTable left(curves + 32 * cell), right(curves + 32 * cell + 32);
    const __m512 value = _mm512_loadu_ps(values + 16 * cell), at = value * _mm512_set1_ps(31);
    const __m512i level = _mm512_min_epi32(_mm512_cvttps_epi32(at), _mm512_set1_epi32(30));
    const __m512i next = _mm512_add_epi32(level, _mm512_set1_epi32(1));
    const __m512 past = _mm512_sub_ps(at, _mm512_cvtepi32_ps(level));
    const __m512 push =
        mix(mix(left[level], left[next], past), mix(right[level], right[next], past), across);
    store(out + 16 * cell, push);
  }
  return true;
}

}  // namespace vector
}  // namespace
}  // namespace histeq
