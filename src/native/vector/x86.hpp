// Steps in AVX2, which the AVX-512 backend also uses where it has none of its own.
#pragma once

#include "none.hpp"

namespace histeq {
namespace {
namespace x86 {

using namespace none;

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

inline __m256i load32(const void* from) { return load<__m256i>(from); }

// The three parts of 32 RGB pixels, sixteen in each half.
struct RgbParts {
  __m256i parts[3];

  explicit RgbParts(const u8* pixels) {
    const __m128i* from = (const __m128i*)pixels;
    prefetch(pixels, 1536, 128);
    for (int j = 0; j < 3; ++j) parts[j] = _mm256_loadu2_m128i(from + 3 + j, from + j);
  }

  __m256i channel(int k) const {
    return _mm256_shuffle_epi8(collect(parts, k, 2), both_halves(kRgb.sort[k]));
  }
};

inline size_t split_rgb(const u8* pixels, size_t n, u8* a, u8* b, u8* c) {
  size_t i = 0;
  for (; i + 32 <= n; i += 32) {
    const RgbParts rgb(pixels + 3 * i);
    store(a + i, rgb.channel(0)), store(b + i, rgb.channel(1)), store(c + i, rgb.channel(2));
  }
  return i;
}

inline size_t every_third(const u8* bytes, size_t n, u8* out) {
  size_t i = 0;  // the two bytes after the last one may not exist
  for (; i + 32 < n; i += 32) store(out + i, RgbParts(bytes + 3 * i).channel(0));
  return i;
}

inline size_t merge_rgb(const u8* a, const u8* b, const u8* c, size_t n, u8* pixels) {
  const u8* const from[] = {a, b, c};
  size_t i = 0;
  for (; i + 32 <= n; i += 32) {
    __m128i* to = (__m128i*)(pixels + 3 * i);
    prefetch(to, 1536, 128);
    __m256i channels[3];
    for (int k = 0; k < 3; ++k)
      channels[k] = _mm256_shuffle_epi8(load32(from[k] + i), both_halves(kRgb.unsort[k]));
    for (int j = 0; j < 3; ++j)
      _mm256_storeu2_m128i(to + 3 + j, to + j, collect(channels, 2 * j, 1));
  }
  return i;
}

// Interleaves the first or the second halves of two vectors' lanes.
template <size_t Size, bool Second>
__m256i interleave(__m256i a, __m256i b) {
  if constexpr (Size == 1) return Second ? _mm256_unpackhi_epi8(a, b) : _mm256_unpacklo_epi8(a, b);
  if constexpr (Size == 2)
    return Second ? _mm256_unpackhi_epi16(a, b) : _mm256_unpacklo_epi16(a, b);
  if constexpr (Size == 4)
    return Second ? _mm256_unpackhi_epi32(a, b) : _mm256_unpacklo_epi32(a, b);
  return Second ? _mm256_unpackhi_epi64(a, b) : _mm256_unpacklo_epi64(a, b);
}

// Writes the rows of a block whose columns are contiguous, two squares at a time. The last ones
// overlap. Returns false if the block is too small.
template <class T>
bool transpose(const char* from, ptrdiff_t stride, size_t rows, size_t columns, T* out) {
  constexpr size_t N = 16 / sizeof(T);
  if (rows < N || columns < 2 * N) return false;
  for (size_t next_x = 0; next_x < columns; next_x += 2 * N)
    for (size_t next_y = 0; next_y < rows; next_y += N) {
      const size_t x = lesser(next_x, columns - 2 * N), y = lesser(next_y, rows - N);
      const auto column = [&](size_t k) {
        return (const __m128i*)(from + ptrdiff_t(x + k) * stride + y * sizeof(T));
      };
      __m256i v[N], next[N];
      for (size_t k = 0; k < N; ++k) v[k] = _mm256_loadu2_m128i(column(N + k), column(k));
      for (size_t round = 1; round < N; round *= 2) {
        for (size_t k = 0; k < N / 2; ++k) {
          next[2 * k] = interleave<sizeof(T), false>(v[k], v[k + N / 2]);
          next[2 * k + 1] = interleave<sizeof(T), true>(v[k], v[k + N / 2]);
        }
        for (size_t k = 0; k < N; ++k) v[k] = next[k];
      }
      for (size_t k = 0; k < N; ++k) store(out + (y + k) * columns + x, v[k]);
    }
  return true;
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
  // The runs between tile centers are short, so tails matter. The last vector overlaps.
  for (; n >= 8 && i < n; i += 8) {
    i = lesser(i, n - 8);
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

// The weights add up to one, so luma is the middle channel plus the others' weighted offsets.
inline size_t luma(const u8* a, const u8* b, const u8* c, size_t n, const u32* w, u8* out) {
  const __m256i weights = _mm256_set1_epi32(w[0] | w[2] << 16), minus = _mm256_set1_epi16(-255);
  const auto weigh = [&](__m256i pairs) {
    const __m256i sum = _mm256_madd_epi16(pairs, weights);
    return _mm256_srai_epi32(_mm256_add_epi32(sum, _mm256_set1_epi32(16384)), 15);
  };
  const auto half = [&](__m256i ab, __m256i cb) {
    const __m256i first = _mm256_maddubs_epi16(ab, minus), third = _mm256_maddubs_epi16(cb, minus);
    return _mm256_packs_epi32(weigh(_mm256_unpacklo_epi16(first, third)),
                              weigh(_mm256_unpackhi_epi16(first, third)));
  };
  size_t i = 0;
  for (; w[1] > 16384 && i + 32 <= n; i += 32) {  // then the offset fits a signed byte
    const __m256i x = load32(a + i), y = load32(b + i), z = load32(c + i);
    const __m256i low = half(_mm256_unpacklo_epi8(x, y), _mm256_unpacklo_epi8(z, y));
    const __m256i high = half(_mm256_unpackhi_epi8(x, y), _mm256_unpackhi_epi8(z, y));
    store(out + i, _mm256_add_epi8(y, _mm256_packs_epi16(low, high)));
  }
  return i;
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

// Writes the running sums of the counts, with `each` added to every one, times `gain`.
inline size_t cumulate(const u32* counts, size_t n, u32 each, float gain, u32& total, u16* out) {
  __m256i carry = _mm256_set1_epi32(total);
  const auto eight_at = [&](size_t i) {
    __m256i v = _mm256_add_epi32(load32(counts + i), _mm256_set1_epi32(each));
    v = _mm256_add_epi32(v, _mm256_slli_si256(v, 4));
    v = _mm256_add_epi32(v, _mm256_slli_si256(v, 8));
    v = _mm256_add_epi32(v, _mm256_shuffle_epi32(_mm256_permute2x128_si256(v, v, 0x08), 0xFF));
    const __m256i sums = _mm256_add_epi32(v, carry);
    carry = _mm256_add_epi32(carry, _mm256_permutevar8x32_epi32(v, _mm256_set1_epi32(7)));
    return _mm256_cvtps_epi32(_mm256_cvtepi32_ps(sums) * _mm256_set1_ps(gain));
  };
  size_t i = 0;
  for (; i + 16 <= n; i += 16) {
    const __m256i first = eight_at(i);
    store(out + i, pack(first, eight_at(i + 8)));
  }
  total = _mm256_extract_epi32(carry, 0);
  return i;
}

// One load fetches all four tiles' entries for a pixel; a transpose then sorts them by tile.
template <class Level, class Out>
HISTEQ_FLATTEN size_t mix_quads(const Level* levels, size_t n, const Quad* quads, QuadWeights w,
                                Out* out) {
  const __m256 top = _mm256_set1_ps(w.top), bottom = _mm256_set1_ps(w.bottom);
  const auto eight_at = [=](size_t i) {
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
    return store_packed(n, out, [=](size_t i) { return rounded(eight_at(i)); });
  } else {
    if (n < 8) return 0;
    for (size_t i = 0; i + 8 < n; i += 8) _mm256_storeu_ps(out + i, eight_at(i));
    _mm256_storeu_ps(out + n - 8, eight_at(n - 8));
    return n;
  }
}

}  // namespace x86
}  // namespace
}  // namespace histeq
