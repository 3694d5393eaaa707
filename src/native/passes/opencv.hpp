// OpenCV's own rules, in its precision and with its rounding.
#pragma once

#include "apply.hpp"
#include "count.hpp"

namespace histeq {
namespace {

// Equalizes one slice of bytes. The curve is the cumulative count above the darkest level.
inline void opencv_equalize(const Slices& slices, Strided out, Threads threads) {
  i64 counts[256] = {}, above = 0;
  const Scale scale = {256, Rule::exact, 0, 1, 0, 1, 0, 0, nullptr, nullptr, 0, nullptr};
  count(slices, &scale, 1, nullptr, {reinterpret_cast<char*>(counts), Type::i64, 0, 0}, threads);
  float sums[256];
  size_t darkest = 0;
  while (darkest < 255 && !counts[darkest]) ++darkest;
  counts[darkest] = 0;
  for (size_t k = 0; k < 256; ++k) sums[k] = float(above += counts[k]);
  const float gain = above ? 255 / float(above) : 0;
  for (float& sum : sums) sum *= gain;
  u8 results[256];
  round_floats(sums, 256, results);
  Lookup table = {};
  table.slices = 1, table.scale = scale, table.final = true;
  table.entries = {above ? reinterpret_cast<char*>(results) : nullptr, Type::u8, 0, 0};
  apply(slices, &table, 1, out, threads);
}

// Caps the counts, and deals the rest of the tile's area out evenly, with the remainder in strides.
// Returns the even part, which is still to be added.
inline u32 opencv_clip(u32* counts, size_t size, u32 cap, u32 area) {
  u32 excess = area;
  for (size_t k = 0; k < size; ++k) excess -= counts[k] = lesser(counts[k], cap);
  const u32 remainder = excess % u32(size), stride = remainder ? u32(size) / remainder : 0;
  for (size_t k = 0; k < remainder * stride; k += stride) ++counts[k];
  return excess / u32(size);
}

// Writes each tile's entries into the table, and applies it to one slice.
// Tiles hold equally many pixels, under 2^31.
inline void opencv_clahe(const Slices& slices, const Lookup& table, u32 cap, Strided out,
                         Threads threads) {
  const Axis* grid = table.grid;
  const size_t size = level_count(table.scale);
  size_t area = 1;
  for (const Axis* axis = grid; axis < grid + slices.axes; ++axis) {
    size_t length = 0;
    for (size_t r = 0; r < axis->run_count && !axis->runs[r].tile; ++r)
      length += axis->runs[r].stop - axis->runs[r].start;
    area *= length;
  }
  const float gain = float(size - 1) / float(area);
  count_tiles(
      slices, &table.scale, 1, grid, false, threads, [&](Tasks&, size_t, size_t tile, u32* counts) {
        const u32 each = cap ? opencv_clip(counts, size, cap, u32(area)) : 0;
        u16* row = reinterpret_cast<u16*>(table.entries.data + tile * table.entries.tile_stride);
        u32 total = 0;
        for (size_t k = vector::cumulate(counts, size, each, gain, total, row); k < size; ++k)
          row[k] =
              u16(nearest(clamp(float(i32(total += counts[k] + each)) * gain, 0.0f, 65535.0f)));
      });
  apply(slices, &table, 1, out, threads);
}

}  // namespace
}  // namespace histeq
