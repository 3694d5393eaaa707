// Equalizing each pixel by the capped histogram of its own window. core/kernels/twin/sliding.py has
// the formula. A slice has two axes, after any of channels that are counted together.
#pragma once

#include "../strips/mapper.hpp"
#include "../strips/slider.hpp"
#include "../strips/writer.hpp"

namespace histeq {
namespace {

// The pixel at a position, where an axis is mirrored again and again with its edges repeated.
inline size_t mirrored(ptrdiff_t position, size_t length) {
  const size_t at = position < 0 ? -1 - position : position;
  const size_t folded = at < 2 * length ? at : at % (2 * length);
  return folded < length ? folded : 2 * length - 1 - folded;
}

// Works through boxes of a slice, each from top to bottom.
template <class Count>
class Sliding {
 public:
  Sliding(const Walk& walk, const Window& window, const Lookup& table)
      : walk(walk),
        window(window),
        table(table),
        y_axis(walk.axes - 2),
        x_axis(walk.axes - 1),
        planes(y_axis ? walk.shape[0] : 1),
        reader(walk),
        writer(reader) {
    writer.use(table);
  }

  void run(const Box& box) {
    left = box.start[x_axis], n = box.stop[x_axis] - left, any_absent = false;
    slider.begin(n, window.columns);
    for (size_t x = 0; x < n; ++x) absent[x] = 0;
    find_caps();
    const ptrdiff_t top = box.start[y_axis], bottom = box.stop[y_axis], reach = window.rows / 2;
    const size_t period = 2 * walk.shape[y_axis];  // of the mirrored rows
    for (size_t i = 0; i < lesser(window.rows, period); ++i)
      for (size_t plane = 0; plane < planes; ++plane)
        slider.add(row_of_bins(plane, top - reach + ptrdiff_t(i), entering),
                   Count((window.rows - i + period - 1) / period));
    for (ptrdiff_t y = top; y < bottom; ++y) {
      for (size_t plane = 0; y > top && plane < planes; ++plane)
        slider.replace(row_of_bins(plane, y - reach - 1, leaving),
                       row_of_bins(plane, y + reach, entering));
      if (any_absent) slider.count_absent(absent), find_caps();
      for (size_t plane = 0; plane < planes; ++plane)
        along_row(plane, y, left, left + n, [&](const Strip& strip) {
          writer.make(strip, [&](Array gray, Array result) { equalize(gray, result); });
          writer.write(strip);
        });
    }
  }

 private:
  static constexpr size_t kCapacity = Slider<Count>::kCapacity;
  const Walk& walk;
  const Window& window;
  const Lookup& table;
  const size_t y_axis, x_axis, planes;
  Reader reader;
  Writer writer;
  Leveler bins_of;
  Slider<Count> slider;
  Scratch entering, leaving;
  size_t left = 0, n = 0;  // the box's columns
  bool any_absent = false;
  Count absent[kCapacity], caps[kCapacity];
  double sizes[kCapacity];  // the counted pixels in each window

  template <class Action>
  void along_row(size_t plane, size_t y, size_t start, size_t stop, Action action) {
    Box row;
    row.start[0] = plane, row.stop[0] = plane + 1;
    row.start[y_axis] = y, row.stop[y_axis] = y + 1;
    row.start[x_axis] = start, row.stop[x_axis] = stop;
    walk.each_strip(0, row, greater(reader.capacity, kCapacity), action);
  }

  // Reads the part of a row that the box's windows reach.
  const u16* row_of_bins(size_t plane, ptrdiff_t y, Scratch& memory) {
    const ptrdiff_t width = walk.shape[x_axis], reach = window.columns / 2;
    const ptrdiff_t first = ptrdiff_t(left) - reach, end = ptrdiff_t(left + n) + reach;
    const ptrdiff_t start = greater<ptrdiff_t>(first, 0), stop = lesser(end, width);
    u16* bins = memory.get<u16>(end - first);
    along_row(plane, mirrored(y, walk.shape[y_axis]), start, stop, [&](const Strip& strip) {
      read_bins(strip, bins + (ptrdiff_t(strip.position[x_axis]) - first));
    });
    const auto mirror = [&](ptrdiff_t from, ptrdiff_t to) {
      for (ptrdiff_t x = from; x < to; ++x)
        bins[x - first] = bins[ptrdiff_t(mirrored(x, width)) - first];
    };
    mirror(first, start), mirror(stop, end);
    return bins;
  }

  void read_bins(const Strip& strip, u16* __restrict bins) {
    const size_t m = strip.size;
    reader.read(strip);
    const u8* found = static_cast<u8*>(bins_of(reader.gray(), m, window.scale).data);
    for (size_t i = 0; i < m; ++i) bins[i] = found[i];
    if (const u8* counted = reader.counted()) {
      for (size_t i = 0; i < m; ++i) bins[i] = counted[i] ? bins[i] : kAbsent;
      any_absent = true;
    }
  }

  void find_caps() {
    const double area = double(planes * window.rows * window.columns), limit = window.limit;
    for (size_t x = 0, m = n; x < m; ++x) {
      sizes[x] = area - i32(absent[x]);
      caps[x] = Count(greater(i32(sizes[x] * limit + kTie), 1));
    }
  }

  void equalize(Array gray, Array result) {
    const size_t n = this->n;
    Count all[kCapacity], below[kCapacity], own[kCapacity];
    double shares[kCapacity];
    const u8* bins = static_cast<u8*>(bins_of(gray, n, window.scale).data);
    slider.sum(bins, caps, {all, below, own});
    place(gray, n, window.scale, shares);
    const double offset = window.offset, gain = window.gain, strength = window.strength;
    const double even = 1.0 / double(level_count(window.scale));
    for (size_t x = 0; x < n; ++x) {
      const double at = (shares[x] + offset) * gain, excess = sizes[x] - i32(all[x]);
      const double kept = i32(below[x]) + (at - bins[x]) * i32(own[x]);
      shares[x] = (kept + at * even * excess) / greater(sizes[x], 1.0);
    }
    if (any_absent || strength != 1) {
      double line[kCapacity];
      place(gray, n, table.scale, line);
      for (size_t x = 0; x < n; ++x)
        shares[x] = sizes[x] > 0 ? (1 - strength) * line[x] + strength * shares[x] : line[x];
    }
    cast_clipped(shares, n, table, result);
  }
};

template <class Count>
void slide(const Walk& walk, const Window& window, const Lookup& table, Threads threads) {
  const size_t rows = window.bottom - window.top, columns = window.right - window.left;
  const size_t across = (columns - 1) / Slider<Count>::kCapacity + 1;
  // Each box first counts a whole window's rows, so there are no more than threads and Ctrl-C need.
  const size_t wanted = threads.count == 1 ? 1 : (2 * threads.count - 1) / across + 1;
  const size_t down = lesser(greater(wanted, rows / 8192 + 1), rows);
  in_parallel(threads, across * down, 16 * rows / down * columns / across, [&](Tasks& tasks) {
    Sliding<Count> sliding(walk, window, table);
    Box box;
    for (size_t task; tasks.next(task);) {
      const size_t i = task / across, j = task % across, y = walk.axes - 2, x = walk.axes - 1;
      box.start[y] = window.top + rows * i / down, box.stop[y] = window.top + rows * (i + 1) / down;
      box.start[x] = window.left + columns * j / across;
      box.stop[x] = window.left + columns * (j + 1) / across;
      sliding.run(box);
    }
  });
}

inline void slide(const Slices& slices, const Window& window, const Lookup& table, Strided out,
                  Threads threads) {
  const Walk walk(slices, true, out);
  if (!walk.pixels || window.top == window.bottom || window.left == window.right) return;
  const size_t area = window.rows * window.columns * (walk.axes > 2 ? walk.shape[0] : 1);
  area < 65536 ? slide<u16>(walk, window, table, threads)
               : slide<u32>(walk, window, table, threads);
}

}  // namespace
}  // namespace histeq
