// Counting levels.
#pragma once

#include "../vector/select.hpp"

namespace histeq {
namespace {

// Private 32-bit tables are emptied into the 64-bit counts at least this often.
constexpr size_t kFlush = size_t{1} << 30;

// 65,536 counters for this thread, which every user leaves at zero.
inline u32* wide_table() {
  struct Zeroed : Buffer<u32> {
    Zeroed() : Buffer(65536) { std::memset(data, 0, 65536 * sizeof(u32)); }
  };
  thread_local Zeroed table;
  return table.data;
}

template <class Level, class Count>
void count_plainly(const Level* levels, const u8* counted, size_t n, Count* counts, size_t top) {
  size_t i = 0;
  for (; !counted && i + 4 <= n; i += 4) {  // loads first, so that they do not wait for the stores
    size_t four[4];
    for (int k = 0; k < 4; ++k) four[k] = opaque(lesser<size_t>(levels[i + k], top));
    for (int k = 0; k < 4; ++k) ++counts[four[k]];
  }
  for (; i < n; ++i) counts[lesser<size_t>(levels[i], top)] += !counted || counted[i];
}

// Eight tables, so that a run of equal pixels does not wait on one counter.
struct ByteTables {
  u32 table[8][256 + 8] = {};

  void add(const u8* levels, const u8* counted, size_t n) {
    size_t i = 0;
    for (; counted && i + 8 <= n; i += 8) {
      const u64 word = load<u64>(levels + i), chosen = load<u64>(counted + i);
      for (int k = 0; k < 8; ++k) table[k][opaque(u8(word >> 8 * k))] += u8(chosen >> 8 * k) != 0;
    }
    for (; !counted && i + 16 <= n; i += 16) {
      const u64 word[2] = {load<u64>(levels + i), load<u64>(levels + i + 8)};
      for (int k = 0; k < 16; ++k) ++table[k % 8][opaque(u8(word[k / 8] >> 8 * (k % 8)))];
    }
    count_plainly(levels + i, counted ? counted + i : nullptr, n - i, table[0], 255);
  }

  template <class Count>
  void empty_into(Count* counts) const {
    for (int level = 0; level < 256; ++level)
      for (int k = 0; k < 8; ++k) counts[level] += table[k][level];
  }
};

// Counts 16-bit words from four distant places at once, which seldom hit the same counter.
// Returns the number of words done.
inline size_t count_words(const u8* bytes, size_t n, u32* table) {
  const size_t quarter = n / 16 * 8;
  for (size_t i = 0; i < quarter; i += 8) {
    u64 word[4];
    for (int s = 0; s < 4; ++s) word[s] = load<u64>(bytes + s * quarter + i);
    if (word[0] == word[1] && word[0] == word[2] && word[0] == word[3]) {
      for (int k = 0; k < 64; k += 16) table[u16(word[0] >> k)] += 4;
      continue;
    }
    for (int k = 0; k < 64; k += 16)
      for (int s = 0; s < 4; ++s) ++table[opaque(u16(word[s] >> k))];
  }
  return 2 * quarter;
}

// Counting bytes in pairs halves the increments, which bound the speed. Neighbors are alike, so
// the pairs in use stay in the first cache. The counts are the table's row and column sums.
inline void count_levels(const u8* levels, const u8* counted, size_t n, i64* counts) {
  if (counted || n < 65536) {
    ByteTables tables;
    tables.add(levels, counted, n);
    return tables.empty_into(counts);
  }
  u32* pairs = wide_table();
  const size_t done = 2 * count_words(levels, n / 2, pairs);
  u32 columns[256] = {};
  for (int row = 0; row < 256; ++row, pairs += 256) {
    u32 sum = 0;
    for (int k = 0; k < 256; ++k) sum += pairs[k], columns[k] += pairs[k], pairs[k] = 0;
    counts[row] += sum;
  }
  for (int k = 0; k < 256; ++k) counts[k] += columns[k];
  count_plainly(levels + done, nullptr, n - done, counts, 255);
}

inline void count_levels(const u16* levels, const u8* counted, size_t n, i64* counts) {
  size_t done = 0;
  if (!counted && n >= 4 * 65536) {
    u32* table = wide_table();
    done = count_words(reinterpret_cast<const u8*>(levels), n, table);
    for (size_t k = 0; k < 65536; ++k) counts[k] += table[k], table[k] = 0;
  }
  count_plainly(levels + done, counted, n - done, counts, 65535);
}

inline void count(Array levels, const u8* counted, size_t n, i64* counts) {
  visit<u8, u16>(levels, [&](const auto* from) {
    for (size_t i = 0; i < n; i += kFlush)
      count_levels(from + i, counted ? counted + i : nullptr, lesser(kFlush, n - i), counts);
  });
}

inline void count_weighted(Array levels, const u32* weights, size_t n, i64* counts) {
  visit<u8, u16>(levels, [&](const auto* from) {
    for (size_t i = 0; i < n; ++i) counts[from[i]] += weights[i];
  });
}

inline void count_tiles(Array levels, const u8* counted, Shape shape, Runs runs, u32* counts,
                        size_t size) {
  for (size_t tile = 0; tile < runs.count; ++tile, counts += size) {
    const size_t start = runs.starts[tile], n = runs.stops[tile] - start;
    const auto each_row = [&](const auto* from, auto add) {
      for (size_t row = 0, at = start; row < shape.rows; ++row, at += shape.columns) {
        if (row + 2 < shape.rows) prefetch(from + at + 2 * shape.columns, n * sizeof *from);
        add(from + at, counted ? counted + at : nullptr);
      }
    };
    if (levels.type == Type::u8 && size == 256 && n * shape.rows >= 2048) {
      ByteTables tables;
      each_row(static_cast<const u8*>(levels.data),
               [&](const u8* row, const u8* chosen) { tables.add(row, chosen, n); });
      tables.empty_into(counts);
      continue;
    }
    visit<u8, u16>(levels, [&](const auto* from) {
      each_row(from, [&](const auto* row, const u8* chosen) {
        count_plainly(row, chosen, n, counts, size - 1);
      });
    });
  }
}

// Scaled running sums. A 16-bit tile has more levels than pixels, so this too is a pixel-sized job.
inline void cumulate(const u32* counts, size_t n, float scale, u16* table) {
  u32 total = 0, sums[kStrip];
  float scaled[kStrip];
  for (size_t at = 0; at < n; at += kStrip) {
    const size_t m = lesser(kStrip, n - at);
    for (size_t i = vector::running_sum(counts + at, m, total, sums); i < m; ++i)
      sums[i] = total += counts[at + i];
    for (size_t i = 0; i < m; ++i) scaled[i] = float(i32(sums[i])) * scale;
    round_floats(scaled, m, table + at);
  }
}

}  // namespace
}  // namespace histeq
