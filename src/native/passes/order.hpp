// Splitting a picture's pixels at given ranks of their strict order, without ranking them all.
//
// A pixel's key is its value, then its sums over the five rings around it, then its position.
// Keys fall into groups by their first bits, and only the groups that a boundary cuts are sorted.
#pragma once

#include "../basics.hpp"

namespace histeq {
namespace {

constexpr int kGroupBits = 18, kRings = 6;
constexpr size_t kGroups = size_t{1} << kGroupBits;

// The edge repeats, and a neighbor that is not counted stands in with the pixel's own value.
template <class Level>
class Keys {
 public:
  static constexpr int kBits = 8 * sizeof(Level);

  explicit Keys(Picture picture)
      : levels(static_cast<const Level*>(picture.levels)), picture(picture) {}

  // Returns the first 64 bits of each key in a row. `brief` needs only the group to be right.
  const u64* row(size_t y, bool brief) {
    const size_t n = picture.columns;
    const Level* own = levels + y * n;
    const u8* counted = picture.counted;
    const Level* all = levels;
    const Sum* sums =
        counted ? fold(y, folded, [=](size_t i) { return all[i] & -Level(counted[i] != 0); })
                : fold(y, folded, [=](size_t i) { return all[i]; });
    u64* __restrict out = keys.get<u64>(n);
    const auto write = [&](auto ring) {
      for (size_t x = 0; brief && x < n; ++x)
        out[x] = u64(own[x]) << (64 - kBits) | u64(ring(1, x)) << (62 - 2 * kBits);
      for (size_t x = 0; !brief && x < n; ++x) {
        if constexpr (kBits == 8) {
          const u32 inner = u32(own[x]) << 20 | ring(1, x) << 10 | ring(2, x);
          const u32 outer = ring(3, x) << 21 | ring(4, x) << 10 | ring(5, x);
          out[x] = u64(inner) << 36 | u64(outer) << 5;
        } else {
          out[x] = u64(own[x]) << 48 | u64(ring(1, x)) << 30 | ring(2, x) << 12 | ring(3, x) >> 6;
        }
      }
    };
    if (!counted) {
      write([&](int r, size_t x) { return ring_sum(sums + x, n + 4, r); });
    } else {
      const Sum* absent = fold(y, folded_absent, [=](size_t i) { return counted[i] ? 0 : 1; });
      write([&](int r, size_t x) {
        return Sum(ring_sum(sums + x, n + 4, r) + ring_sum(absent + x, n + 4, r) * own[x]);
      });
    }
    return out;
  }

  // One pixel's sum over one ring.
  u32 ring(int r, size_t index) const {
    constexpr int steps[kRings][2] = {{0, 0}, {0, 1}, {1, 1}, {0, 2}, {1, 2}, {2, 2}};
    const ptrdiff_t width = picture.columns, y = index / width, x = index % width;
    u32 sum = 0;
    for (int turn = 0, dy = steps[r][0], dx = steps[r][1]; turn < (r == 4 ? 8 : 4); ++turn) {
      const size_t at = clamp<ptrdiff_t>(y + dy, 0, picture.rows - 1) * width +
                        clamp<ptrdiff_t>(x + (turn < 4 ? dx : -dx), 0, width - 1);
      sum += levels[!picture.counted || picture.counted[at] ? at : index];
      const int turned = -dy;
      dy = dx, dx = turned;
    }
    return sum;
  }

  // The first ring that does not lie whole within so many bits of the key.
  static int first_ring_beyond(int bits) {
    int r = 0;
    for (int used = kBits; r < kRings && used <= bits; used += kBits + (r == 4 ? 3 : 2)) ++r;
    return r;
  }

 private:
  using Sum = std::conditional_t<kBits == 8, u16, u32>;
  const Level* levels;
  Picture picture;
  Scratch folded, folded_absent, keys;

  // The rings are symmetric, so add the rows above to those below, with a margin of two.
  template <class Term>
  const Sum* fold(size_t y, Scratch& scratch, Term term) const {
    const size_t n = picture.columns;
    Sum* rows = scratch.get<Sum>(3 * (n + 4));
    for (size_t d = 0; d < 3; ++d) {
      const size_t above = (y - lesser(y, d)) * n, below = lesser(y + d, picture.rows - 1) * n;
      Sum* __restrict row = rows + d * (n + 4) + 2;
      for (size_t x = 0; x < n; ++x) row[x] = Sum(term(above + x) + term(below + x)) >> (d == 0);
      row[-2] = row[-1] = row[0];
      row[n] = row[n + 1] = row[n - 1];
    }
    return rows;
  }

  static u32 ring_sum(const Sum* r0, size_t pitch, int ring) {
    const Sum *r1 = r0 + pitch, *r2 = r1 + pitch;
    if (ring == 1) return Sum(r0[1] + r0[3] + r1[2]);
    if (ring == 2) return Sum(r1[1] + r1[3]);
    if (ring == 3) return Sum(r0[0] + r0[4] + r2[2]);
    return ring == 4 ? Sum(r1[0] + r1[4] + r2[1] + r2[3]) : Sum(r2[0] + r2[4]);
  }
};

// A sorted entry holds as many bits of its key as its pixel's index leaves room for.
template <class Level>
class Splitter {
 public:
  Splitter(Picture picture, const i64* boundaries, size_t count, Sorter sorter, u16* bands)
      : picture(picture),
        keys(picture),
        count(count),
        sorter(sorter),
        bands(bands),
        ranks(ranks_memory.get<size_t>(count + 1)) {
    while ((picture.rows * picture.columns - 1) >> index_bits) ++index_bits;
    for (size_t b = 0; b < count; ++b) ranks[b] = boundaries[b];
    ranks[count] = ~size_t{0};
  }

  void run() {
    const size_t n = plan_groups();
    entries = sorter.lend(sorter.context, n + 1);
    sift();
    sorter.sort(sorter.context, entries, n);
    break_ties(0, n, Keys<Level>::first_ring_beyond(64 - index_bits), ranks);
    for (size_t rank = 0, band = 0; rank < n; ++rank) {
      while (ranks[band] <= rank) ++band;
      bands[index_of(entries[rank])] = u16(band);
    }
  }

 private:
  static constexpr u32 kCut = 1 << 16;
  Picture picture;
  Keys<Level> keys;
  size_t count;
  Sorter sorter;
  u16* bands;
  Scratch ranks_memory, groups_memory, values_memory;
  size_t* ranks;
  u32* by_group = nullptr;  // its band, or kCut
  u16* by_value = nullptr;  // the band of a pixel that is not counted
  u64* entries = nullptr;
  int index_bits = 1;

  size_t index_of(u64 entry) const { return entry & ((u64{1} << index_bits) - 1); }

  // Finds the groups that are cut, and lowers the ranks to ranks among their pixels.
  // Returns how many those are.
  size_t plan_groups() {
    Scratch sizes_memory;
    size_t* sizes = sizes_memory.zeros<size_t>(kGroups);
    size_t total = 0;
    for (size_t y = 0, n = picture.columns; y < picture.rows; ++y) {
      const u64* row = keys.row(y, true);
      const u8* counted = picture.counted ? picture.counted + y * n : nullptr;
      for (size_t x = 0; x < n; ++x) {
        const bool counts = !counted || counted[x];
        sizes[row[x] >> (64 - kGroupBits)] += counts, total += counts;
      }
    }
    // A pixel that is not counted follows the middle one of the counted pixels with its value.
    constexpr size_t kValues = size_t{1} << Keys<Level>::kBits, kEach = kGroups / kValues;
    by_value = values_memory.get<u16>(kValues);
    for (size_t value = 0, passed = 0, band = 0; picture.counted && value < kValues; ++value) {
      const size_t start = passed;
      for (size_t k = 0; k < kEach; ++k) passed += sizes[value * kEach + k];
      while (band < count && ranks[band] <= lesser((start + passed) / 2, total - 1)) ++band;
      by_value[value] = u16(band);
    }
    by_group = groups_memory.get<u32>(kGroups);
    size_t passed = 0, kept = 0, band = 0;
    for (size_t group = 0; group < kGroups; passed += sizes[group++]) {
      for (; ranks[band] <= passed; ++band) ranks[band] = kept;
      const bool cut = ranks[band] < passed + sizes[group];
      by_group[group] = cut ? kCut : u32(band);
      for (; ranks[band] < passed + sizes[group]; ++band) ranks[band] -= passed - kept;
      kept += cut ? sizes[group] : 0;
    }
    return kept;
  }

  // Gives every pixel its group's band, and lists those whose group is cut.
  void sift() {
    const u64 key_bits = ~u64{0} << index_bits;
    u64* next = entries;
    for (size_t y = 0, n = picture.columns, at = 0; y < picture.rows; ++y, at += n) {
      const u64* row = keys.row(y, false);
      const u8* counted = picture.counted;
      for (size_t x = 0; x < n; ++x) {
        const u64 key = row[x];
        u32 band = by_group[key >> (64 - kGroupBits)];
        if (counted) {
          const u32 otherwise = by_value[key >> (64 - Keys<Level>::kBits)];
          band = otherwise ^ ((band ^ otherwise) & -u32(counted[at + x] != 0));
        }
        bands[at + x] = u16(band), *next = (key & key_bits) | (at + x), next += band / kCut;
      }
    }
  }

  // Where a boundary parts entries that tie, sorts them by the next ring.
  void break_ties(size_t start, size_t stop, int ring, const size_t* rank) {
    const auto ties = [&](size_t i) { return !((entries[i - 1] ^ entries[i]) >> index_bits); };
    for (size_t done = start; ring < kRings && *rank < stop; ++rank) {
      if (*rank <= done || !ties(*rank)) continue;
      size_t first = *rank - 1;
      while (first > done && ties(first)) --first;
      for (done = *rank + 1; done < stop && ties(done);) ++done;
      bool sorted = true;
      for (size_t i = first; i < done; ++i) {
        const size_t index = index_of(entries[i]);
        entries[i] = u64(keys.ring(ring, index)) << index_bits | index;
        sorted &= i == first || entries[i - 1] < entries[i];
      }
      if (!sorted) sort_keys(entries + first, done - first);
      break_ties(first, done, ring + 1, rank);
    }
  }
};

// Writes how many of the rising boundaries lie at or below each pixel's rank.
inline void split_ranks(Picture picture, const i64* boundaries, size_t count, Sorter sorter,
                        u16* bands) {
  if (picture.type == Type::u8)
    Splitter<u8>(picture, boundaries, count, sorter, bands).run();
  else
    Splitter<u16>(picture, boundaries, count, sorter, bands).run();
}

}  // namespace
}  // namespace histeq
