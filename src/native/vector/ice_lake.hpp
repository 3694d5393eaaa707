// Steps on bytes that take the instructions which Ice Lake and Zen 4 added to AVX-512.
#pragma once

#include "../basics.hpp"

namespace histeq {
namespace {
namespace ice_lake {

inline __m512i load64(const void* from) { return _mm512_loadu_si512(from); }

// The first `n` of 64 lanes, or all.
inline __mmask64 first_lanes(size_t n) { return n < 64 ? (u64{1} << n) - 1 : ~u64{0}; }

HISTEQ_ICE_LAKE inline __m512i permute(__m512i levels, const u8* table) {
  const __m512i low = _mm512_permutex2var_epi8(load64(table), levels, load64(table + 64));
  const __m512i high = _mm512_permutex2var_epi8(load64(table + 128), levels, load64(table + 192));
  return _mm512_mask_blend_epi8(_mm512_movepi8_mask(levels), low, high);
}

HISTEQ_ICE_LAKE inline size_t permute_bytes(const u8* levels, size_t n, const u8* table, u8* out) {
  alignas(64) u8 held[256];  // which no store can change, so that it stays in registers
  std::memcpy(held, table, sizeof held);
  for (size_t i = 0; i < n; i += 64) {
    const __mmask64 lanes = first_lanes(n - i);
    _mm512_mask_storeu_epi8(out + i, lanes,
                            permute(_mm512_maskz_loadu_epi8(lanes, levels + i), held));
  }
  return n;
}

// Interleaves vectors of units of `Size` bytes within their 16-byte lanes, into whole entries.
template <size_t Size, size_t N>
void interleave(__m512i (&v)[N]) {
  if constexpr (Size < N) {
    __m512i next[N];
    for (size_t k = 0; k < N; k += 2) {
      const size_t first = k - k % (2 * Size) / 2;
      const __m512i a = v[first], b = v[first + Size];
      if (Size == 1) next[k] = _mm512_unpacklo_epi8(a, b), next[k + 1] = _mm512_unpackhi_epi8(a, b);
      if (Size == 2)
        next[k] = _mm512_unpacklo_epi16(a, b), next[k + 1] = _mm512_unpackhi_epi16(a, b);
      if (Size == 4)
        next[k] = _mm512_unpacklo_epi32(a, b), next[k + 1] = _mm512_unpackhi_epi32(a, b);
    }
    for (size_t k = 0; k < N; ++k) v[k] = next[k];
    interleave<2 * Size>(v);
  }
}

// Looks up wider entries: each of their bytes in a table of its own. Interleaving those bytes
// shuffles the pixels, so they are shuffled the opposite way first.
template <class Entry>
HISTEQ_ICE_LAKE HISTEQ_FLATTEN size_t permute_planes(const u8* levels, size_t n, const Entry* table,
                                                     Entry* out) {
  constexpr size_t kSize = sizeof(Entry), kInLane = 16 / kSize;
  alignas(64) u8 planes[kSize][256], order[64];
  for (size_t k = 0; k < 256; ++k)
    for (size_t p = 0; p < kSize; ++p) planes[p][k] = u8(table[k] >> 8 * p);
  for (size_t k = 0; k < 64; ++k)
    order[k] = u8(k % 16 / kInLane * 4 * kInLane + k / 16 * kInLane + k % kInLane);
  size_t i = 0;
  for (; i + 64 <= n; i += 64) {
    const __m512i v = _mm512_permutexvar_epi8(load64(order), load64(levels + i));
    __m512i found[kSize];
    for (size_t p = 0; p < kSize; ++p) found[p] = permute(v, planes[p]);
    interleave<1>(found);
    for (size_t k = 0; k < kSize; ++k) store(out + i + k * 64 / kSize, found[k]);
  }
  return i;
}

// Where each byte of three vectors comes from, to sort 64 RGB pixels by channel and back.
struct RgbOrders {
  u8 split[3][64], merge[3][64];
  constexpr RgbOrders() : split(), merge() {
    for (int i = 0; i < 192; ++i)
      split[i % 3][i / 3] = u8(i), merge[i / 64][i % 64] = u8(i % 3 * 64 + i / 3);
  }
};
constexpr RgbOrders kRgb;

// Picks 64 of the 192 bytes.
HISTEQ_ICE_LAKE inline __m512i pick(const u8* places, __m512i a, __m512i b, __m512i c) {
  const __m512i at = load64(places);
  return _mm512_mask_permutexvar_epi8(_mm512_permutex2var_epi8(a, at, b), _mm512_movepi8_mask(at),
                                      at, c);
}

HISTEQ_ICE_LAKE inline size_t split_rgb(const u8* pixels, size_t n, u8* a, u8* b, u8* c) {
  u8* const to[] = {a, b, c};
  size_t i = 0;
  for (; i + 64 <= n; i += 64, pixels += 192) {
    prefetch(pixels, 1536, 192);
    const __m512i x = load64(pixels), y = load64(pixels + 64), z = load64(pixels + 128);
    for (int k = 0; k < 3; ++k) store(to[k] + i, pick(kRgb.split[k], x, y, z));
  }
  return i;
}

HISTEQ_ICE_LAKE inline size_t every_third(const u8* bytes, size_t n, u8* out) {
  size_t i = 0;  // the two bytes after the last one may not exist
  for (; i + 64 < n; i += 64, bytes += 192) {
    prefetch(bytes, 1536, 192);
    store(out + i, pick(kRgb.split[0], load64(bytes), load64(bytes + 64), load64(bytes + 128)));
  }
  return i;
}

HISTEQ_ICE_LAKE inline size_t merge_rgb(const u8* a, const u8* b, const u8* c, size_t n,
                                        u8* pixels) {
  size_t i = 0;
  for (; i + 64 <= n; i += 64, pixels += 192) {
    prefetch(pixels, 1536, 192);
    const __m512i x = load64(a + i), y = load64(b + i), z = load64(c + i);
    for (int k = 0; k < 3; ++k) store(pixels + 64 * k, pick(kRgb.merge[k], x, y, z));
  }
  return i;
}

// For each of a word's 64 bits, in how many of a vector's eight words it is set.
HISTEQ_ICE_LAKE inline __m512i count_bits(__m512i words) {
  constexpr i64 kFirst = 0x3830282018100800, kNext = 0x0101010101010101;  // each word's first byte
  const auto column = [](i64 k) { return kFirst + k * kNext; };
  const __m512i columns = _mm512_set_epi64(column(7), column(6), column(5), column(4), column(3),
                                           column(2), column(1), column(0));
  // Transposing first the bytes and then the bits leaves a bit's eight copies in one byte.
  const __m512i bytes = _mm512_permutexvar_epi8(columns, words);
  const __m512i diagonal = _mm512_set1_epi64(i64(0x8040201008040201));
  return _mm512_popcnt_epi8(_mm512_gf2p8affine_epi64_epi8(diagonal, bytes, 0));
}

// Adds two bits to each bit of `sum`, and returns the carries.
inline __m512i add_bits(__m512i& sum, __m512i a, __m512i b) {
  const __m512i carries = _mm512_ternarylogic_epi64(a, b, sum, 0xE8);
  sum = _mm512_ternarylogic_epi64(sum, a, b, 0x96);
  return carries;
}

// Adds 64 counts of a byte each, times 2^shift.
inline void add_counts(__m512i found, unsigned shift, u32* counts) {
  alignas(64) u8 bytes[64];
  store(bytes, found);
  for (size_t k = 0; k < 64; k += 16) {
    const __m512i wide = _mm512_cvtepu8_epi32(load<__m128i>(bytes + k));
    const __m512i scaled = _mm512_slli_epi32(wide, shift);
    store(counts + k, _mm512_add_epi32(load64(counts + k), scaled));
  }
}

// Counts the low six bits of whole vectors of bytes. Each byte becomes a word with that one bit
// set, and the words are added up bit by bit, in binary.
HISTEQ_ICE_LAKE inline void count_six_bits(const u8* bytes, size_t vectors, u32* counts) {
  const __m512i zero = _mm512_setzero_si512(), one = _mm512_set1_epi64(1);
  __m512i ones = zero, twos = zero, fours = zero;
  while (vectors) {
    __m512i eights = zero;
    for (int room = 31; room && vectors; --room, --vectors, bytes += 64) {
      const __m512i v = load64(bytes);
      const auto bit = [&](unsigned byte) {
        return _mm512_rolv_epi64(one, _mm512_srli_epi64(v, 8 * byte));
      };
      const auto four = [&](unsigned first) {
        const __m512i carries = add_bits(ones, bit(first), bit(first + 1));
        return add_bits(twos, carries, add_bits(ones, bit(first + 2), bit(first + 3)));
      };
      const __m512i carries = four(0);
      eights = _mm512_add_epi8(eights, count_bits(add_bits(fours, carries, four(4))));
    }
    add_counts(eights, 3, counts);
  }
  __m512i rest = count_bits(fours);
  rest = _mm512_add_epi8(_mm512_add_epi8(rest, rest), count_bits(twos));
  add_counts(_mm512_add_epi8(_mm512_add_epi8(rest, rest), count_bits(ones)), 0, counts);
}

// Counts bytes with no store per pixel: sorts them into the four quarters of the range, and
// counts each quarter in registers.
HISTEQ_ICE_LAKE inline void count(const u8* levels, const u8* counted, size_t n, u32* counts) {
  constexpr size_t kPiece = 4096;
  alignas(64) u8 quarters[4][kPiece + 64];
  for (size_t start = 0; start < n; start += kPiece) {
    const size_t stop = lesser(n, start + kPiece);
    if (n > kPiece && !counted &&
        !std::memcmp(levels + start, levels + start + 1, stop - start - 1)) {
      counts[levels[start]] += u32(stop - start);  // a plain background
      continue;
    }
    u8* ends[] = {quarters[0], quarters[1], quarters[2], quarters[3]};
    for (size_t i = start; i < stop; i += 64) {
      prefetch(levels + i, kPiece, 1);
      const __mmask64 lanes = first_lanes(stop - i);
      const __m512i v = _mm512_maskz_loadu_epi8(lanes, levels + i);
      const u64 high = _mm512_movepi8_mask(v), odd = _mm512_movepi8_mask(_mm512_add_epi8(v, v));
      u64 wanted = lanes;
      if (counted) {
        const __m512i flags = _mm512_maskz_loadu_epi8(lanes, counted + i);
        wanted = _mm512_test_epi8_mask(flags, flags);
      }
      const u64 lower = wanted & ~high, upper = wanted & high;
      const u64 chosen[] = {lower & ~odd, lower & odd, upper & ~odd, upper & odd};
      for (size_t q = 0; q < 4; ++q) {
        store(ends[q], _mm512_mask_compress_epi8(v, chosen[q], v));
        ends[q] += _mm_popcnt_u64(chosen[q]);
      }
    }
    for (size_t q = 0; q < 4; ++q) store(ends[q], _mm512_setzero_si512());
    for (size_t q = 0; q < 4; ++q) {
      const size_t size = ends[q] - quarters[q], vectors = (size + 63) / 64;
      if (!size) continue;
      count_six_bits(quarters[q], vectors, counts + 64 * q);
      counts[64 * q] -= u32(64 * vectors - size);  // the zeros that fill the last vector
    }
  }
}

}  // namespace ice_lake
}  // namespace
}  // namespace histeq
