// For each pixel, the sum of |pixel - neighbor| + 1 over a square window.
// Neighbors outside the image, and pairs with a pixel that is not counted, add nothing.
#pragma once

#include "../basics.hpp"

namespace histeq {
namespace {

template <class Level>
void add_differences(const Level* a, const Level* b, const u8* counted_a, const u8* counted_b,
                     size_t n, u32* __restrict sums) {
  const auto term = [&](size_t i) {
    return u32(Level(greater(a[i], b[i]) - lesser(a[i], b[i]))) + 1;
  };
  if (counted_a)
    for (size_t i = 0; i < n; ++i)
      sums[i] += term(i) & -u32(lesser(counted_a[i], counted_b[i]) > 0);
  else
    for (size_t i = 0; i < n; ++i) sums[i] += term(i);
}

inline void contrast(Picture picture, size_t radius, u32* out) {
  const size_t width = picture.columns;
  const u8* counted = picture.counted;
  const auto chosen = [&](size_t at) { return counted ? counted + at : nullptr; };
  visit<u8, u16>({const_cast<void*>(picture.levels), picture.type}, [&](const auto* from) {
    const auto add = [&](size_t at, size_t other, size_t n) {
      add_differences(from + at, from + other, chosen(at), chosen(other), n, out + at);
    };
    for (size_t y = 0; y < picture.rows; ++y) {
      for (size_t x = 0; x < width; ++x) out[y * width + x] = 0;
      for (size_t row = y - lesser(y, radius); row <= y + radius && row < picture.rows; ++row)
        for (size_t step = 0; step <= radius && step < width; ++step) {
          add(y * width, row * width + step, width - step);
          if (step) add(y * width + step, row * width, width - step);
        }
    }
  });
}

}  // namespace
}  // namespace histeq
