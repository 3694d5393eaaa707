// The steps of the NEON backend.
#pragma once

#include <arm_neon.h>

#include "none.hpp"

namespace histeq {
namespace {
namespace vector {

using namespace none;
using none::look_up;

// Each look-up covers 64 entries, and leaves the pixels whose index lies outside them alone.
inline size_t look_up(const u8* levels, size_t n, const u8* table, u8* out) {
  const uint8x16x4_t first = vld1q_u8_x4(table), second = vld1q_u8_x4(table + 64),
                     third = vld1q_u8_x4(table + 128), fourth = vld1q_u8_x4(table + 192);
  size_t i = 0;
  for (; i + 16 <= n; i += 16) {
    const uint8x16_t v = vld1q_u8(levels + i);
    uint8x16_t found = vqtbl4q_u8(first, v);
    found = vqtbx4q_u8(found, second, veorq_u8(v, vdupq_n_u8(64)));
    found = vqtbx4q_u8(found, third, veorq_u8(v, vdupq_n_u8(128)));
    vst1q_u8(out + i, vqtbx4q_u8(found, fourth, veorq_u8(v, vdupq_n_u8(192))));
  }
  return i;
}

inline size_t split_rgb(const u8* pixels, size_t n, u8* a, u8* b, u8* c) {
  size_t i = 0;
  for (; i + 16 <= n; i += 16) {
    const uint8x16x3_t v = vld3q_u8(pixels + 3 * i);
    vst1q_u8(a + i, v.val[0]), vst1q_u8(b + i, v.val[1]), vst1q_u8(c + i, v.val[2]);
  }
  return i;
}

inline size_t every_third(const u8* bytes, size_t n, u8* out) {
  size_t i = 0;  // the two bytes after the last one may not exist
  for (; i + 16 < n; i += 16) vst1q_u8(out + i, vld3q_u8(bytes + 3 * i).val[0]);
  return i;
}

inline size_t merge_rgb(const u8* a, const u8* b, const u8* c, size_t n, u8* pixels) {
  size_t i = 0;
  for (; i + 16 <= n; i += 16) {
    const uint8x16x3_t v = {{vld1q_u8(a + i), vld1q_u8(b + i), vld1q_u8(c + i)}};
    vst3q_u8(pixels + 3 * i, v);
  }
  return i;
}

// Interleaves the first or the second halves of two vectors.
template <size_t Size, bool Second>
uint8x16_t interleave(uint8x16_t a, uint8x16_t b) {
  const uint16x8_t a2 = vreinterpretq_u16_u8(a), b2 = vreinterpretq_u16_u8(b);
  const uint32x4_t a4 = vreinterpretq_u32_u8(a), b4 = vreinterpretq_u32_u8(b);
  const uint64x2_t a8 = vreinterpretq_u64_u8(a), b8 = vreinterpretq_u64_u8(b);
  if (Size == 1) return Second ? vzip2q_u8(a, b) : vzip1q_u8(a, b);
  if (Size == 2) return vreinterpretq_u8_u16(Second ? vzip2q_u16(a2, b2) : vzip1q_u16(a2, b2));
  if (Size == 4) return vreinterpretq_u8_u32(Second ? vzip2q_u32(a4, b4) : vzip1q_u32(a4, b4));
  return vreinterpretq_u8_u64(Second ? vzip2q_u64(a8, b8) : vzip1q_u64(a8, b8));
}

// Writes the rows of a block whose columns are contiguous, a square at a time. The last ones
// overlap. Returns false if the block is too small.
template <class T>
bool transpose(const char* from, ptrdiff_t stride, size_t rows, size_t columns, T* out) {
  constexpr size_t N = 16 / sizeof(T);
  if (rows < N || columns < N) return false;
  for (size_t next_x = 0; next_x < columns; next_x += N)
    for (size_t next_y = 0; next_y < rows; next_y += N) {
      const size_t x = lesser(next_x, columns - N), y = lesser(next_y, rows - N);
      uint8x16_t v[N], next[N];
      for (size_t k = 0; k < N; ++k)
        v[k] = load<uint8x16_t>(from + ptrdiff_t(x + k) * stride + y * sizeof(T));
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

// Divides in place, rounding down. Floats are exact for divisors up to 255.
inline size_t divide(u16* values, const u16* divisors, size_t n) {
  const auto floats = [](const u16* from) { return vcvtq_f32_u32(vmovl_u16(vld1_u16(from))); };
  size_t i = 0;
  for (; i + 4 <= n; i += 4)
    vst1_u16(values + i, vmovn_u32(vcvtq_u32_f32(floats(values + i) / floats(divisors + i))));
  return i;
}

template <class Out>
size_t round_floats(const float* values, size_t n, Out* out) {
  size_t i = 0;
  for (; i + 8 <= n; i += 8) {
    const auto four = [&](size_t at) { return vqmovn_u32(vcvtnq_u32_f32(vld1q_f32(values + at))); };
    const uint16x8_t words = vcombine_u16(four(i), four(i + 4));
    if constexpr (sizeof(Out) == 2)
      vst1q_u16(out + i, words);
    else
      vst1_u8(out + i, vqmovn_u16(words));
  }
  return i;
}

inline size_t luma(const u8* a, const u8* b, const u8* c, size_t n, const u32* w, u8* out) {
  const u8* const from[] = {a, b, c};
  size_t i = 0;
  for (; i + 8 <= n; i += 8) {
    uint32x4_t low = vdupq_n_u32(0), high = low;
    for (int k = 0; k < 3; ++k) {
      const uint16x8_t channel = vmovl_u8(vld1_u8(from[k] + i));
      low = vmlal_n_u16(low, vget_low_u16(channel), u16(w[k]));
      high = vmlal_high_n_u16(high, channel, u16(w[k]));
    }
    vst1_u8(out + i, vmovn_u16(vrshrn_high_n_u32(vrshrn_n_u32(low, 15), high, 15)));
  }
  return i;
}

// Replaces positions by the table's values there. One load fetches both ends of a step.
inline size_t read_between(const double* table, const i32* levels, size_t n, double* x) {
  size_t i = 0;
  for (; i + 2 <= n; i += 2) {
    const float64x2_t a = vld1q_f64(table + levels[i]), b = vld1q_f64(table + levels[i + 1]);
    const float64x2_t low = vzip1q_f64(a, b), high = vzip2q_f64(a, b), at = vld1q_f64(x + i);
    vst1q_f64(x + i, vminq_f64(low + (high - low) * (at - vrndq_f64(at)), high));
  }
  return i;
}

// Writes the running sums of the counts, with `each` added to every one, times `gain`.
inline size_t cumulate(const u32* counts, size_t n, u32 each, float gain, u32& total, u16* out) {
  const uint32x4_t zero = vdupq_n_u32(0);
  uint32x4_t carry = vdupq_n_u32(total);
  size_t i = 0;
  for (; i + 4 <= n; i += 4) {
    uint32x4_t v = vld1q_u32(counts + i) + each;
    v += vextq_u32(zero, v, 3);
    v += vextq_u32(zero, v, 2);
    vst1_u16(out + i, vqmovn_u32(vcvtnq_u32_f32(vcvtq_f32_u32(v + carry) * gain)));
    carry += vdupq_laneq_u32(v, 3);
  }
  total = vgetq_lane_u32(carry, 0);
  return i;
}

// One load fetches all four tiles' entries for a pixel; a transpose then sorts them by tile.
template <class Level, class Out>
size_t mix_quads(const Level* levels, size_t n, const Quad* quads, QuadWeights w, Out* out) {
  size_t i = 0;
  for (; i + 4 <= n; i += 4) {
    const auto fetch = [&](size_t k) { return vld1q_f32(&quads[levels[i + k]].top_left); };
    const float32x4x2_t ac = vzipq_f32(fetch(0), fetch(2)), bd = vzipq_f32(fetch(1), fetch(3));
    const float32x4_t left = vld1q_f32(w.left + i), right = vld1q_f32(w.right + i);
    const auto across = [&](int row) {
      const float32x4x2_t sides = vzipq_f32(ac.val[row], bd.val[row]);
      return sides.val[0] * left + sides.val[1] * right;
    };
    const float32x4_t mixed = across(0) * w.top + across(1) * w.bottom;
    const uint16x4_t words = vqmovn_u32(vcvtnq_u32_f32(mixed));
    const uint8x8_t bytes = vqmovn_u16(vcombine_u16(words, words));
    if constexpr (sizeof(Out) == 4) vst1q_f32(out + i, mixed);
    if constexpr (sizeof(Out) == 2) vst1_u16(out + i, words);
    if constexpr (sizeof(Out) == 1) std::memcpy(out + i, &bytes, 4);
  }
  return i;
}

}  // namespace vector
}  // namespace
}  // namespace histeq
