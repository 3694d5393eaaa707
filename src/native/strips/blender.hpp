// Passing strips of brightness through the blend of the tiles around them.
#pragma once

#include "mapper.hpp"
#include "mix.hpp"
#include "walk.hpp"

namespace histeq {
namespace {

// The boxes within which all pixels blend the same tiles. With no grid, a slice is one.
// Where those would be too small to be worth a strip each, a box is a whole row of them.
class Cells {
 public:
  size_t count = 1;
  const Axis* const grid;
  const size_t axes;
  bool in_rows = false;

  Cells(const Walk& walk, const Axis* grid)
      : grid(grid), axes(grid ? walk.slices.axes : 0), walk(walk) {
    for (size_t a = 0; a < axes; ++a) count *= grid[a].cell_count;
    in_rows = grid && walk.pixels < 256 * count;
    if (in_rows) count /= grid[axes - 1].cell_count;
  }

  // Finds a box, and its cell along each axis: the first one, for a row.
  void find(size_t cell, Box& box, const Cell** along) const {
    walk.cover(box);
    if (in_rows) along[axes - 1] = grid[axes - 1].cells;
    for (size_t a = axes - in_rows, walked = walk.axes - 1 - in_rows; a--; --walked) {
      along[a] = grid[a].cells + take(cell, grid[a].cell_count);
      box.start[walked] = along[a]->start, box.stop[walked] = along[a]->stop;
    }
  }

 private:
  const Walk& walk;
};

// A cell's corners are the rows of tiles that it mixes. They come in pairs, and with the two tiles
// along the last axis, each pair makes a `Four`.
class Blender {
 public:
  static constexpr size_t kCapacity = 2048;  // of a strip

  // Moves on to a box of so many pixels, in a result of this type.
  void use(const Lookup& next, size_t row, const Cells& cells, const Cell* const* along,
           size_t pixels, Type type) {
    table = &next, outer = cells.axes - 1, area = cells.in_rows ? 0 : pixels,
    size = level_count(next.scale);
    entries = next.entries.data + ptrdiff_t(row) * next.entries.slice_stride;
    column = along[outer], count = 1, corners[0] = 0;
    for (size_t a = 0; a < outer; ++a) {
      const Axis& axis = next.grid[a];
      sided[a] = axis.tiles > 1 || (a + 1 == outer && count == 1);
      for (size_t k = count; k--;) {
        const size_t first = corners[k] * axis.tiles;
        corners[k << sided[a]] = first + along[a]->before;
        if (sided[a]) corners[2 * k + 1] = first + along[a]->after;
      }
      count <<= sided[a];
    }
    if (count == 1) corners[count++] = 0;  // a line: its one row of tiles pairs with itself
    packed_start = packed_stop = 0;

    // Bytes and words are blended in their own units, and a nudge makes their halves round one way.
    const Span span = next.output.span;
    rounds = next.final || ((type == Type::u8 || type == Type::u16) && next.output.fits);
    const bool scales = rounds && !next.final;
    gain = scales ? float(span.width) : 1;
    offset = scales ? float(span.low + (next.ties_down ? -0x1p-15 : 0x1p-15)) : 0;
  }

  void operator()(const Strip& strip, Array gray, Array out) {
    const size_t n = strip.size;
    float* __restrict sum = sums.get<float>(n);
    if (table->scale.rule == Rule::linear && !table->final) {
      blend_between(strip, gray, sum);
    } else {
      const Array levels = levels_of(gray, n, table->scale);
      const bool to_bytes = count == 2 && rounds && !table->stretch.width && out.type == Type::u8;
      if (to_bytes && blend_bytes(strip, levels, static_cast<u8*>(out.data))) return;
      const bool packed = pack_for(levels, n, 1);
      add_pairs(n, sum, [&](size_t pair, float* to) { mix_pair(strip, levels, packed, pair, to); });
    }
    finish(sum, n, out);
  }

  // Whether rising final entries surely blend to within `results`, for values within `ends`.
  bool stays_within(Array ends, const u16* results) {
    bool within = area;
    visit<u8, u16>(levels_of(ends, 2, table->scale), [&](const auto* level) {
      constexpr float kSafely = 0.4f;  // short of a half, by more than the blend's errors
      for (size_t pair = 0; pair < count / 2; ++pair)
        with_four(pair, column, [&](auto four) {
          for (const auto* row : four.of)
            within &= (!results[0] || row[level[0]] > results[0] - kSafely) &&
                      row[level[1]] < results[1] + kSafely;
        });
    });
    return within;
  }

 private:
  const Lookup* table = nullptr;
  const char* entries = nullptr;
  const Cell* column = nullptr;
  size_t area = 0;  // of the cell, or zero for a row of them
  size_t outer = 0, size = 0, count = 0, corners[kMaxCorners];
  size_t packed_start = 0, packed_stop = 0;
  bool sided[kMaxAxes], rounds = false;
  float gain = 1, offset = 0;
  Leveler levels_of;
  Scratch sums, terms, nexts, parts, lows, highs, quads, fetched;

  bool is_deep() const { return table->entries.type == Type::u16 && size > 2048; }

  // Calls `action(four)` with a pair's tables in one column of cells.
  template <class Action>
  void with_four(size_t pair, const Cell* column, Action action) const {
    visit<u16, float>({nullptr, table->entries.type}, [&](auto* type) {
      const auto tile = [&](size_t corner, i64 side) {
        const size_t index = corners[2 * pair + corner] * table->grid[outer].tiles + side;
        return like(type, entries + ptrdiff_t(index) * table->entries.tile_stride);
      };
      const i64 left = column->before, right = column->after;
      action(Four<Element<decltype(type)>>{
          {tile(0, left), tile(0, right), tile(1, left), tile(1, right)}, gain, offset});
    });
  }

  StripWeights weights_of(const Strip& strip, size_t pair) const {
    const Axis* grid = table->grid;
    const size_t* at = strip.position + !outer;
    StripWeights w = {strip.rows,
                      strip.columns,
                      grid[outer].before_weights + at[outer],
                      grid[outer].after_weights + at[outer],
                      nullptr,
                      nullptr,
                      1,
                      float(outer > 0)};
    for (size_t a = 0, bit = count / 2; a < outer; bit >>= sided[a++]) {
      if (!sided[a]) continue;
      const float *before = grid[a].before_weights + at[a], *after = grid[a].after_weights + at[a];
      if (a + 1 == outer) {
        w.top = before, w.bottom = after;
      } else {
        w.top_factor *= 2 * pair & bit ? *after : *before;
        w.bottom_factor *= (2 * pair + 1) & bit ? *after : *before;
      }
    }
    return w;
  }

  // Lays the tables side by side, from the strip's least level to `reach` past its greatest.
  // Returns false if the cell has too few pixels to be worth that.
  bool pack_for(Array levels, size_t n, size_t reach) {
    if (packed_stop - packed_start == size) return true;
    if (!area) return false;
    size_t start = 0, stop = size;
    if (area < 16 * size)
      visit<u8, u16>(levels, [&](const auto* from) {
        auto low = from[0], high = from[0];
        for (size_t i = 0; i < n; ++i) low = lesser(low, from[i]), high = greater(high, from[i]);
        start = low, stop = lesser(high + reach, size);
      });
    if (packed_start == packed_stop) packed_start = packed_stop = start;
    start = lesser(start, packed_start), stop = greater(stop, packed_stop);
    const size_t pairs = count / 2;
    if (stop - start > (is_deep() ? 4 : 2) * area || pairs * size > 65536) return false;
    for (size_t pair = 0; pair < pairs; ++pair)
      with_four(pair, column, [&](auto four) {
        const auto extend = [&](auto* to) {
          pack(four, start, packed_start, to + pair * size);
          pack(four, packed_stop, stop, to + pair * size);
        };
        if constexpr (std::is_same_v<decltype(four), Four<u16>>)
          if (is_deep()) return extend(quads.get<DeepQuad>(pairs * size));
        extend(quads.get<Quad>(pairs * size));
      });
    packed_start = start, packed_stop = stop;
    return true;
  }

  void mix_pair(const Strip& strip, Array levels, bool packed, size_t pair, float* out) {
    const StripWeights weights = weights_of(strip, pair);
    visit<u8, u16>(levels, [&](const auto* from) {
      if (!packed)
        mix_unpacked(strip, from, pair, weights, out);
      else if (is_deep())
        mix(from, quads.get<DeepQuad>(0) + pair * size, weights, fetched, out);
      else
        mix(from, quads.get<Quad>(0) + pair * size, weights, out);
    });
  }

  // Large tables miss the cache, so this fetches first, in a loop that keeps many loads in flight.
  template <class Level>
  void mix_unpacked(const Strip& strip, const Level* levels, size_t pair,
                    const StripWeights& weights, float* out) {
    const Axis& axis = table->grid[outer];
    const i64 left = strip.position[outer + !outer], right = left + i64(strip.columns);
    visit<u16, float>({nullptr, table->entries.type}, [&](auto* type) {
      auto* found = fetched.get<Element<decltype(type)>>(4 * strip.size);
      for (const Cell* c = column; c < axis.cells + axis.cell_count && c->start < right; ++c) {
        const size_t start = greater(c->start, left) - left,
                     stop = clamp(c->stop, left, right) - left;
        with_four(pair, c, [&](auto four) {
          for (size_t at = 0; at < strip.size; at += strip.columns)
            fetch_quads(levels, four, at + start, at + stop, like(*four.of, found));
        });
      }
      mix_fetched(found, gain, offset, weights, out);
    });
  }

  template <class MixPair>
  void add_pairs(size_t n, float* __restrict sum, MixPair mix_pair) {
    mix_pair(0, sum);
    for (size_t pair = 1; pair < count / 2; ++pair) {
      float* __restrict term = terms.get<float>(n);
      mix_pair(pair, term);
      for (size_t i = 0; i < n; ++i) sum[i] += term[i];
    }
  }

  // Mixes a picture of bytes straight into the result. Returns whether it could.
  bool blend_bytes(const Strip& strip, Array levels, u8* out) {
    if (levels.type != Type::u8) return false;
    const auto* from = static_cast<const u8*>(levels.data);
    const StripWeights w = weights_of(strip, 0);
    if (size == 256 && area >= size && outer == 1 && table->entries.type == Type::u16) {
      const u16* tables[4];
      with_four(0, column, [&](auto four) { std::memcpy(tables, four.of, sizeof tables); });
      if (vector::blend_bytes(tables, from, w, out)) return true;
    }
    if (!pack_for(levels, strip.size, 1)) return false;
    mix(from, quads.get<Quad>(0), w, out);
    return true;
  }

  // Where levels are bins, a value lies between two of them.
  void blend_between(const Strip& strip, Array gray, float* sum) {
    const size_t n = strip.size;
    float* __restrict part = parts.get<float>(n), * __restrict next = nexts.get<float>(n);
    u16* __restrict low = lows.get<u16>(n), * __restrict high = highs.get<u16>(n);
    place(gray, n, table->scale, part);
    for (size_t i = 0, top = size - 1; i < n; ++i) {
      const i32 level = i32(part[i]);
      low[i] = u16(level), high[i] = u16(lesser(level + 1, i32(top))), part[i] -= float(level);
    }
    const bool packed = pack_for({low, Type::u16}, n, 2);
    add_pairs(n, sum, [&](size_t pair, float* __restrict to) {
      mix_pair(strip, {low, Type::u16}, packed, pair, to);
      mix_pair(strip, {high, Type::u16}, packed, pair, next);
      for (size_t i = 0; i < n; ++i) to[i] += (next[i] - to[i]) * part[i];
    });
  }

  void finish(const float* sum, size_t n, Array out) const {
    if (table->stretch.width) return write_stretched(sum, n, out);
    if (rounds) return void(visit<u8, u16>(out, [&](auto* to) { round_floats(sum, n, to); }));
    const float zero = bound(0.0f), one = bound(1.0f);
    write_shares(n, out, [=](size_t i) { return clamp(sum[i], zero, one); });
  }

  void write_stretched(const float* sum, size_t n, Array out) const {
    const Span span = table->stretch;
    const float low = float(span.low), high = float(span.high);
    // For numbers of 16 bits, a reciprocal in two parts gives the very bits of a division.
    const double rough = float(1 / span.width), rest = (1 - rough * span.width) / span.width;
    write_shares(n, out, [=](size_t i) {
      const double steps = clamp(sum[i] + 0x1p23f - 0x1p23f, low, high) - low;
      return steps * rough + steps * rest;
    });
  }

  template <class ShareAt>
  void write_shares(size_t n, Array out, ShareAt share_at) const {
    const auto as_they_are = [=](auto* __restrict to) {
      for (size_t i = 0; i < n; ++i) to[i] = Element<decltype(to)>(share_at(i));
    };
    const Span span = table->output.span;
    if (span.low == 0 && span.high == 1 && visit<float, double>(out, as_they_are)) return;
    in_batches(n, [&](size_t at, size_t m) {
      double shares[kBatch];
      for (size_t i = 0; i < m; ++i) shares[i] = share_at(at + i);
      cast(shares, m, table->output, table->ties_down, out + at);
    });
  }
};

}  // namespace
}  // namespace histeq
