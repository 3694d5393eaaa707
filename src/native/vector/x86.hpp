// Steps that AVX2 and AVX-512 share, since wider vectors gain nothing on them.
#pragma once

#include <immintrin.h>

#include "../basics.hpp"

namespace histeq {
namespace {
namespace vector {

// Sixteen RGB pixels fill three 16-byte parts, and each place within a part holds each channel in
// exactly one of them. So two blends collect a channel, and one shuffle puts it in order.
struct RgbMasks {
  u8 third[3][16], sort[3][16], unsort[3][16];
  constexpr RgbMasks() : third(), sort(), unsort() {
    for (int k = 0; k < 3; ++k)
      for (int i = 0; i < 16; ++i) {
        third[k][i] = i % 3 == k ? 255 : 0;
        sort[k][i] = u8((3 * i + k) % 16);
        unsort[k][(3 * i + k) % 16] = u8(i);
      }
  }
};
constexpr RgbMasks kRgb;

inline __m256i both_halves(const u8* bytes) {
  return _mm256_broadcastsi128_si256(load<__m128i>(bytes));
}

// Takes v[j] at every third place, from the place first + step * j on.
inline __m256i collect(const __m256i (&v)[3], int first, int step) {
  const auto at = [&](int j) { return v[j] & both_halves(kRgb.third[(first + step * j) % 3]); };
  return at(0) | at(1) | at(2);
}

inline size_t split_rgb(const u8* pixels, size_t n, Channels& strip) {
  size_t i = 0;
  for (; i + 32 <= n; i += 32) {
    const __m128i* from = (const __m128i*)(pixels + 3 * i);
    prefetch(pixels + 3 * (i + kStrip), 128);
    __m256i parts[3];
    for (int j = 0; j < 3; ++j) parts[j] = _mm256_loadu2_m128i(from + 3 + j, from + j);
    for (int k = 0; k < 3; ++k)
      _mm256_store_si256((__m256i*)(strip.of[k] + i),
                         _mm256_shuffle_epi8(collect(parts, k, 2), both_halves(kRgb.sort[k])));
  }
  return i;
}

inline size_t merge_rgb(const Channels& strip, size_t n, u8* pixels) {
  size_t i = 0;
  for (; i + 32 <= n; i += 32) {
    __m128i* to = (__m128i*)(pixels + 3 * i);
    prefetch(pixels + 3 * (i + kStrip), 128);
    __m256i channels[3];
    for (int k = 0; k < 3; ++k)
      channels[k] = _mm256_shuffle_epi8(_mm256_load_si256((const __m256i*)(strip.of[k] + i)),
                                        both_halves(kRgb.unsort[k]));
    for (int j = 0; j < 3; ++j)
      _mm256_storeu2_m128i(to + 3 + j, to + j, collect(channels, 2 * j, 1));
  }
  return i;
}

// Packs two vectors of integers to words, or four to bytes, in order and with saturation.
inline __m256i pack(__m256i a, __m256i b) {
  return _mm256_permute4x64_epi64(_mm256_packus_epi32(a, b), 0xD8);
}

inline __m256i pack(__m256i a, __m256i b, __m256i c, __m256i d) {
  const __m256i bytes = _mm256_packus_epi16(_mm256_packs_epi32(a, b), _mm256_packs_epi32(c, d));
  return _mm256_permutevar8x32_epi32(bytes, _mm256_setr_epi32(0, 4, 1, 5, 2, 6, 3, 7));
}

// Stores the integers that `eight_at(i)` gives, a whole vector of `Out` at a time.
template <class Out, class EightAt>
size_t store_packed(size_t n, Out* out, EightAt eight_at) {
  constexpr size_t kLanes = 32 / sizeof(Out);
  size_t i = 0;
  for (; i + kLanes <= n; i += kLanes) {
    __m256i* to = (__m256i*)(out + i);
    if constexpr (sizeof(Out) == 2)
      _mm256_storeu_si256(to, pack(eight_at(i), eight_at(i + 8)));
    else
      _mm256_storeu_si256(to,
                          pack(eight_at(i), eight_at(i + 8), eight_at(i + 16), eight_at(i + 24)));
  }
  for (; i + 8 <= n; i += 8) {  // the runs between tile centers are short, so tails matter
    const __m256i v = eight_at(i), packed = sizeof(Out) == 2 ? pack(v, v) : pack(v, v, v, v);
    std::memcpy(out + i, &packed, 8 * sizeof(Out));
  }
  return i;
}

inline __m256i rounded(__m256 values) {
  return _mm256_cvtps_epi32(_mm256_min_ps(_mm256_set1_ps(65535), values));
}

template <class Out>
size_t round_floats(const float* values, size_t n, Out* out) {
  return store_packed(n, out, [values](size_t i) { return rounded(_mm256_loadu_ps(values + i)); });
}

template <size_t Stride>
size_t brightness(const u8* pixels, size_t n, Weights w, u8* out) {
  // Each pixel becomes two pairs of words: its first and third channel, and its second and zero.
  constexpr char S = Stride;
  const __m256i sides = _mm256_broadcastsi128_si256(_mm_setr_epi8(
      0, -1, 2, -1, S, -1, S + 2, -1, 2 * S, -1, 2 * S + 2, -1, 3 * S, -1, 3 * S + 2, -1));
  const __m256i center = _mm256_broadcastsi128_si256(_mm_setr_epi8(
      1, -1, -1, -1, S + 1, -1, -1, -1, 2 * S + 1, -1, -1, -1, 3 * S + 1, -1, -1, -1));
  const __m256i outer = _mm256_set1_epi32(w.of[0] | w.of[2] << 16),
                middle = _mm256_set1_epi32(w.of[1]);
  const bool weighted = w.of[1];
  // Loads reach up to two pixels further than they are used.
  return store_packed(n - lesser<size_t>(n, 2), out, [=](size_t i) {
    const u8* from = pixels + Stride * i;
    __builtin_prefetch(from + 2048);
    const __m256i v =
        _mm256_loadu2_m128i((const __m128i*)(from + 4 * Stride), (const __m128i*)from);
    const __m256i ac = _mm256_shuffle_epi8(v, sides), b = _mm256_shuffle_epi8(v, center);
    if (!weighted)
      return _mm256_max_epu16(_mm256_max_epu16(ac, b), _mm256_srli_epi32(ac, 16)) &
             _mm256_set1_epi32(255);
    const __m256i sum =
        _mm256_add_epi32(_mm256_madd_epi16(ac, outer), _mm256_madd_epi16(b, middle));
    return _mm256_srli_epi32(_mm256_add_epi32(sum, _mm256_set1_epi32(16384)), 15);
  });
}

// Replaces positions by the table's values there. One load fetches both ends of a step.
inline size_t read_between(const double* table, const i32* levels, size_t n, double* x) {
  size_t i = 0;
  for (; i + 4 <= n; i += 4) {
    const __m256d even = _mm256_loadu2_m128d(table + levels[i + 2], table + levels[i]);
    const __m256d odd = _mm256_loadu2_m128d(table + levels[i + 3], table + levels[i + 1]);
    const __m256d low = _mm256_unpacklo_pd(even, odd), high = _mm256_unpackhi_pd(even, odd);
    const __m256d part = _mm256_loadu_pd(x + i) - _mm256_cvtepi32_pd(load<__m128i>(levels + i));
    _mm256_storeu_pd(x + i, _mm256_min_pd(low + (high - low) * part, high));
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
template <class Level, class Out>
size_t mix_quads(const Level* levels, size_t n, const Quad* quads, QuadWeights w, Out* out) {
  const __m256 top = _mm256_set1_ps(w.top), bottom = _mm256_set1_ps(w.bottom);
  const auto eight_at = [=](size_t i) __attribute__((always_inline)) {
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
    return across(top_ab, top_cd) * top + across(low_ab, low_cd) * bottom;
  };
  if constexpr (std::is_integral_v<Out>) {
    return store_packed(
        n, out, [=](size_t i) __attribute__((always_inline)) { return rounded(eight_at(i)); });
  } else {
    for (size_t i = 0; i + 8 <= n; i += 8) _mm256_storeu_ps(out + i, eight_at(i));
    return n - n % 8;
  }
}

}  // namespace vector
}  // namespace
}  // namespace histeq
