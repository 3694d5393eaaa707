// The histograms of the windows around a row of pixels, as that row moves down.
//
// They are held as differences: each window's counts, less those of the window to its left. A
// pixel then changes two entries as it enters and two as it leaves, however large the windows are,
// and a running sum along the row gives each histogram.
#pragma once

#include "../vector/select.hpp"

namespace histeq {
namespace {

// `Count` holds the number of pixels in a window. Differences wrap around, and their sums do not.
template <class Count>
class Slider {
 public:
  static constexpr size_t kCapacity = 1024 / sizeof(Count);  // windows, which fit the second cache

  // Starts afresh, with `n` empty windows that are `width` wide.
  void begin(size_t n, size_t width) {
    this->n = n, this->width = width;
    first = memory.zeros<Count>((kCopies + n) * kWindowRow), steps = first + kCopies * kWindowRow;
  }

  // Adds a row of `n + width - 1` bins so many times.
  void add(const u16* bins, Count times) {
    each_entry([=](Count* counts, size_t i, Count sign) { counts[bins[i]] += u32(sign) * times; });
  }

  // Adds one such row, and takes out another.
  void replace(const u16* leaving, const u16* entering) {
    each_entry([=](Count* counts, size_t i, Count sign) {
      counts[entering[i]] += sign, counts[leaving[i]] -= sign;
    });
  }

  // Writes how many pixels of each window are not counted.
  void count_absent(Count* absent) const {
    Count sum = 0;
    for (size_t copy = 0; copy < kCopies; ++copy) sum += first[copy * kWindowRow + kAbsent];
    for (size_t x = 0; x < n; ++x) absent[x] = sum += steps[x * kWindowRow + kAbsent];
  }

  // Caps each window's counts, and sums them: all, those below its pixel's bin, and that bin's.
  void sum(const u8* bins, const Count* caps, CappedSums<Count> sums) const {
    alignas(64) Count counts[kWindowBins] = {};
    for (size_t copy = 0; copy < kCopies; ++copy)
      for (size_t k = 0; k < kWindowBins; ++k) counts[k] += first[copy * kWindowRow + k];
    for (size_t x = vector::slide(counts, steps, n, bins, caps, sums); x < n; ++x) {
      const Count *step = steps + x * kWindowRow, cap = caps[x], bin = bins[x];
      Count all = 0, below = 0;
      for (Count k = 0; k < kWindowBins; ++k) {
        const Count capped = lesser(counts[k] += step[k], cap);
        all += capped, below += k < bin ? capped : 0;
      }
      sums.all[x] = all, sums.below[x] = below, sums.own[x] = lesser(counts[bin], cap);
    }
  }

 private:
  // The first window is counted in several copies, so that a run of equal pixels does not stall.
  static constexpr size_t kCopies = 4;
  size_t n = 0, width = 0;
  Count *first = nullptr, *steps = nullptr;
  Scratch memory;

  // Calls `change(counts, i, sign)` wherever the i-th pixel of a row is counted, or taken off.
  template <class Change>
  void each_entry(Change change) const {
    for (size_t i = 0, m = width; i < m; ++i) change(first + i % kCopies * kWindowRow, i, 1);
    Count* step = steps + kWindowRow;
    for (size_t left = 0, right = width, m = n - 1; left < m; step += kWindowRow)
      change(step, right++, 1), change(step, left++, Count(-1));
  }
};

}  // namespace
}  // namespace histeq
