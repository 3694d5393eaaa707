// Counting strips of levels. What bounds it is increments that wait for the same counter.
#pragma once

#include "levels.hpp"

namespace histeq {
namespace {

// Counts 16-bit words from four distant places at once, which seldom hit the same counter.
// Returns the number of words done.
inline size_t count_words(const u8* bytes, size_t n, u32* table) {
  const size_t quarter = n / 16 * 8;
  for (size_t i = 0; i < quarter; i += 8) {
    prefetch(bytes + 4 * i, kStripBytes, 1);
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

// Counts up to 2^32 pixels at a time.
class Counter {
 public:
  // Starts afresh, for about so many pixels.
  void begin(size_t levels, size_t pixels) {
    size = levels, bytes = level_type(levels) == Type::u8, any_skipped = false;
    in_registers = bytes && pixels >= 256 && vector::can_count();
    tables = !bytes || in_registers || pixels < 256 ? 1 : pixels < 8192 ? 4 : 8;
    counts = own.zeros<u32>(bytes ? tables * kPitch : size);
    // Counting bytes in pairs halves the increments. Neighbors are alike, so the pairs in use stay
    // in the first cache.
    pairs = tables > 1 && pixels >= kWorthPairs ? own_pairs.zeros<u32>(65536) : nullptr;
  }

  void add(Array levels, const u8* counted, size_t n) {
    if (in_registers) return vector::count(static_cast<u8*>(levels.data), counted, n, counts);
    visit<u8, u16>(levels, [&](const auto* from) {
      add(counted ? with_stand_ins(from, counted, n) : from, n);
    });
  }

  // Returns the counts, which the caller may change.
  u32* finish() {
    u32* __restrict sums = counts;
    if (tables == 4) add_tables<4>();
    if (tables == 8) add_tables<8>();
    for (size_t row = 0; pairs && row < 256; ++row) {
      u32 sum = 0;
      const u32* __restrict pair = pairs + 256 * row;
      for (size_t k = 0; k < 256; ++k) sum += pair[k], sums[k] += pair[k];
      sums[row] += sum;
    }
    for (size_t lane = 0; any_skipped && lane < kLanes; ++lane) sums[lane] -= skipped[lane];
    return sums;
  }

 private:
  static constexpr size_t kPitch = 256 + 16, kLanes = 64, kWorthPairs = 200000;
  size_t size = 0, tables = 0;
  bool bytes = false, in_registers = false, any_skipped = false;
  u32 *counts = nullptr, *pairs = nullptr, skipped[kLanes];
  Scratch own, own_pairs, filled;

  void add(const u8* levels, size_t n) {
    size_t i = pairs         ? 2 * count_words(levels, n / 2, pairs)
               : tables == 8 ? count_in_turns<8>(levels, n)
               : tables == 4 ? count_in_turns<4>(levels, n)
                             : 0;
    for (u32* table = counts; i < n; ++i) ++table[levels[i]];
  }

  // Neighbors go to different tables, so that equal ones do not wait for each other.
  template <size_t Tables>
  size_t count_in_turns(const u8* levels, size_t n) {
    u32* const table = counts;
    size_t i = 0;
    for (; i + 16 <= n; i += 16)
      for (size_t k = 0; k < 16; k += 4) {
        u32* const first = table + k % Tables * kPitch;
        const u32 word = u32(opaque(load<u32>(levels + i + k))), upper = u32(opaque(word >> 16));
        ++first[u8(word)], ++(first + kPitch)[u8(word >> 8)];
        ++(first + 2 * kPitch)[u8(upper)], ++(first + 3 * kPitch)[upper >> 8];
      }
    return i;
  }

  template <size_t Tables>
  void add_tables() {
    u32* __restrict sums = counts;
    for (size_t level = 0; level < 256; ++level)
      for (size_t k = 1; k < Tables; ++k) sums[level] += sums[k * kPitch + level];
  }

  void add(const u16* levels, size_t n) {
    for (size_t i = count_words(reinterpret_cast<const u8*>(levels), n, counts); i < n; ++i)
      ++counts[levels[i]];
  }

  // A pixel that is not counted takes the level of its lane, and is subtracted at the end.
  // That needs no branch, and spreads those pixels over many counters.
  template <class Level>
  const Level* with_stand_ins(const Level* levels, const u8* counted, size_t n) {
    if (!any_skipped) std::memset(skipped, 0, sizeof skipped), any_skipped = true;
    Level* __restrict out = filled.get<Level>(n);
    Level lanes[kLanes];
    for (size_t k = 0; k < kLanes; ++k) lanes[k] = Level(k);
    size_t i = 0;
    while (i + kLanes <= n) {
      u8 found[kLanes] = {};
      for (int round = 0; round < 255 && i + kLanes <= n; ++round, i += kLanes)
        for (size_t k = 0; k < kLanes; ++k) {
          const Level level = levels[i + k], lane = lanes[k];
          out[i + k] = counted[i + k] ? level : lane, found[k] += !counted[i + k];
        }
      for (size_t k = 0; k < kLanes; ++k) skipped[k] += found[k];
    }
    for (; i < n; ++i) out[i] = counted[i] ? levels[i] : 0, skipped[0] += !counted[i];
    return out;
  }
};

}  // namespace
}  // namespace histeq
