// Passes over tables. Small images and tiles have more levels than pixels.
#pragma once

#include "../basics.hpp"

namespace histeq {
namespace {

// The number of occupied levels, up to two.
inline size_t occupied(const void* counts, Type type, size_t size) {
  size_t found = 0;
  visit<u32, i64, double>({const_cast<void*>(counts), type}, [&](const auto* row) {
    for (size_t at = 0; at < size && found < 2; at += 32)
      for (size_t i = at; i < lesser(at + 32, size); ++i) found += row[i] != 0;
  });
  return lesser<size_t>(found, 2);
}

// Adds in NumPy's order, and so with its rounding.
inline double pairwise_sum(const double* x, size_t n) {
  if (n > 128) {
    const size_t half = n / 16 * 8;
    return pairwise_sum(x, half) + pairwise_sum(x + half, n - half);
  }
  double r[8] = {};
  size_t i = 0;
  for (; i + 8 <= n; i = opaque(i + 8))
    for (size_t k = 0; k < 8; ++k) r[k] += x[i + k];
  double sum = ((r[0] + r[1]) + (r[2] + r[3])) + ((r[4] + r[5]) + (r[6] + r[7]));
  for (; i < n; ++i) sum += x[i];
  return sum;
}

// Exact up to 2^52, and unlike a cast, in vectors on every CPU.
inline double to_double(u64 count) {
  const u64 bits = count | 0x4330000000000000;
  return load<double>(&bits) - 0x1p52;
}

// Caps each of 256 bands at `limit` times its even share, and spreads the excess over all levels.
inline void clip(const void* counts, Type type, size_t rows, size_t size, double limit,
                 double* out) {
  const size_t bands = lesser<size_t>(size, 256);
  size_t starts[257];
  double caps[256], totals[256], kept[256], excess[256];
  for (size_t b = 0; b <= bands; ++b) starts[b] = size > bands ? (b * size + 255) / 256 : b;
  for (size_t b = 0; b < bands; ++b) caps[b] = limit * i32(starts[b + 1] - starts[b]) / size;
  visit<u32, i64>({const_cast<void*>(counts), type}, [&](const auto* from) {
    for (double* __restrict to = out; rows--; from += size, to += size) {
      u64 pixels = 0;
      for (size_t k = 0; k < size; ++k) pixels += from[k], to[k] = to_double(from[k]);
      for (size_t b = 0; size > bands && b < bands; ++b) {
        totals[b] = 0;
        for (size_t k = starts[b]; k < starts[b + 1]; ++k) totals[b] += to[k];
      }
      const double* total = size > bands ? totals : to;
      for (size_t b = 0; b < bands; ++b)
        kept[b] = lesser(total[b], double(pixels) * caps[b]), excess[b] = total[b] - kept[b];
      const double each = pairwise_sum(excess, bands) / size;
      if (size == bands) {
        for (size_t k = 0; k < size; ++k) to[k] = kept[k] + each;
        continue;
      }
      for (size_t b = 0; b < bands; ++b) kept[b] /= totals[b] > 0 ? totals[b] : 1;
      for (size_t b = 0; b < bands; ++b)
        for (size_t k = starts[b]; k < starts[b + 1]; ++k) to[k] = to[k] * kept[b] + each;
    }
  });
}

// Each addition waits for the last, so several rows go side by side.
template <size_t Rows, class Weight>
void running_sums(const Weight* weights, size_t size, double* __restrict out) {
  double sums[Rows] = {};
  for (size_t k = 0; k < size; k = opaque(k + 1))
    for (size_t r = 0; r < Rows; ++r) out[r * size + k] = sums[r] += double(weights[r * size + k]);
}

// Spreads each row's levels from `low` to `high` by their cumulative weight, or evenly if none.
inline void cumulate(const void* weights, Type type, size_t rows, size_t size, double low,
                     double high, double* out) {
  const double width = high - low;
  for (size_t row = 0, step; row < rows; row += step) {
    step = rows - row >= 4 ? 4 : 1;
    visit<i64, double>(Array{const_cast<void*>(weights), type} + row * size, [&](const auto* from) {
      step == 4 ? running_sums<4>(from, size, out) : running_sums<1>(from, size, out);
    });
    for (size_t r = 0; r < step; ++r, out += size) {
      const double total = out[size - 1], even = size > 1 ? width / double(size - 1) : 0;
      if (total > 0) {
        for (size_t k = 0; k < size; ++k) out[k] = out[k] / total * width + low;
      } else {
        for (size_t k = 0; k < size; ++k) out[k] = double(k) * even + low;
        if (size > 1) out[size - 1] = high;
      }
    }
  }
}

// Divides a row by `top`. Given its counts, the level above a run of occupied ones gets the share
// of the last of them.
inline void to_shares(double* row, size_t size, double top, const void* counts, Type type) {
  for (size_t k = 0; k < size; ++k) row[k] /= top;
  if (!counts) return;
  visit<u32, i64, double>({const_cast<void*>(counts), type}, [&](const auto* found) {
    for (size_t k = size; k-- > 1;) row[k] = row[k - ((found[k - 1] > 0) & !(found[k] > 0))];
  });
}

}  // namespace
}  // namespace histeq
