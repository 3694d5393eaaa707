// The passes of color transfer, which look at a pixel's three channels together.
#pragma once

#include "../strips/levels.hpp"
#include "../strips/writer.hpp"

namespace histeq {
namespace {

template <class Level>
u64 sum_of_products(const Level* a, const Level* b, size_t n) {
  std::conditional_t<sizeof(Level) == 1, u32, u64> sum = 0;  // a strip is short enough
  for (size_t i = 0; i < n; ++i) sum += u32(a[i]) * b[i];
  return sum;
}

// Sums the products of each two of a counted pixel's channel levels and 1. The sums are whole, so
// their order does not matter, and each comes as its multiples of 2^32 and a rest.
inline void products(const Slices& slices, const Scale& scale, u64 (*sums)[4][2], Threads threads) {
  const Walk walk(slices, false);
  const size_t parts = parts_for(threads, 1, walk.pixels);
  in_parallel(threads, parts, walk.pixels / parts, [&](Tasks& tasks) {
    Reader reader(walk);
    Leveler levels_of;
    Scratch scratch[4];
    Box box;
    for (size_t part; tasks.next(part);) {
      u64 own[4][4] = {};
      walk.cover(box);
      walk.narrow(box, part, parts);
      walk.each_strip(0, box, reader.capacity, [&](const Strip& strip) {
        const size_t n = strip.size;
        reader.read(strip);
        const u8* counted = reader.counted();
        visit<u8, u16>({nullptr, scale.size <= 256 ? Type::u8 : Type::u16}, [&](auto* type) {
          using Level = Element<decltype(type)>;
          Level* factors[4];
          Level* __restrict ones = factors[3] = scratch[3].get<Level>(n);
          for (size_t i = 0; i < n; ++i) ones[i] = !counted || counted[i];
          for (size_t k = 0; k < 3; ++k) {
            const Level* levels = like(type, levels_of(reader.channels[k], n, scale).data);
            Level* __restrict kept = factors[k] = scratch[k].get<Level>(n);
            for (size_t i = 0; i < n; ++i) kept[i] = levels[i] * ones[i];
          }
          for (size_t j = 0; j < 4; ++j)
            for (size_t k = j; k < 4; ++k) own[j][k] += sum_of_products(factors[j], factors[k], n);
        });
      });
      alone(tasks, [&] {
        for (size_t j = 0; j < 4; ++j)
          for (size_t k = 0; k < 4; ++k) {
            const u64 sum = own[lesser(j, k)][greater(j, k)];
            sums[j][k][0] += sum >> 32, sums[j][k][1] += u32(sum);
          }
      });
    }
  });
}

using Colors = double[3][kBatch];

inline void multiply(const double* row, const Colors& x, size_t n, double* __restrict out) {
  const double a = row[0], b = row[1], c = row[2], offset = row[3];
  for (size_t i = 0; i < n; ++i) out[i] = x[0][i] * a + x[1][i] * b + x[2][i] * c + offset;
}

// Adds the shifts at the colors `x`, interpolated between the eight nodes around each.
inline void add_shifts(const ColorMap& map, const Colors& x, size_t n, Colors& y) {
  const i32 side = i32(map.side);
  i32 node[kBatch] = {};
  float along[3][kBatch], shift[kBatch][4];
  for (size_t k = 0; k < 3; ++k) {
    double position[kBatch];
    multiply(map.to_nodes + 4 * k, x, n, position);
    for (size_t i = 0; i < n; ++i) {
      const float at = float(clamp(position[i], 0.0, side - 1.0));
      const i32 below = lesser(i32(at), side - 2);
      node[i] = node[i] * side + below, along[k][i] = at - float(below);
    }
  }
  const size_t row = 4 * map.side, plane = row * map.side;
  const auto mix = [](float a, float b, float share) { return a + (b - a) * share; };
  for (size_t i = 0; i < n; ++i) {
    // Two nodes lie side by side, so the first two steps work on both at once.
    const float* at = map.shifts + 4 * opaque(node[i]);
    float pair[8];
    HISTEQ_NO_UNROLL
    for (size_t c = 0; c < 8; ++c)
      pair[c] = mix(mix(at[c], at[plane + c], along[0][i]),
                    mix(at[row + c], at[plane + row + c], along[0][i]), along[1][i]);
    HISTEQ_NO_UNROLL
    for (size_t c = 0; c < 4; ++c) shift[i][c] = mix(pair[c], pair[4 + c], along[2][i]);
  }
  for (size_t i = 0; i < n; ++i)
    for (size_t k = 0; k < 3; ++k) y[k][i] += shift[i][k];
}

// Passes one slice's colors through a map from shares of one range to shares of the other.
inline void map_colors(const Slices& slices, const ColorMap& map, const Lookup& ranges, Strided out,
                       Threads threads) {
  const Walk walk(slices, false, out);
  const size_t parts = parts_for(threads, 1, walk.pixels);
  in_parallel(threads, parts, walk.pixels / parts, [&](Tasks& tasks) {
    Reader reader(walk);
    Writer writer(reader);
    Box box;
    writer.use(ranges);
    const auto each_batch = [&](const Array* channels, const Array* results, size_t size) {
      in_batches(size, [&](size_t at, size_t n) {
        Colors x, y;
        for (size_t k = 0; k < 3; ++k) share_of(ranges.in_range, channels[k] + at, n, x[k]);
        for (size_t k = 0; k < 3; ++k) multiply(map.matrix + 4 * k, x, n, y[k]);
        if (map.shifts) add_shifts(map, x, n, y);
        for (size_t k = 0; k < 3; ++k) {
          if (const double own = map.own)
            for (size_t i = 0; i < n; ++i)
              y[k][i] = clamp(y[k][i], 0.0, 1.0) * (1 - own) + x[k][i] * own;
          for (size_t i = 0; i < n; ++i) y[k][i] = clamp(y[k][i], 0.0, 1.0);
          cast(y[k], n, ranges.output, false, results[k] + at);
        }
      });
    };
    for (size_t part; tasks.next(part);) {
      walk.cover(box);
      walk.narrow(box, part, parts);
      walk.each_strip(0, box, reader.capacity, [&](const Strip& strip) {
        writer.make_colors(strip, each_batch);
        writer.write(strip);
      });
    }
  });
}

}  // namespace
}  // namespace histeq
