// The strict ordering of an 8-bit plane, as one 59-bit key per pixel.
#pragma once

#include "../basics.hpp"

namespace histeq {
namespace {

// A group is the keys that share their pixel value and first ring.
constexpr int kGroupShift = 41;
constexpr size_t kGroups = size_t{1} << 18;

// Comparing the sums over nested windows equals comparing the sums over the rings between them,
// which take fewer bits: 8 for the pixel, 10 for each ring of four, 11 for the ring of eight.
class RowKeys {
 public:
  RowKeys(const u8* image, Shape shape)
      : image(image), shape(shape), pitch(shape.columns + 4), folded(3 * pitch) {}

  void write(size_t y, u64* __restrict keys) const {
    // The windows are symmetric, so fold the rows above onto those below. The edge repeats.
    for (size_t d = 0; d < 3; ++d) {
      const u8* above = image + (y - lesser(y, d)) * shape.columns;
      const u8* below = image + lesser(y + d, shape.rows - 1) * shape.columns;
      u16* __restrict row = folded.data + d * pitch + 2;
      for (size_t x = 0; x < shape.columns; ++x) row[x] = u16(above[x] + (d ? below[x] : 0));
      row[-2] = row[-1] = row[0];
      row[shape.columns] = row[shape.columns + 1] = row[shape.columns - 1];
    }
    const u16 *r0 = folded.data, *r1 = r0 + pitch, *r2 = r1 + pitch;
    for (size_t x = 0, n = shape.columns; x < n; ++x) {
      const auto at1 = [&](const u16* row) { return u32(row[x + 1] + row[x + 3]); };
      const auto at2 = [&](const u16* row) { return u32(row[x] + row[x + 4]); };
      const u32 inner = u32(r0[x + 2]) << 20 | (at1(r0) + r1[x + 2]) << 10 | at1(r1);
      const u32 outer = (at2(r0) + r2[x + 2]) << 21 | (at2(r1) + at1(r2)) << 10 | at2(r2);
      keys[x] = u64(inner) << 31 | outer;
    }
  }

 private:
  const u8* image;
  Shape shape;
  size_t pitch;
  Buffer<u16> folded;
};

inline void order_keys(const u8* image, Shape shape, u64* keys) {
  const RowKeys rows(image, shape);
  for (size_t y = 0; y < shape.rows; ++y) rows.write(y, keys + y * shape.columns);
}

// Moves the groups that hold one of the rising `ranks` to the front, since only they need sorting.
// Lowers the ranks to match, and returns the number of keys kept.
inline size_t sift_keys(u64* keys, size_t n, i64* ranks, size_t count) {
  const Buffer<i64> groups(kGroups);
  i64* sizes = groups.data;
  std::memset(sizes, 0, kGroups * sizeof *sizes);
  for (size_t i = 0; i < n; ++i) ++sizes[(keys[i] >> kGroupShift) % kGroups];
  const Buffer<u8> wanted(kGroups);
  i64 passed = 0, dropped = 0;
  for (size_t group = 0, r = 0; group < kGroups; ++group) {
    passed += sizes[group];
    wanted.data[group] = r < count && ranks[r] < passed;
    for (; r < count && ranks[r] < passed; ++r) ranks[r] -= dropped;
    if (!wanted.data[group]) dropped += sizes[group];
  }
  size_t kept = 0;
  for (size_t i = 0; i < n; ++i) {
    const u64 key = keys[kept] = keys[i];
    kept += wanted.data[(key >> kGroupShift) % kGroups];
  }
  return kept;
}

// The number of boundaries below each pixel.
inline void assign(const u8* image, Shape shape, Boundaries boundaries, u16* out) {
  const Buffer<u64> guarded(boundaries.count + 1);  // the last is above every key
  u64* limits = guarded.data;
  for (size_t b = 0; b <= boundaries.count; ++b)
    limits[b] = b < boundaries.count ? boundaries.keys[b] : ~u64{0};
  // The first boundary at or above each group. Most hold none.
  const Buffer<u16> starts(kGroups + 1);
  u16* first = starts.data;
  for (size_t group = 0, b = 0; group <= kGroups; ++group) {
    while (limits[b] >> kGroupShift < group) ++b;
    first[group] = u16(b);
  }
  // Pixels whose key equals a boundary's go in order of position.
  const Buffer<i64> seen(boundaries.count);
  const Buffer<size_t> passed(boundaries.count);
  for (size_t b = 0; b < boundaries.count; ++b) seen.data[b] = 0, passed.data[b] = b;

  const RowKeys rows(image, shape);
  const Buffer<u64> keys(shape.columns);
  for (size_t y = 0; y < shape.rows; ++y) {
    rows.write(y, keys.data);
    for (size_t x = 0; x < shape.columns; ++x) {
      const u64 key = keys.data[x];
      size_t b = first[key >> kGroupShift];
      for (int k = 0; k < 2; ++k) b += limits[b] < key;  // enough for nearly all, without a branch
      if (limits[b] <= key) {
        for (size_t n = first[(key >> kGroupShift) + 1] - b; n; n /= 2)
          b += (limits[b + (n - 1) / 2] < key) * ((n + 1) / 2);
        if (limits[b] == key) {
          const i64 rank = seen.data[b]++;
          size_t& next = passed.data[b];
          while (limits[next] == key && boundaries.ties[next] <= rank) ++next;
          b = next;
        }
      }
      *out++ = u16(b);
    }
  }
}

}  // namespace
}  // namespace histeq
