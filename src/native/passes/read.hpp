// Reading one slice: its brightness in whole, or just the extent of that.
#pragma once

#include "../strips/blender.hpp"
#include "../strips/reader.hpp"

namespace histeq {
namespace {

// Writes each pixel's brightness or, with a scale, its level. Returns whether all are counted, and
// else writes where they are into `counted`, which is contiguous.
inline bool read(const Slices& slices, const Scale* scale, bool infinities, Strided gray,
                 Strided counted) {
  const Walk walk(slices, false, gray, counted);
  Reader reader(walk);
  Leveler levels_of;
  Scratch scratch;
  Box box;
  bool all = true;
  walk.cover(box);
  walk.each_strip(0, box, reader.capacity, [&](const Strip& strip) {
    const size_t n = strip.size;
    reader.read(strip);
    const Array found = scale ? levels_of(reader.gray(), n, *scale) : reader.gray();
    deliver(found, walk.block(strip, kOut), gray);
    if (const u8* chosen = reader.counted(infinities)) {
      u8* __restrict flags = scratch.get<u8>(n), each = 1;
      for (size_t i = 0; i < n; ++i) each &= flags[i] = chosen[i] != 0;
      if (each) return;
      if (all) std::memset(counted.data, 1, walk.pixels), all = false;
      deliver({flags, Type::u8}, walk.block(strip, kOther), counted);
    }
  });
  return all;
}

// The least and the greatest of the values seen so far.
class Extent {
 public:
  bool found = false;
  alignas(8) char ends[16];

  void add(Array values, const u8* counted, size_t n) {
    size_t first = 0;
    while (counted && first < n && !counted[first]) ++first;
    if (first == n) return;
    visit_any(values, [&](const auto* from) {
      using T = Element<decltype(from)>;
      constexpr size_t kLanes = 128 / sizeof(T);  // apart, since a reduction of floats is serial
      const T seen = from[first];
      if (counted) {
        T* __restrict filled = scratch.get<T>(n);
        for (size_t i = 0; i < n; ++i) {
          const T value = from[i];
          filled[i] = counted[i] ? value : seen;
        }
        from = filled;
      }
      T low[kLanes], high[kLanes];
      for (size_t k = 0; k < kLanes; ++k) low[k] = high[k] = seen;
      for (size_t i = 0; i < n; i += kLanes)
        for (size_t k = 0, m = lesser(kLanes, n - i); k < m; ++k)
          low[k] = lesser(low[k], from[i + k]), high[k] = greater(high[k], from[i + k]);
      T pair[2] = {seen, seen};
      if (found) std::memcpy(pair, ends, sizeof pair);
      for (size_t k = 0; k < kLanes; ++k)
        pair[0] = lesser(pair[0], low[k]), pair[1] = greater(pair[1], high[k]);
      std::memcpy(ends, pair, sizeof pair), found = true;
    });
  }

 private:
  Scratch scratch;
};

// Writes the extent of the counted pixels' brightness or, with a table, of the blend of its rising
// entries as 16-bit results. Returns false if no pixel is counted.
inline bool extent(const Slices& slices, const Lookup* table, void* ends, Threads threads) {
  const Walk walk(slices, table != nullptr);
  if (!walk.pixels) return false;
  const Cells cells(walk, table ? table->grid : nullptr);
  const size_t area = walk.pixels / cells.count, parts = parts_for(threads, cells.count, area);
  const Type type = table ? Type::u16 : working(slices.values.type);
  Extent whole;
  in_parallel(threads, cells.count * parts, area / parts, [&](Tasks& tasks) {
    Reader reader(walk);
    Blender blender;
    Extent own, gray;
    Scratch scratch;
    Box box;
    const Cell* along[kMaxAxes];
    for (size_t task; tasks.next(task);) {
      cells.find(task / parts, box, along);
      walk.narrow(box, task % parts, parts);
      if (table) blender.use(*table, 0, cells, along, walk.size(box), type);
      walk.each_strip(0, box, table ? Blender::kCapacity : reader.capacity, [&](const Strip& s) {
        reader.read(s);
        const u8* counted = reader.counted();
        if (!table) return own.add(reader.gray(), counted, s.size);
        // Few strips can hold a new extreme, and only those are blended.
        gray.found = false, gray.add(reader.gray(), counted, s.size);
        const u16* so_far = reinterpret_cast<const u16*>(own.ends);
        if (!gray.found || (own.found && blender.stays_within({gray.ends, reader.type}, so_far)))
          return;
        const Array blended = {scratch.get<u16>(s.size), type};
        blender(s, reader.gray(), blended);
        own.add(blended, counted, s.size);
      });
    }
    if (own.found) alone(tasks, [&] { whole.add({own.ends, type}, nullptr, 2); });
  });
  if (whole.found) std::memcpy(ends, whole.ends, 2 * size_of(type));
  return whole.found;
}

}  // namespace
}  // namespace histeq
