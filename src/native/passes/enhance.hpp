// A global curve, smoothing of the noise, and local curves, in one sweep down each box of a plane.
// core/kernels/twin/detail.py has the formulas.
#pragma once

#include "../strips/mapper.hpp"
#include "../strips/pusher.hpp"
#include "../strips/writer.hpp"

namespace histeq {
namespace {

// A box is read with all that it depends on, as if that were a plane of its own. Rows and columns
// count from that larger box's corner. Each step follows some rows behind the one that it needs.
class Enhancing {
 public:
  Enhancing(const Walk& walk, const Detail& detail, const Lookup& ranges)
      : walk(walk),
        detail(detail),
        ranges(ranges),
        y_axis(walk.axes - 2),
        x_axis(walk.axes - 1),
        reader(walk),
        writer(reader),
        layers(reader.colors),
        pusher(detail) {
    writer.use(ranges);
    tone.use(detail.tone, 0, Type::f32);
  }

  void run(const Box& box) {
    begin(box);
    const ptrdiff_t tile = kTile, first = box.start[y_axis] - top, stop = box.stop[y_axis] - top;
    for (ptrdiff_t y = 0; y < kLag; ++y) advance(y);
    // `start` is the top of a row of tiles. The one above the plane counts some of its pixels too.
    for (ptrdiff_t start = -ptrdiff_t(y_phase) - tile; start - 3 * tile / 2 < stop; start += tile) {
      const ptrdiff_t from = start + Pusher::kMostShift;
      for (ptrdiff_t y = greater<ptrdiff_t>(from, 0); y < lesser(from + tile, rows); ++y) {
        advance(y + kLag);
        if ((y - start) % 2 == 0)
          pusher.count(smooth[0][y], spare[0], blur.weights(y), y - start, x_phase, x_phase + n);
      }
      pusher.next_row();
      const ptrdiff_t center = start - 3 * tile / 2;  // of the older row of curves
      for (ptrdiff_t y = greater(center, first); y < lesser(center + tile, stop); ++y)
        write(y, (float(y - center) + 0.5f) / kTile, box.start[x_axis], box.stop[x_axis]);
    }
  }

 private:
  // Rows from reading to smoothing. Each `RecentRows` keeps just enough for the last step that
  // reads it: from the row that `advance` writes, back to the oldest one that it then needs.
  static constexpr ptrdiff_t kLag = 6;
  static constexpr float kFineWeight = 0.25f;  // of the fine band in the energy
  const Walk& walk;
  const Detail& detail;
  const Lookup& ranges;
  const size_t y_axis, x_axis;
  Reader reader;
  Writer writer;
  const size_t layers;  // brightness, and in color two differences of channels
  Mapper tone;
  Blur blur;
  Bands bands[3];
  RecentRows<5> energy;
  RecentRows<3> wider;  // the energy, blurred once
  RecentRows<3 * kTile> smooth[3];
  RecentRows<2> spare;
  Pusher pusher;
  Scratch gray_memory;
  Box row;
  size_t top = 0, left = 0, n = 0, y_phase = 0, x_phase = 0;  // a phase is a place within a tile
  ptrdiff_t rows = 0;

  void begin(const Box& box) {
    const auto reached = [&](size_t axis, size_t& start) {
      start = box.start[axis] - lesser(box.start[axis], kDetailReach);
      return lesser(box.stop[axis] + kDetailReach, walk.shape[axis]) - start;
    };
    row = box, rows = reached(y_axis, top), n = reached(x_axis, left);
    y_phase = (detail.origin[0] + top) % kTile, x_phase = (detail.origin[1] + left) % kTile;
    blur.begin(rows, n), energy.begin(rows, n), wider.begin(rows, n), spare.begin(2, n);
    for (size_t k = 0; k < layers; ++k) bands[k].begin(rows, n), smooth[k].begin(rows, n);
    pusher.begin(x_phase + n);
  }

  // Calls `action(strip, its first column)` for some of the plane's columns.
  template <class Action>
  void along_row(ptrdiff_t y, size_t start, size_t stop, Action action) {
    row.start[y_axis] = top + y, row.stop[y_axis] = top + y + 1;
    row.start[x_axis] = start, row.stop[x_axis] = stop;
    walk.each_strip(0, row, reader.capacity,
                    [&](const Strip& strip) { action(strip, strip.position[x_axis] - left); });
  }

  void advance(ptrdiff_t y) {
    const auto exists = [&](ptrdiff_t behind) { return 0 <= y - behind && y - behind < rows; };
    if (exists(0))
      along_row(y, left, left + n, [&](const Strip& strip, size_t x) { read(strip, y, x); });
    for (size_t k = 0; k < layers; ++k) {
      if (exists(1)) blur.row<1>(bands[k].values, y - 1, bands[k].once[y - 1]);
      if (exists(3)) blur.row<2>(bands[k].once, y - 3, bands[k].twice[y - 3]);
    }
    if (exists(3)) find_energy(y - 3);
    if (exists(5)) blur.row<2>(energy, y - 5, wider[y - 5]);
    if (exists(kLag)) remove_noise(y - kLag);
  }

  void read(const Strip& strip, ptrdiff_t y, size_t x) {
    const size_t size = strip.size;
    float* const toned = bands[0].values[y] + x;
    reader.read(strip);
    blur.count(y, reader.counted(), x, size);
    if (layers == 1) return tone(reader.gray(), size, {toned, Type::f32});
    const Array* channels = writer.finite_channels(size);
    const Array gray = {gray_memory.get<double>(size), reader.type};
    brightness(channels, size, walk.slices.weights, gray);
    tone(gray, size, {toned, Type::f32});
    in_batches(size, [&](size_t at, size_t m) {
      alignas(64) float shares[3][kBatch], light[kBatch];
      for (size_t k = 0; k < 3; ++k) shares_from_black(channels[k] + at, m, shares[k]);
      brightness(shares[0], shares[1], shares[2], m, walk.slices.weights, light);
      float* __restrict first = bands[1].values[y] + x + at;
      float* __restrict last = bands[2].values[y] + x + at;
      const float floor = detail.color_floor;
      for (size_t i = 0; i < m; ++i) {
        const float gain = toned[at + i] / (light[i] + floor);
        first[i] = (shares[0][i] - shares[1][i]) * gain;
        last[i] = (shares[2][i] - shares[1][i]) * gain;
      }
    });
  }

  void shares_from_black(Array values, size_t m, float* __restrict out) const {
    const Span span = from_black(ranges.in_range);
    const float black = float(span.low), unit = float(1 / span.width), most = bound(65536.0f);
    const bool done = visit<u8, u16>(values, [&](const auto* from) {
      for (size_t i = 0; i < m; ++i) out[i] = lesser((float(from[i]) - black) * unit, most);
    });
    if (done) return;
    double wide[kBatch];
    share_of(span, values, m, wide);
    for (size_t i = 0; i < m; ++i) out[i] = float(clamp(wide[i], 0.0, 65536.0));
  }

  void find_energy(ptrdiff_t y) {
    const float *values = bands[0].values[y], *once = bands[0].once[y], *twice = bands[0].twice[y];
    float* __restrict out = energy[y];
    for (size_t x = 0, m = n; x < m; ++x) {
      const float fine = values[x] - once[x], coarse = once[x] - twice[x];
      out[x] = kFineWeight * (fine * fine) + coarse * coarse;
    }
  }

  // Also leaves the row's texture in `spare[0]`.
  void remove_noise(ptrdiff_t y) {
    blur.row<1>(wider, y, spare[0]);
    const float zero = bound(0.0f), one = bound(1.0f);
    in_batches(n, [&](size_t at, size_t m) {
      alignas(64) float own[3][kBatch];
      const float *const noise = own[0], *const base = bands[0].twice[y] + at;
      float *const of_fine = own[1], *const of_coarse = own[2], *const found = spare[0] + at;
      for (size_t i = vector::pick(base, m, detail.tables, own); i < m; ++i) {
        const float* entry = detail.tables + opaque(i32(base[i] * (kDetailLevels - 1) + 0.5f));
        for (size_t k = 0; k < 3; ++k) own[k][i] = entry[k * kDetailLevels];
      }
      const float* counted = blur.weights(y);
      for (size_t i = 0; counted && i < m; ++i)
        of_fine[i] *= counted[at + i], of_coarse[i] *= counted[at + i];
      for (size_t i = 0; i < m; ++i) {
        const float ratio = noise[i] / greater(found[i], noise[i]);
        of_fine[i] = lesser(ratio, of_fine[i]), of_coarse[i] = lesser(ratio, of_coarse[i]);
      }
      for (size_t k = 0; k < layers; ++k) {
        const float *values = bands[k].values[y] + at, *once = bands[k].once[y] + at;
        const float* twice = bands[k].twice[y] + at;
        const auto less = [=](size_t i, float fine, float coarse) {
          return values[i] - fine * (values[i] - once[i]) - coarse * (once[i] - twice[i]);
        };
        float* const out = smooth[k][y] + at;
        if (k) {
          for (size_t i = 0; i < m; ++i)
            out[i] = less(i, of_fine[i] * (2 - of_fine[i]), of_coarse[i] * (2 - of_coarse[i]));
          continue;
        }
        for (size_t i = 0; i < m; ++i) out[i] = clamp(less(i, of_fine[i], of_coarse[i]), zero, one);
        for (size_t i = 0; i < m; ++i) found[i] = fabsf(once[i] - twice[i]) * (1 - of_coarse[i]);
      }
    });
  }

  void write(ptrdiff_t y, float down, size_t start, size_t stop) {
    const size_t shift = x_phase + kTile / 2;  // from a column to its distance from tile 0's center
    const size_t first = (start - left + shift) / kTile, last = (stop - 1 - left + shift) / kTile;
    const ptrdiff_t from = ptrdiff_t(first * kTile) - ptrdiff_t(shift);
    float* const pushed = spare[1];
    pusher.apply(smooth[0][y] + from, down, first, last + 1 - first, pushed + from);
    along_row(y, start, stop, [&](const Strip& strip, size_t x) {
      writer.make_channels(strip, [&](const Array* results) {
        if (layers == 1) return cast(pushed + x, strip.size, results[0]);
        in_batches(strip.size, [&](size_t at, size_t m) {
          alignas(64) float channels[3][kBatch];
          recolor(y, x + at, m, pushed + x + at, channels);
          for (size_t k = 0; k < 3; ++k) cast(channels[k], m, results[k] + at);
        });
      });
      writer.write(strip);
    });
  }

  void recolor(ptrdiff_t y, size_t x, size_t m, const float* after, float (&out)[3][kBatch]) const {
    alignas(64) static constexpr float none[kBatch] = {};
    alignas(64) float light[kBatch];
    const float *before = smooth[0][y] + x, *first = smooth[1][y] + x, *last = smooth[2][y] + x;
    const float zero = bound(0.0f), one = bound(1.0f), tiny = bound(1e-9f);
    brightness(first, none, last, m, walk.slices.weights, light);
    for (size_t i = 0; i < m; ++i) {
      const float a = first[i] - light[i], b = zero - light[i], c = last[i] - light[i];
      const float wanted = (before[i] + after[i] + 0.02f) / (before[i] + before[i] + 0.02f);
      const float ceiling = (1 - after[i]) / greater(greater(greater(a, b), c), tiny);
      const float floor = after[i] / greater(-lesser(lesser(a, b), c), tiny);
      const float gain = lesser(lesser(wanted, ceiling), floor);
      const auto moved = [&](float offset) { return clamp(after[i] + gain * offset, zero, one); };
      out[0][i] = moved(a), out[1][i] = moved(b), out[2][i] = moved(c);
    }
  }

  // Writes the results for shares from 0 to 1. The common types need no more than floats.
  void cast(const float* shares, size_t size, Array out) const {
    const Span span = ranges.output.span;
    const float width = float(span.width), offset = float(span.low + 0.5);
    const auto round = [=](auto* __restrict to) {
      for (size_t i = 0; i < size; ++i)
        to[i] = Element<decltype(to)>(i32(shares[i] * width + offset));
    };
    if (ranges.output.fits && visit<u8, u16>(out, round)) return;
    if (out.type == Type::f32 && span.low == 0 && span.high == 1)
      return void(std::memcpy(out.data, shares, size * sizeof(float)));
    in_batches(size, [&](size_t at, size_t m) {
      alignas(64) double wide[kBatch];
      for (size_t i = 0; i < m; ++i) wide[i] = shares[at + i];
      histeq::cast(wide, m, ranges.output, false, out + at);
    });
  }
};

inline void enhance(const Slices& slices, const Detail& detail, const Lookup& ranges, Strided out,
                    Threads threads) {
  constexpr size_t kWidest = 2048;  // columns, which bounds the memory
  const Walk walk(slices, true, out);
  const size_t rows = detail.stop[0] - detail.start[0], columns = detail.stop[1] - detail.start[1];
  if (!walk.pixels || !rows || !columns) return;
  const size_t y = walk.axes - 2, x = walk.axes - 1;
  const size_t planes = walk.pixels / (walk.shape[y] * walk.shape[x]);
  // Boxes overlap, so there are no more than threads and Ctrl-C need.
  const size_t across = (columns - 1) / kWidest + 1, side_by_side = planes * across;
  const size_t wanted = side_by_side % threads.count && side_by_side < 4 * threads.count
                            ? lesser(threads.count, rows / 128 + 1)
                            : 1;
  const size_t down = greater(wanted, rows / 8192 + 1);
  in_parallel(threads, side_by_side * down, 8 * rows / down * columns / across, [&](Tasks& tasks) {
    Enhancing enhancing(walk, detail, ranges);
    Box box;
    for (size_t task; tasks.next(task);) {
      const auto cut = [&](size_t axis, size_t start, size_t length, size_t parts) {
        const size_t part = take(task, parts);
        box.start[axis] = start + length * part / parts;
        box.stop[axis] = start + length * (part + 1) / parts;
      };
      cut(x, detail.start[1], columns, across), cut(y, detail.start[0], rows, down);
      for (size_t axis = y; axis--;) cut(axis, 0, walk.shape[axis], walk.shape[axis]);
      enhancing.run(box);
    }
  });
}

}  // namespace
}  // namespace histeq
