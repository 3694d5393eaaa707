// For each pixel, the sum of |pixel - neighbor| + 1 over a square window.
// Neighbors outside the image, and pairs with a pixel that is not counted, add nothing.
#pragma once

#include "../basics.hpp"

namespace histeq {
namespace {

template <class Level, class Sum>
void add_differences(const Level* a, const Level* b, const u8* counted_a, const u8* counted_b,
                     size_t n, Sum* __restrict sums) {
  const auto term = [&](size_t i) {
    return Sum(Level(greater(a[i], b[i]) - lesser(a[i], b[i])) + 1);
  };
  if (counted_a)
    for (size_t i = 0; i < n; ++i)
      sums[i] += term(i) & Sum(-Sum(lesser(counted_a[i], counted_b[i]) > 0));
  else
    for (size_t i = 0; i < n; ++i) sums[i] += term(i);
}

inline void contrast(Picture picture, size_t radius, u32* out) {
  const size_t width = picture.columns;
  const auto chosen = [&](size_t at) { return picture.counted ? picture.counted + at : nullptr; };
  Scratch scratch;
  visit<u8, u16>({const_cast<void*>(picture.levels), picture.type}, [&](const auto* from) {
    // For bytes, the sum over some rows of a window fits 16 bits, which is twice as fast.
    using Sum = std::conditional_t<sizeof *from == 1, u16, u32>;
    const size_t rows_that_fit = (Sum(-1) >> 8 * sizeof *from) / (2 * radius + 1);
    Sum* sums = scratch.zeros<Sum>(width + 1);
    const auto add = [&](size_t at, size_t other, size_t n, Sum* to) {
      add_differences(from + at, from + other, chosen(at), chosen(other), n, to);
    };
    for (size_t y = 0; y < picture.rows; ++y, out += width) {
      for (size_t x = 0; x < width; ++x) out[x] = 0;
      const size_t first = y - lesser(y, radius), stop = lesser(y + radius + 1, picture.rows);
      for (size_t row = first; row < stop; ++row) {
        for (size_t step = 0; step <= radius && step < width; ++step) {
          add(y * width, row * width + step, width - step, sums);
          if (step) add(y * width + step, row * width, width - step, sums + step);
        }
        if (row + 1 < stop && (row + 1 - first) % rows_that_fit) continue;
        for (size_t x = 0; x < width; ++x) out[x] += sums[x], sums[x] = 0;
      }
    }
  });
}

}  // namespace
}  // namespace histeq
