// Cutting slices into strips: a few thousand pixels, which stay in the cache from step to step.
#pragma once

#include <initializer_list>

#include "../basics.hpp"

namespace histeq {
namespace {

// The arrays that are walked together.
enum Role { kValues, kMask, kHidden, kAlpha, kOut, kOther, kRoles };

// A strip's part of one array.
struct Block {
  char* data;
  ptrdiff_t row_stride, column_stride;
  size_t rows, columns;
};

// Some rows and columns, along the last two axes.
struct Strip {
  size_t rows, columns, size;
  const size_t* position;  // of its first pixel, along each axis
  char* data[kRoles];
};

// A part of a slice.
struct Box {
  size_t start[kMaxAxes], stop[kMaxAxes];
};

// Steps through every index within start..stop along the first `axes`. Returns false at the end.
inline bool advance(size_t* index, const size_t* start, const size_t* stop, size_t axes) {
  while (axes--) {
    if (++index[axes] < stop[axes]) return true;
    index[axes] = start[axes];
  }
  return false;
}

// The axes of the slices, as they are walked. There are at least two.
class Walk {
 public:
  const Slices& slices;
  const Strided arrays[kRoles];
  size_t axes = 0, shape[kMaxAxes], pixels = 1;

  // Where a pixel's position does not matter, the axes follow memory, and merge if they can.
  Walk(const Slices& slices, bool positioned, Strided out = {}, Strided other = {})
      : slices(slices),
        arrays{slices.values, slices.mask, slices.hidden, slices.alpha, out, other} {
    for (size_t axis = 0; axis < slices.axes; ++axis) {
      pixels *= slices.shape[axis];
      if (!positioned && slices.shape[axis] == 1) continue;
      for (int r = 0; r < kRoles; ++r)
        strides[axes][r] = arrays[r].data ? arrays[r].strides[axis] : 0;
      shape[axes++] = slices.shape[axis];
    }
    if (!positioned) follow_memory(out.data ? kOut : kValues);
    for (; axes < 2; ++axes) {
      shape[axes] = 1;
      for (ptrdiff_t& stride : strides[axes]) stride = 0;
      if (axes) exchange(0, 1);
    }
    for (int r = 0; r < kRoles; ++r)
      transposes |= step(axes - 2, r) && step(axes - 2, r) < step(axes - 1, r);
  }

  void cover(Box& box) const {
    for (size_t axis = 0; axis < axes; ++axis) box.start[axis] = 0, box.stop[axis] = shape[axis];
  }

  size_t size(const Box& box) const {
    size_t size = 1;
    for (size_t axis = 0; axis < axes; ++axis) size *= box.stop[axis] - box.start[axis];
    return size;
  }

  // Narrows the box to one of its parts, which may be empty.
  void narrow(Box& box, size_t part, size_t parts) const {
    if (parts == 1) return;
    const auto length = [&](size_t axis) { return box.stop[axis] - box.start[axis]; };
    size_t axis = 0;
    for (size_t next = 1; next < axes && length(axis) < 8 * parts; ++next)
      if (length(next) > length(axis)) axis = next;
    const size_t start = box.start[axis], each = (length(axis) + parts - 1) / parts;
    box.start[axis] = lesser(start + part * each, box.stop[axis]);
    box.stop[axis] = lesser(box.start[axis] + each, box.stop[axis]);
  }

  Block block(const Strip& strip, Role role, size_t channel = 0) const {
    char* data = strip.data[role] + (channel ? ptrdiff_t(channel) * channel_stride(role) : 0);
    return {data, strides[axes - 2][role], strides[axes - 1][role], strip.rows, strip.columns};
  }

  ptrdiff_t channel_stride(Role role) const { return arrays[role].strides[slices.axes]; }

  // How many consecutive slices are the interleaved channels of the result: 3, 4, or else 1.
  size_t interleaved_slices() const {
    if (!slices.stack_axes || slices.channels > 1) return 1;
    const size_t last = slices.stack_axes - 1, n = slices.stack_shape[last];
    const ptrdiff_t size = size_of(arrays[kOut].type);
    const bool whole = (n == 3 || n == 4) && slices.start % n == 0 && slices.stop % n == 0;
    const bool side_by_side = arrays[kOut].stack_strides[last] == size && !arrays[kOut].swapped;
    return whole && side_by_side && strides[axes - 1][kOut] == ptrdiff_t(n) * size ? n : 1;
  }

  // Moves a strip to the next slice along the stack's last axis.
  void to_next_slice(Strip& strip) const {
    for (int r = 0; r < kRoles; ++r)
      if (arrays[r].stack_strides) strip.data[r] += arrays[r].stack_strides[slices.stack_axes - 1];
  }

  // Calls `action(strip)` for each strip of at most `capacity` pixels. Slices count from `start`.
  template <class Action>
  void each_strip(size_t slice, const Box& box, size_t capacity, Action action) const {
    if (!size(box)) return;
    const size_t y = axes - 2, x = axes - 1;
    // Across the grain of an array, take enough rows to use its whole cache lines.
    const size_t least_rows = transposes ? lesser<size_t>(box.stop[y] - box.start[y], 64) : 1;
    size_t rows = box.stop[y] - box.start[y], columns = box.stop[x] - box.start[x];
    if (rows * columns > capacity)
      columns = lesser(columns, capacity / least_rows), rows = capacity / columns;
    // The rows of a tile lie apart. Long ones are used in place, and short ones copied together.
    const bool apart = !transposes && columns < shape[x] && box.stop[x] - box.start[x] == columns;
    if (apart && columns * greater(step(x, kValues), step(x, kOut)) >= 4000) rows = 1;
    char* first[kRoles];
    locate(slices.start + slice, first);
    size_t at[kMaxAxes];
    for (size_t axis = 0; axis < axes; ++axis) at[axis] = box.start[axis];
    Strip strip;
    strip.position = at;
    do {
      for (at[y] = box.start[y]; at[y] < box.stop[y]; at[y] += rows)
        for (at[x] = box.start[x]; at[x] < box.stop[x]; at[x] += columns) {
          strip.rows = lesser(rows, box.stop[y] - at[y]);
          strip.columns = lesser(columns, box.stop[x] - at[x]);
          strip.size = strip.rows * strip.columns;
          for (int r = 0; r < kRoles; ++r) strip.data[r] = first[r];
          for (size_t axis = 0; axis < axes; ++axis)
            for (int r = 0; r < kRoles; ++r)
              strip.data[r] += ptrdiff_t(at[axis]) * strides[axis][r];
          if (apart && step(y, kValues) >= 1024) prefetch_next(strip);
          action(strip);
        }
    } while (advance(at, box.start, box.stop, y));
  }

 private:
  ptrdiff_t strides[kMaxAxes][kRoles];
  bool transposes = false;

  size_t step(size_t axis, int role) const {
    return greater(strides[axis][role], -strides[axis][role]);
  }

  // The processor does not foresee the jump to the next row.
  void prefetch_next(const Strip& strip) const {
    for (const Role r : {kValues, kOut})
      for (size_t y = strip.rows; strip.data[r] && y < 2 * strip.rows; ++y)
        prefetch(strip.data[r], ptrdiff_t(y) * strides[axes - 2][r],
                 lesser<size_t>(strip.columns * step(axes - 1, r), 2048));
  }

  void exchange(size_t a, size_t b) {
    const size_t length = shape[a];
    shape[a] = shape[b], shape[b] = length;
    for (int r = 0; r < kRoles; ++r) {
      const ptrdiff_t stride = strides[a][r];
      strides[a][r] = strides[b][r], strides[b][r] = stride;
    }
  }

  void follow_memory(Role lead) {
    for (size_t sorted = 1; sorted < axes; ++sorted)
      for (size_t a = sorted; a && step(a - 1, lead) < step(a, lead); --a) exchange(a - 1, a);
    size_t kept = 0;
    for (size_t axis = 1; axis < axes; ++axis) {
      bool continues = true;
      for (int r = 0; r < kRoles; ++r)
        continues &= strides[kept][r] == strides[axis][r] * ptrdiff_t(shape[axis]);
      shape[axis] *= continues ? shape[kept] : 1;
      exchange(kept += !continues, axis);
    }
    axes = lesser(axes, kept + 1);
    // The axis along which the values lie closest must be within a strip.
    for (size_t axis = 0; axis + 2 < axes; ++axis)
      if (step(axis, kValues) < lesser(step(axes - 2, kValues), step(axes - 1, kValues)))
        exchange(axis, axes - 2);
  }

  void locate(size_t slice, char** first) const {
    for (int r = 0; r < kRoles; ++r) first[r] = arrays[r].data;
    for (size_t axis = slices.stack_axes; axis--;) {
      const ptrdiff_t index = take(slice, slices.stack_shape[axis]);
      for (int r = 0; r < kRoles; ++r)
        if (arrays[r].stack_strides) first[r] += index * arrays[r].stack_strides[axis];
    }
  }
};

// The number of parts to cut each of `boxes` into, so that all threads have work, and so that a
// part ends in time for Ctrl-C and its counts fit 32 bits.
inline size_t parts_for(Threads threads, size_t boxes, size_t pixels_each) {
  const bool enough = threads.count == 1 || boxes >= 8 * threads.count;
  return (enough ? 1 : threads.count) * ((pixels_each >> 26) + 1);
}

}  // namespace
}  // namespace histeq
