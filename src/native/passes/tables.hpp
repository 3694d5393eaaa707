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

// Caps the counts, and deals the excess out to the levels with room, as scikit-image does.
inline void redistribute(i64* counts, size_t size, i64 limit) {
  i64 left = 0, open = 0;
  for (size_t k = 0; k < size; ++k) left += greater<i64>(counts[k] - limit, 0);
  const i64 each = left / i64(size);
  for (size_t k = 0; k < size; ++k) {
    const i64 kept = lesser(counts[k], limit), raised = kept + each;
    counts[k] = raised < limit - each ? raised : limit;
    left -= counts[k] - kept, open += counts[k] < limit;
  }
  for (size_t start = 0; left > 0 && open; start = (start + 1) % size)
    for (size_t k = start, stride = greater<i64>(open / left, 1); k < size; k += stride) {
      const bool room = counts[k] < limit;
      counts[k] += room, left -= room, open -= room && counts[k] == limit;
    }
}

// Shares a budget in proportion to the weights, as far as each share's limits allow. Each round
// settles some shares, and moves the others to the front.
inline void spend(double budget, const double* weights, const double* least, const double* most,
                  size_t n, double* spent) {
  Scratch numbers, indices;
  double* allowed = numbers.get<double>(5 * n);
  double *settled = allowed + n, *kept[] = {allowed + 2 * n, allowed + 3 * n, allowed + 4 * n};
  size_t* places = indices.get<size_t>(n);
  for (size_t i = 0; i < n; ++i) places[i] = i;
  while (n) {
    const double rate = budget / pairwise_sum(weights, n);
    for (size_t i = 0; i < n; ++i) allowed[i] = clamp(weights[i] * rate, least[i], most[i]);
    const double sign = pairwise_sum(allowed, n) < budget ? 1 : -1;
    size_t free = 0, done = 0;
    for (size_t i = 0; i < n; ++i) {
      const bool settles = sign * (weights[i] * rate - allowed[i]) > 0;
      spent[places[i]] = settled[done] = allowed[i], places[free] = places[i];
      kept[0][free] = weights[i], kept[1][free] = least[i], kept[2][free] = most[i];
      done += settles, free += !settles;
    }
    if (!done) return;
    budget -= pairwise_sum(settled, done);
    weights = kept[0], least = kept[1], most = kept[2], n = free;
  }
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

// Interpolates the given values at each cumulative share of the counts. Both rise, so one walk
// along them finds the neighbors, and the arithmetic then goes in vectors.
inline void match_quantiles(const i64* counts, size_t n, const i64* given_counts, const void* given,
                            Type type, size_t given_n, double* out) {
  i64 total = 0, given_total = 0;
  for (size_t i = 0; i < n; ++i) total += counts[i];
  for (size_t j = 0; j < given_n; ++j) given_total += given_counts[j];
  visit_any({const_cast<void*>(given), type}, [&](const auto* values) {
    size_t above = 0;  // the first given value whose share is greater, or else the last
    i64 passed = 0, given_passed = given_counts[0];
    const double all = double(total), given_all = double(given_total);
    for (size_t at = 0; at < n; at += kBatch) {
      const size_t m = lesser(kBatch, n - at);
      double sums[kBatch], lows[kBatch], highs[kBatch], from[kBatch], to[kBatch];
      for (size_t i = 0; i < m; ++i) {
        sums[i] = double(passed += counts[at + i]);
        while (double(given_passed) * all <= sums[i] * given_all && above + 1 < given_n)
          given_passed += given_counts[++above];
        lows[i] = double(given_passed - given_counts[above]), highs[i] = double(given_passed);
        from[i] = double(values[above - (above > 0)]), to[i] = double(values[above]);
      }
      double* __restrict results = out + at;
      for (size_t i = 0; i < m; ++i) {
        const double share = sums[i] / all, low = lows[i] / given_all, high = highs[i] / given_all;
        const double first = from[i], last = to[i];
        const double between = (last - first) / (high - low) * (share - low) + first;
        const double inside = share <= low ? first : between;
        results[i] = high <= share ? last : inside;
      }
    }
  });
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
