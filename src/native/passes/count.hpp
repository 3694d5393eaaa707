// Counting the levels of each slice, or of each of its tiles.
#pragma once

#include "../strips/counter.hpp"
#include "../strips/reader.hpp"

namespace histeq {
namespace {

// The boxes of pixels that each tile counts. With no grid, a slice is one tile.
class Tiles {
 public:
  size_t count = 1;

  Tiles(const Walk& walk, const Axis* grid)
      : walk(walk), grid(grid), axes(grid ? walk.slices.axes : 0) {
    size_t total = 0;
    for (size_t a = 0; a < axes; ++a) count *= grid[a].tiles, total += grid[a].tiles + 1;
    size_t* next = axes ? memory.get<size_t>(total) : nullptr;
    for (size_t a = 0; a < axes; next += grid[a++].tiles + 1) {
      first_run[a] = next;
      for (size_t tile = 0, run = 0; tile <= grid[a].tiles; next[tile++] = run)
        while (run < grid[a].run_count && size_t(grid[a].runs[run].tile) < tile) ++run;
    }
  }

  // Calls `action(box)` for each box of a tile. There are several where pixels are mirrored.
  template <class Action>
  void each_box(size_t tile, Action action) const {
    size_t start[kMaxAxes], stop[kMaxAxes], run[kMaxAxes];
    for (size_t a = axes; a--;) {
      const size_t* first = first_run[a] + take(tile, grid[a].tiles);
      run[a] = start[a] = first[0], stop[a] = first[1];
      if (start[a] == stop[a]) return;
    }
    Box box;
    do {
      walk.cover(box);
      for (size_t a = 0, walked = walk.axes - axes; a < axes; ++a, ++walked) {
        const Run& along = grid[a].runs[run[a]];
        box.start[walked] = along.start, box.stop[walked] = along.stop;
      }
      action(box);
    } while (advance(run, start, stop, axes));
  }

 private:
  const Walk& walk;
  const Axis* grid;
  size_t axes;
  const size_t* first_run[kMaxAxes];
  Scratch memory;
};

// Calls `use(tasks, slice, tile, counts)` with the counts of each tile, or with those of its parts.
template <class Use>
void count_tiles(const Slices& slices, const Scale* scales, size_t scale_count, const Axis* grid,
                 bool in_parts, Threads threads, Use use) {
  const Walk walk(slices, grid != nullptr);
  const Tiles tiles(walk, grid);
  if (!tiles.count) return;
  const size_t total = (slices.stop - slices.start) * tiles.count, area = walk.pixels / tiles.count;
  const size_t parts = in_parts ? parts_for(threads, total, area) : 1;
  const size_t each = area / parts;
  in_parallel(threads, total * parts, each, [&](Tasks& tasks) {
    Reader reader(walk);
    Leveler levels_of;
    Counter counter;
    for (size_t task; tasks.next(task);) {
      const size_t part = take(task, parts), tile = take(task, tiles.count), slice = task;
      const Scale& scale = scales[scale_count > 1 ? slice : 0];
      size_t held = 0;
      counter.begin(level_count(scale), each);
      tiles.each_box(tile, [&](Box& box) {
        walk.narrow(box, part, parts);
        walk.each_strip(slice, box, reader.capacity, [&](const Strip& strip) {
          if (in_parts && (held += strip.size) >> 30) {  // before 32 bits overflow
            use(tasks, slice, tile, counter.finish());
            counter.begin(level_count(scale), held), held = 0;
          }
          reader.read(strip);
          const u8* counted = reader.counted();
          if (counted && !any(counted, strip.size)) return;
          reader.each_counted([&](Array values) {
            counter.add(levels_of(values, strip.size, scale), counted, strip.size);
          });
        });
      });
      use(tasks, slice, tile, counter.finish());
    }
  });
}

inline void count(const Slices& slices, const Scale* scales, size_t scale_count, const Axis* grid,
                  Rows counts, Threads threads) {
  const auto add = [&](Tasks& tasks, size_t slice, size_t tile, const u32* found) {
    const size_t size = level_count(scales[scale_count > 1 ? slice : 0]);
    char* row = counts.data + slice * counts.slice_stride + tile * counts.tile_stride;
    alone(tasks, [&] {
      visit<u32, i64>({row, counts.type}, [=](auto* __restrict to) {
        for (size_t level = 0; level < size; ++level) to[level] += found[level];
      });
    });
  };
  count_tiles(slices, scales, scale_count, grid, true, threads, add);
}

inline void count_weighted(Picture picture, const u32* weights, i64* counts) {
  visit<u8, u16>({const_cast<void*>(picture.levels), picture.type}, [&](const auto* levels) {
    for (size_t i = 0, n = picture.rows * picture.columns; i < n; ++i)
      counts[levels[i]] += weights[i];
  });
}

}  // namespace
}  // namespace histeq
