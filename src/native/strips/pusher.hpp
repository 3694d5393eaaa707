// The local curves of `enhance`, for one row of tiles after another. core/kernels/twin/detail.py
// has the formulas. A curve is held as how far it pushes each level.
#pragma once

#include <math.h>

#include "../vector/select.hpp"
#include "bands.hpp"

namespace histeq {
namespace {

// Columns count from the left edge of a tile. Tile 0 is the one before that.
class Pusher {
 public:
  explicit Pusher(const Detail& detail) : detail(detail) {}

  void begin(size_t columns) {
    tiles = (columns - 1) / kTile + 3, stride = (tiles + kLanes - 1) / kLanes * kLanes + kLanes;
    for (size_t k = 0; k < 2; ++k) sums[k] = sum_memory[k].zeros<u32>(kDetailLevels * stride);
    for (size_t k = 0; k < 3; ++k) counts[k] = count_memory[k].zeros<float>(kCounts * stride);
    for (size_t k = 0; k < 2; ++k) pushes[k] = push_memory[k].zeros<float>(kDetailLevels * stride);
  }

  // A row of tiles counts pixels up to this far beyond its edges.
  static constexpr ptrdiff_t kMostShift = 7;

  // Counts the even ones of the columns start..stop. `values` begin at `start`. Their row is even,
  // and lies `down` from the top of the current tiles: from `kMostShift` on, for a tile's height.
  void count(const float* values, const float* texture, const float* counted, size_t down,
             size_t start, size_t stop) {
    constexpr i32 kShifts[] = {-7, 1, -3, 5, -5, 3, -1, 7};
    const size_t skipped = start % 2, n = (stop - start + 1 - skipped) / 2, first = (start + 1) / 2;
    u32* __restrict places = place_memory.get<u32>(n), * __restrict adds = add_memory.get<u32>(n);
    const u32 row = u32(stride), offset = u32(2 * (first + kTile) + kShifts[down / 2 % 8]);
    values += skipped, texture += skipped;
    const float strongest = bound(float(kStrongest));
    for (size_t i = 0; i < n; ++i) {
      const u32 fixed = u32(i32(values[2 * i] * (256 * kTop) + 0.5f));
      places[i] = (fixed >> 8) * row + (2 * u32(i) + offset) / kTile;
      const float steps = lesser(texture[2 * i], strongest) * float(kSteps / kStrongest) + 0.5f;
      adds[i] = (fixed & 255) | 1 << kNumberBit | u32(i32(steps)) << kTextureBit;
    }
    for (size_t i = 0; counted && i < n; ++i) adds[i] *= u32(i32(counted[skipped + 2 * i]));
    // Neighbors mostly share an entry, and would wait for each other. So take the tiles in turn.
    for (size_t phase = 0; phase < 8; ++phase) {
      u32* const to = sums[(down + kShifts[(first + phase) % 8]) / kTile];
      for (size_t i = phase; i < n; i += 8) to[places[i]] += adds[i];
    }
  }

  // Ends a row of tiles, and makes the curves of the one above it.
  void next_row() {
    float *const oldest = counts[0], *const upper = pushes[0];
    counts[0] = counts[1], counts[1] = counts[2], counts[2] = oldest;
    pushes[0] = pushes[1], pushes[1] = upper;
    u32* const ended = sums[0];
    sums[0] = sums[1], sums[1] = ended;
    spread(ended, counts[2]);
    for (size_t tile = 0; tile < tiles; tile += kLanes) make_curves(tile);
  }

  // Pushes a row that lies `down` from the older curves' centers to the newer ones'. It takes
  // `cells` runs of pixels, each between two centers, and the first begins at that of tile `first`.
  void apply(const float* values, float down, size_t first, size_t cells, float* __restrict out) {
    const float *upper = pushes[0] + first * kDetailLevels,
                *lower = pushes[1] + first * kDetailLevels;
    float* __restrict curves = curve_memory.get<float>((cells + 2) * kDetailLevels);
    for (size_t i = 0; i < (cells + 1) * kDetailLevels; ++i)
      curves[i] = mix(upper[i], lower[i], down);
    if (!vector::interpolate(values, cells, curves, out)) interpolate(values, cells, curves, out);
    const float zero = bound(0.0f), one = bound(1.0f);
    for (size_t x = 0; x < cells * kTile; ++x) {
      const float room = out[x] > zero ? 1 - values[x] : values[x];
      const float share = lesser(fabsf(out[x]) / (room + room + 1e-9f), one);
      out[x] = clamp(values[x] + copysignf(room * share * (2 - share), out[x]), zero, one);
    }
  }

 private:
  static constexpr i32 kTop = kDetailLevels - 1;
  static constexpr size_t kLanes = 16;  // tiles at a time
  static constexpr float kDamping = 0.25f, kBold = 100;
  static constexpr float kPeaked = 0.35f, kToSmooth = float(1 / (0.35 - 0.1)),
                         kFall = float(0.6 / kTop);
  static constexpr double kStrongest = 0.003, kTextured = 0.022;
  static constexpr double kSteps = 31, kPixels = 16 * 64;
  static_assert(kTile == 16 && kDetailLevels == 32, "as vector/ and the bits below take them");
  // An entry of `sums` holds three: the pixels' way past the level, their number and their texture.
  static constexpr u32 kNumberBit = 14, kTextureBit = 21;
  static constexpr size_t kCounts = kDetailLevels + 1;  // a tile's texture follows its levels
  using Lanes = float[kLanes];

  const Detail& detail;
  size_t tiles = 0, stride = 0;
  u32* sums[2];      // [level][tile + 1], of the current row and the next
  float* counts[3];  // [level][tile], of three rows, each with its neighbors across added
  float* pushes[2];  // [tile][level], of two rows
  Scratch sum_memory[2], count_memory[3], push_memory[2], place_memory, add_memory, curve_memory;

  static float place_of(size_t level) { return float(level) * float(1.0 / kTop); }
  static float mix(float start, float stop, float share) { return start + (stop - start) * share; }

  static void interpolate(const float* values, size_t cells, const float* curves,
                          float* __restrict out) {
    for (size_t cell = 0; cell < cells; ++cell, values += kTile, out += kTile) {
      i32 levels[kTile];
      float pairs[2][kTile][2];
      HISTEQ_NO_UNROLL
      for (size_t x = 0; x < kTile; ++x) levels[x] = lesser(i32(values[x] * kTop), kTop - 1);
      for (size_t x = 0; x < kTile; ++x)
        for (size_t side = 0; side < 2; ++side)
          std::memcpy(pairs[side][x], curves + (cell + side) * kDetailLevels + levels[x], 8);
      HISTEQ_NO_UNROLL
      for (i32 x = 0; x < i32(kTile); ++x) {
        const float past = values[x] * kTop - float(levels[x]);
        const float left = mix(pairs[0][x][0], pairs[0][x][1], past);
        const float right = mix(pairs[1][x][0], pairs[1][x][1], past);
        out[x] = mix(left, right, (float(x) + 0.5f) / kTile);
      }
    }
  }

  // Turns a row's sums into its counts, and empties them.
  void spread(u32* sums, float* __restrict out) {
    const size_t n = kDetailLevels * stride, row = stride;
    float* __restrict own = curve_memory.zeros<float>(n + row);
    const auto past = [=](size_t i) { return i32(sums[i] % (1 << kNumberBit)); };
    for (size_t i = 0; i < n; ++i)
      own[i] = float(i32(sums[i] % (1 << kTextureBit) >> kNumberBit) * 256 - past(i));
    for (size_t i = row; i < n; ++i) own[i] += float(past(i - row));
    for (size_t at = 0; at < n; at += row)
      for (size_t i = 0; i < row; ++i) own[n + i] += float(i32(sums[at + i] >> kTextureBit));
    for (size_t i = 0; i + 2 < n + row; ++i) out[i] = Blur::weigh(own[i], own[i + 1], own[i + 2]);
    std::memset(sums, 0, n * sizeof *sums);
  }

  template <size_t Reach>
  static void push(const Lanes* shares, const float* weights, float* __restrict out) {
    HISTEQ_NO_UNROLL
    for (size_t t = 0; t < kLanes; ++t) {
      float moment = 0, total = shares[0][t] + kDamping;
      for (ptrdiff_t d = 1; d <= ptrdiff_t(Reach); ++d) {
        moment += (shares[-d][t] - shares[d][t]) * (weights[d - 1] * float(d));
        total += (shares[-d][t] + shares[d][t]) * weights[d - 1];
      }
      out[t] = moment / total * float((1.0 + kDamping) / kTop);
    }
  }

  void make_curves(size_t first) {
    alignas(64) Lanes padded[kDetailLevels + 2 * kFarLevels] = {}, total = {};
    alignas(64) Lanes roughness = {}, mean = {}, square = {}, unit, busy, need;
    alignas(64) Lanes up[kDetailLevels], down[kDetailLevels];
    Lanes* const shares = padded + kFarLevels;
    const float zero = bound(0.0f), one = bound(1.0f);
    const auto each_lane = [](auto action) {
      HISTEQ_NO_UNROLL
      for (size_t t = 0; t < kLanes; ++t) action(t);
    };
    const float *a = counts[0] + first, *b = counts[1] + first, *c = counts[2] + first;
    const auto around = [=, row = stride](size_t level, size_t t) {
      return Blur::weigh(a[level * row + t], b[level * row + t], c[level * row + t]);
    };
    for (size_t level = 0; level < kDetailLevels; ++level)
      each_lane([&](size_t t) { total[t] += shares[level][t] = around(level, t); });
    each_lane([&](size_t t) { unit[t] = 1 / greater(total[t], one); });
    for (size_t level = 0; level < kDetailLevels; ++level)
      each_lane([&, at = place_of(level)](size_t t) {
        const float share = shares[level][t] *= unit[t];
        mean[t] += share * at, square[t] += share * (at * at);
      });
    for (size_t level = 1; level < kTop; ++level)
      each_lane([&](size_t t) {
        const float own = shares[level][t];
        const float rise = (shares[level + 1][t] + own) - (own + shares[level - 1][t]);
        roughness[t] += rise * rise;
      });
    each_lane([&](size_t t) {
      busy[t] = clamp((kPeaked - roughness[t]) * kToSmooth, zero, one);
      const float variance = greater(square[t] - mean[t] * mean[t], 1e-5f);
      const float texture =
          around(kDetailLevels, t) * float(kStrongest / kSteps / kPixels / kTextured);
      const float bold = kBold * variance;
      need[t] = lesser(texture / sqrtf(variance), one) / (1 + bold * bold);
    });
    for (size_t level = 0; level < kDetailLevels; ++level) {
      alignas(64) Lanes close, distant;
      push<kNearLevels>(shares + level, detail.near_weights, close);
      push<kFarLevels>(shares + level, detail.far_weights, distant);
      const float gain = detail.gains[level];
      each_lane([&](size_t t) {
        up[level][t] = down[level][t] = (close[t] + distant[t] * busy[t]) * (gain * need[t]);
      });
    }
    for (size_t level = 1, back = kTop - 1; level < kDetailLevels; ++level, --back)
      each_lane([&](size_t t) {
        up[level][t] = greater(up[level][t], up[level - 1][t] - kFall);
        down[back][t] = lesser(down[back][t], down[back + 1][t] + kFall);
      });
    for (size_t level = 0; level < kDetailLevels; ++level)
      each_lane([&](size_t t) { up[level][t] = (up[level][t] + down[level][t]) * 0.5f; });
    float* __restrict out = pushes[1] + first * kDetailLevels;
    for (size_t t = 0; t < kLanes; ++t)
      for (size_t level = 0; level < kDetailLevels; ++level) *out++ = up[level][t];
  }
};

}  // namespace
}  // namespace histeq
