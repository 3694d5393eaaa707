#pragma once

#include <arm_neon.h>

#include "../basics.hpp"

namespace histeq {
namespace {
namespace vector {

// Each look-up covers 64 entries, and leaves the pixels whose index lies outside them alone.
inline size_t lookup_bytes(const u8* levels, size_t n, const u8* table, u8* out) {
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

inline size_t split_rgb(const u8* pixels, size_t n, Channels& strip) {
  size_t i = 0;
  for (; i + 16 <= n; i += 16) {
    const uint8x16x3_t v = vld3q_u8(pixels + 3 * i);
    for (int k = 0; k < 3; ++k) vst1q_u8(strip.of[k] + i, v.val[k]);
  }
  return i;
}

inline size_t merge_rgb(const Channels& strip, size_t n, u8* pixels) {
  size_t i = 0;
  for (; i + 16 <= n; i += 16) {
    uint8x16x3_t v;
    for (int k = 0; k < 3; ++k) v.val[k] = vld1q_u8(strip.of[k] + i);
    vst3q_u8(pixels + 3 * i, v);
  }
  return i;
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

template <size_t Stride>
size_t brightness(const u8* pixels, size_t n, Weights w, u8* out) {
  size_t i = 0;
  for (; w.of[1] && i + 8 <= n; i += 8) {
    const auto v = [from = pixels + Stride * i] {
      if constexpr (Stride == 3)
        return vld3_u8(from);
      else
        return vld4_u8(from);
    }();
    uint32x4_t low = vdupq_n_u32(0), high = low;
    for (int k = 0; k < 3; ++k) {
      const uint16x8_t channel = vmovl_u8(v.val[k]);
      low = vmlal_n_u16(low, vget_low_u16(channel), u16(w.of[k]));
      high = vmlal_high_n_u16(high, channel, u16(w.of[k]));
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

inline size_t running_sum(const u32* counts, size_t n, u32& total, u32* sums) {
  const uint32x4_t zero = vdupq_n_u32(0);
  uint32x4_t carry = vdupq_n_u32(total);
  size_t i = 0;
  for (; i + 4 <= n; i += 4) {
    uint32x4_t v = vld1q_u32(counts + i);
    v += vextq_u32(zero, v, 3);
    v += vextq_u32(zero, v, 2);
    vst1q_u32(sums + i, v + carry);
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
