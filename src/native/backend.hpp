// The pixel passes, as a table of functions that each instruction set fills in.
// They trust their arguments: bindings.cpp checks them.
#pragma once

#include <cstddef>
#include <cstdint>

namespace histeq {

using std::size_t;
using u8 = std::uint8_t;
using u16 = std::uint16_t;
using u32 = std::uint32_t;
using u64 = std::uint64_t;
using i32 = std::int32_t;
using i64 = std::int64_t;

enum class Type { u8, u16, u32, u64, f32, f64 };

// A contiguous array whose element type is known at run time.
struct Array {
  void* data;
  Type type;
};

struct Shape {
  size_t rows, columns;
};

// Places a value between level 0 and level `top`: (value * unit - anchor) * gain, and where
// `warp_gain` is not zero, warp(that) * warp_gain - warp_shift.
struct Scale {
  double unit, anchor, gain, warp_gain, warp_shift, top;
};

// The weights of three channels in a pixel's brightness, in 32768ths. All zero: take the largest.
struct Weights {
  u32 of[3];
};

// Where black lies in the input and in the output, and the width of the output's range.
struct Gamut {
  double in_black, out_black, out_span;
};

// The column ranges of the tiles that a block of rows crosses.
struct Runs {
  const i64 *starts, *stops;
  size_t count;
};

// What each pixel of a block of rows mixes. Every row mixes the same `corner_count` rows of
// tiles, which begin at the tables `corners`; every column mixes two tiles of each.
struct Mix {
  const i64* corners;
  size_t corner_count;
  const float* row_weights;
  const i64 *left, *right;
  const float *left_weights, *right_weights;
};

// The boundaries between output levels in the strict ordering. Of the pixels whose key equals
// keys[i], the first ties[i] lie below boundary i.
struct Boundaries {
  const u64* keys;
  const i64* ties;
  size_t count;
};

constexpr size_t kSurveyCells = 65536;
constexpr size_t kMaxCorners = 1024;

// `counted` is one byte per pixel, or null for all pixels. Counts are added to.
struct Backend {
  const char* name;
  void (*count)(Array levels, const u8* counted, size_t n, i64* counts);
  void (*count_weighted)(Array levels, const u32* weights, size_t n, i64* counts);
  void (*count_tiles)(Array levels, const u8* counted, Shape, Runs, u32* counts, size_t size);
  void (*survey)(Array values, size_t n, i64* counts, void* lows, void* highs);
  void (*locate)(Array values, size_t n, Scale, Array out);
  void (*digitize)(Array values, size_t n, const void* edges, size_t bins, u16* out);
  void (*lookup)(Array levels, size_t n, Array table, void* out);
  void (*interpolate)(Array values, size_t n, Scale, const double* table, Array out);
  void (*brightness)(Array pixels, size_t n, size_t channels, Weights, void* out);
  void (*recolor)(Array pixels, size_t n, size_t channels, const void* before, const void* after,
                  Gamut, void* out);
  void (*cumulate)(const u32* counts, size_t n, float scale, u16* table);
  void (*blend)(Array levels, Shape, Array tables, size_t size, Mix, Array out);
  void (*contrast)(Array levels, const u8* counted, Shape, size_t radius, u32* out);
  void (*order_keys)(const u8* image, Shape, u64* keys);
  size_t (*sift_keys)(u64* keys, size_t n, i64* ranks, size_t count);
  void (*assign)(const u8* image, Shape, Boundaries, u16* out);
};

// The backends that this CPU can run, best first, ending with null.
const Backend* const* backends();

}  // namespace histeq
