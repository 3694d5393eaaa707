// Blurring a plane row by row, while only its last few rows are kept.
#pragma once

#include "../basics.hpp"

namespace histeq {
namespace {

// The last rows of a plane of floats. Beyond the plane, its first and last row repeat.
template <size_t Kept>
class RecentRows {
 public:
  static constexpr size_t kPad = 16;  // floats that may be used before and after a row

  // Whatever is read before it is written is zero, or was written for an earlier plane.
  void begin(size_t plane_rows, size_t columns) {
    last = ptrdiff_t(plane_rows) - 1, stride = (columns + 15) / 16 * 16 + 2 * kPad;
    if (Kept * stride > size) data = memory.zeros<float>(size = Kept * stride) + kPad;
  }

  float* operator[](ptrdiff_t y) const {
    return data + u32(clamp<ptrdiff_t>(y, 0, last)) % Kept * stride;
  }

 private:
  Scratch memory;
  float* data = nullptr;
  size_t stride = 0, size = 0;
  ptrdiff_t last = 0;
};

// Averages nine pixels with the weights 1, 2, 1 along each axis, leaving out those not counted.
class Blur {
 public:
  void begin(size_t rows, size_t columns) {
    n = columns, last_absent = -kKept;
    counted.begin(rows, columns), sums.begin(2, columns);
  }

  // Notes which pixels of the next row are counted: all, if there are no flags.
  void count(ptrdiff_t y, const u8* flags, size_t start, size_t size) {
    float* __restrict to = counted[y] + start;
    if (!flags) {
      for (size_t x = 0; x < size; ++x) to[x] = 1;
      return;
    }
    for (size_t x = 0; x < size; ++x) to[x] = flags[x] ? 1.0f : 0.0f;
    last_absent = y;
  }

  // Returns a recent row's flags as 0 and 1, or null if all pixels near it are counted.
  const float* weights(ptrdiff_t y) const { return y - last_absent > 2 ? nullptr : counted[y]; }

  template <int Step, size_t Kept>
  void row(const RecentRows<Kept>& from, ptrdiff_t y, float* __restrict out) {
    const size_t n = this->n;
    const float *above = from[y - Step], *own = from[y], *below = from[y + Step];
    float* __restrict sum = sums[0];
    if (!weights(y)) {
      for (size_t x = 0; x < n; ++x) sum[x] = weigh(above[x], own[x], below[x]);
      repeat_ends(sum);
      for (size_t x = 0; x < n; ++x) out[x] = across<Step>(sum + x) * (1.0f / 16);
      return;
    }
    const float *a = counted[y - Step], *b = counted[y], *c = counted[y + Step];
    float* __restrict total = sums[1];
    for (size_t x = 0; x < n; ++x) sum[x] = weigh(above[x] * a[x], own[x] * b[x], below[x] * c[x]);
    for (size_t x = 0; x < n; ++x) total[x] = weigh(a[x], b[x], c[x]);
    repeat_ends(sum), repeat_ends(total);
    const float one = bound(1.0f);
    for (size_t x = 0; x < n; ++x)
      out[x] = across<Step>(sum + x) / greater(across<Step>(total + x), one);
  }

  static float weigh(float before, float own, float after) {
    return (before + after) + (own + own);
  }

 private:
  static constexpr ptrdiff_t kKept = 8;
  RecentRows<kKept> counted;
  RecentRows<2> sums;
  size_t n = 0;
  ptrdiff_t last_absent = 0;

  template <int Step>
  static float across(const float* at) {
    return weigh(at[-Step], at[0], at[Step]);
  }

  void repeat_ends(float* row) const {
    row[-2] = row[-1] = row[0], row[n + 1] = row[n] = row[n - 1];
  }
};

// A plane, blurred once and twice. Their differences are its fine and its coarse band.
struct Bands {
  // Up to six rows after a row is read. It is blurred once a row later, and twice three rows later.
  RecentRows<7> values;
  RecentRows<6> once;
  RecentRows<4> twice;

  void begin(size_t rows, size_t columns) {
    values.begin(rows, columns), once.begin(rows, columns), twice.begin(rows, columns);
  }
};

}  // namespace
}  // namespace histeq
