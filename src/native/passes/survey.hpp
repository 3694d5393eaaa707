// Where the values of each slice lie: the count, the least and the greatest value in each cell.
// A cell is the top half of a float32's bits.
#pragma once

#include "../strips/reader.hpp"

namespace histeq {
namespace {

template <class T>
class Survey {
 public:
  Survey() : cells(memory.zeros<Entry>(kCells)) {}

  void add(const T* values, const u8* counted, size_t n) {
    if (counted) {
      T* kept = chosen.get<T>(n);
      size_t m = 0;
      for (size_t i = 0; i < n; ++i) kept[m] = values[i], m += counted[i] != 0;
      values = kept, n = m;
    }
    // From four distant places at once, which seldom hit the same cell.
    const size_t quarter = n / 4;
    Entry* const table = cells;
    for (size_t i = 0; i < quarter; ++i) {
      prefetch(values + 4 * i, kStripBytes, 1);
      for (size_t s = 0; s < 4; ++s) note(table, values[s * quarter + i]);
    }
    for (size_t i = 4 * quarter; i < n; ++i) note(table, values[i]);
  }

  // Hands over the occupied cells, and empties them.
  void finish(size_t slice, Surveyor to) {
    for (Entry* cell = cells; cell < cells + kCells; ++cell)
      if (cell->count) {
        const T low = load<T>(&cell->first);
        const Bits last = cell->first + cell->reach - 1;
        const T high = load<T>(&last);
        to.add(to.context, slice, cell->count, low < high ? &low : &high,
               low < high ? &high : &low);
        *cell = {};
      }
  }

 private:
  // Within a cell, values follow their bits, so that one comparison tells whether they are new.
  using Bits = std::conditional_t<sizeof(T) == 4, u32, u64>;
  struct Entry {
    Bits first, reach;
    u32 count;
  };
  static constexpr size_t kCells = 65536;
  Scratch memory, chosen;
  Entry* const cells;

  static void note(Entry* table, T value) {
    const float narrow = float(value);
    Entry& cell = table[load<u32>(&narrow) >> 16];
    const Bits bits = load<Bits>(&value);
    ++cell.count;
    if (Bits(bits - cell.first) < cell.reach) return;
    const Bits last = cell.reach ? greater<Bits>(cell.first + cell.reach - 1, bits) : bits;
    cell.first = cell.reach ? lesser(cell.first, bits) : bits;
    cell.reach = last - cell.first + 1;
  }
};

inline void survey(const Slices& slices, Surveyor to, Threads threads) {
  const Walk walk(slices, false);
  const size_t count = slices.stop - slices.start, parts = parts_for(threads, count, walk.pixels);
  in_parallel(threads, count * parts, walk.pixels / parts, [&](Tasks& tasks) {
    Reader reader(walk);
    visit<u32, i32, u64, i64, float, double>({nullptr, reader.type}, [&](auto* type) {
      Survey<Element<decltype(type)>> found;
      Box box;
      for (size_t task; tasks.next(task);) {
        walk.cover(box);
        walk.narrow(box, task % parts, parts);
        walk.each_strip(task / parts, box, reader.capacity, [&](const Strip& strip) {
          reader.read(strip);
          const u8* counted = reader.counted();
          reader.each_counted([&](Array v) { found.add(like(type, v.data), counted, strip.size); });
        });
        alone(tasks, [&] { found.finish(task / parts, to); });
      }
    });
  });
}

}  // namespace
}  // namespace histeq
