// Blending the tables of the tiles around each pixel. `out` may be `levels` itself.
// The order of operations is OpenCV's, which makes its CLAHE reproducible bit for bit.
#pragma once

#include "../vector/select.hpp"

namespace histeq {
namespace {

// The four tables of a pair of tile rows, for a run of columns between two tile centers.
template <class Entry>
struct Cell {
  const Entry *top_left, *top_right, *bottom_left, *bottom_right;

  Quad operator[](size_t level) const {
    return {float(top_left[level]), float(top_right[level]), float(bottom_left[level]),
            float(bottom_right[level])};
  }
};

inline float mix_quad(Quad q, QuadWeights w, size_t i) {
  return (q.top_left * w.left[i] + q.top_right * w.right[i]) * w.top +
         (q.bottom_left * w.left[i] + q.bottom_right * w.right[i]) * w.bottom;
}

template <class Level>
void mix_levels(const Level* levels, size_t n, const Quad* quads, QuadWeights w,
                float* __restrict out) {
  for (size_t i = vector::mix_quads(levels, n, quads, w, out); i < n; ++i)
    out[i] = mix_quad(quads[levels[i]], w, i);
}

// The same four for 16-bit tables, as pairs in a word, so that a pixel misses the cache only once.
struct DeepQuad {
  u32 top, bottom;
};

template <class Level>
void mix_levels(const Level* levels, size_t n, const DeepQuad* quads, QuadWeights w,
                float* __restrict out) {
  DeepQuad found[kStrip];
  for (size_t i = 0; i < n; ++i) found[i] = quads[opaque(levels[i])];
  const auto half = [](u32 pair, int shift) { return float(i32(pair >> shift & 0xFFFF)); };
  for (size_t i = 0; i < n; ++i) {
    const u32 top = found[i].top, bottom = found[i].bottom;
    out[i] = mix_quad({half(top, 0), half(top, 16), half(bottom, 0), half(bottom, 16)}, w, i);
  }
}

// Tables this large miss the cache, so fetch first, in a loop that keeps many loads in flight.
template <class Level, class Entry>
void mix_levels(const Level* levels, size_t n, Cell<Entry> cell, QuadWeights w,
                float* __restrict out) {
  Entry a[kStrip], b[kStrip], c[kStrip], d[kStrip];
  for (size_t i = 0; i < n; ++i) {
    const size_t level = opaque(levels[i]);
    a[i] = cell.top_left[level], b[i] = cell.top_right[level];
    c[i] = cell.bottom_left[level], d[i] = cell.bottom_right[level];
  }
  for (size_t i = 0; i < n; ++i)
    out[i] = mix_quad({float(a[i]), float(b[i]), float(c[i]), float(d[i])}, w, i);
}

// Levels beyond the table saturate, and float positions interpolate between two levels.
template <class Tables, class Level>
void mix_strip(const Level* levels, size_t n, Tables tables, size_t size, QuadWeights w,
               float* __restrict out) {
  u16 low[kStrip];
  const u16 top = u16(size - 1);
  if constexpr (std::is_integral_v<Level>) {
    if (size > Level(-1)) return mix_levels(levels, n, tables, w, out);
    for (size_t i = 0; i < n; ++i) low[i] = lesser<u16>(levels[i], top);
    mix_levels(low, n, tables, w, out);
  } else {
    u16 high[kStrip];
    float part[kStrip], next[kStrip];
    for (size_t i = 0; i < n; ++i) {
      const float x = clamp(levels[i], 0.0f, float(top));
      const i32 level = i32(x);
      low[i] = u16(level), high[i] = u16(lesser<i32>(level + 1, top)), part[i] = x - float(level);
    }
    mix_levels(low, n, tables, w, out);
    mix_levels(high, n, tables, w, next);
    for (size_t i = 0; i < n; ++i) out[i] += (next[i] - out[i]) * part[i];
  }
}

inline void store(const float* mixed, size_t n, Array out, size_t at) {
  if (out.type == Type::f32) std::memcpy(static_cast<float*>(out.data) + at, mixed, 4 * n);
  visit<u8, u16>(out, [=](auto* to) { round_floats(mixed, n, to + at); });
}

// Blends the columns start..stop of every row. `tables_of(pair)` gives a pair of tile rows.
template <class Level, class TablesOf>
void blend_run(const Level* levels, Shape shape, size_t start, size_t stop, TablesOf tables_of,
               size_t size, const Mix& mix, Array out) {
  float sum[kStrip], term[kStrip];
  for (size_t row = 0; row < shape.rows; ++row) {
    const float* weights = mix.row_weights + row * mix.corner_count;
    for (size_t column = start; column < stop; column += kStrip) {
      size_t n = lesser(kStrip, stop - column), at = row * shape.columns + column, x = column;
      if (row + 2 < shape.rows) {
        const size_t ahead = at + 2 * shape.columns;
        prefetch(levels + ahead, n * sizeof(Level));
        visit<u8, u16, float>(out, [=](auto* to) { prefetch(to + ahead, n * sizeof *to); });
      }
      const auto weights_of = [&](size_t pair) {
        return QuadWeights{mix.left_weights + x, mix.right_weights + x, weights[2 * pair],
                           weights[2 * pair + 1]};
      };
      // An 8-bit plane goes straight to the result, but for its tail.
      if constexpr (sizeof(Level) == 1 && std::is_same_v<decltype(tables_of(0)), const Quad*>)
        if (size >= 256 && mix.corner_count == 2)
          visit<u8, u16, float>(out, [&](auto* to) {
            const size_t done =
                vector::mix_quads(levels + at, n, tables_of(0), weights_of(0), to + at);
            n -= done, at += done, x += done;
          });
      if (!n) continue;
      for (size_t pair = 0; pair < mix.corner_count / 2; ++pair) {
        mix_strip(levels + at, n, tables_of(pair), size, weights_of(pair), pair ? term : sum);
        for (size_t i = 0; pair && i < n; ++i) sum[i] += term[i];
      }
      store(sum, n, out, at);
    }
  }
}

#ifdef HISTEQ_AVX512
// Where tables hold bytes, all four fit one word a level. Returns whether that was of use.
inline bool blend_bytes(Cell<u16> cell, const u8* levels, Shape shape, size_t start, size_t stop,
                        const Mix& mix, u8* out) {
  u32 words[256], all = 0;
  for (size_t k = 0; k < 256; ++k) {
    const u32 a = cell.top_left[k], b = cell.top_right[k], c = cell.bottom_left[k],
              d = cell.bottom_right[k];
    words[k] = a | b << 8 | c << 16 | d << 24, all |= a | b | c | d;
  }
  if (all < 256) vector::blend_bytes(words, levels, shape, start, stop, mix, out);
  return all < 256;
}
#endif

// Lays out the levels that a run holds, and returns false if they are too many to be worth it.
inline bool pack_deep(Cell<u16> cell, const u16* levels, Shape shape, size_t start, size_t stop,
                      DeepQuad* __restrict packed) {
  u16 low = 65535, high = 0;
  for (const u16* row = levels; row < levels + shape.rows * shape.columns; row += shape.columns)
    for (size_t x = start; x < stop; ++x) low = lesser(low, row[x]), high = greater(high, row[x]);
  if (high < low || size_t(high - low) > 4 * (stop - start) * shape.rows) return false;
  for (size_t k = low; k <= high; ++k)
    packed[k] = {cell.top_left[k] | u32(cell.top_right[k]) << 16,
                 cell.bottom_left[k] | u32(cell.bottom_right[k]) << 16};
  return true;
}

template <class Level, class Entry>
void blend_block(const Level* levels, Shape shape, const Entry* tables, size_t size, const Mix& mix,
                 Array out) {
  const size_t pairs = mix.corner_count / 2;
  const bool packable = pairs * size <= 65536 / 4;
  const Buffer<Quad> quads(packable ? pairs * size : 0);
  const bool deep = pairs == 1 && size == 65536;
  const Buffer<DeepQuad> deep_quads(deep ? size : 0);
  for (size_t start = 0, stop; start < shape.columns; start = stop) {
    const i64 left = mix.left[start], right = mix.right[start];
    stop = start + 1;
    while (stop < shape.columns && mix.left[stop] == left && mix.right[stop] == right) ++stop;
    const auto cell = [&](size_t pair) {
      const Entry *top = tables + mix.corners[2 * pair] * size,
                  *bottom = tables + mix.corners[2 * pair + 1] * size;
      return Cell<Entry>{top + left * size, top + right * size, bottom + left * size,
                         bottom + right * size};
    };
#ifdef HISTEQ_AVX512
    if constexpr (std::is_same_v<Level, u8> && std::is_same_v<Entry, u16>)
      if (size == 256 && pairs == 1 && out.type == Type::u8 &&
          (stop - start) * shape.rows >= size &&
          blend_bytes(cell(0), levels, shape, start, stop, mix, static_cast<u8*>(out.data)))
        continue;
#endif
    if (!packable || (stop - start) * shape.rows < size / 2) {
      if constexpr (std::is_same_v<Level, u16> && std::is_same_v<Entry, u16>)
        if (deep && pack_deep(cell(0), levels, shape, start, stop, deep_quads.data)) {
          const auto packed = [&](size_t) -> const DeepQuad* { return deep_quads.data; };
          blend_run(levels, shape, start, stop, packed, size, mix, out);
          continue;
        }
      blend_run(levels, shape, start, stop, cell, size, mix, out);
      continue;
    }
    // With enough pixels it pays to lay the four tables side by side first.
    for (size_t pair = 0; pair < pairs; ++pair) {
      const Cell<Entry> four = cell(pair);
      Quad* __restrict packed = quads.data + pair * size;
      for (size_t level = 0; level < size; ++level) packed[level] = four[level];
    }
    const auto packed = [&](size_t pair) -> const Quad* { return quads.data + pair * size; };
    blend_run(levels, shape, start, stop, packed, size, mix, out);
  }
}

inline void blend(Array levels, Shape shape, Array tables, size_t size, Mix mix, Array out) {
  visit<u8, u16, float>(levels, [&](const auto* from) {
    visit<u16, float>(
        tables, [&](const auto* entries) { blend_block(from, shape, entries, size, mix, out); });
  });
}

}  // namespace
}  // namespace histeq
