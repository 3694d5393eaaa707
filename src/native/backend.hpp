// The kernels and their arguments, as a table of functions that each instruction set fills in.
// core/kernels says what they do. They trust their arguments, which python/ has checked.
#pragma once

#include <cstddef>
#include <cstdint>

#include "threads.hpp"

namespace histeq {

using std::ptrdiff_t;
using std::size_t;
using u8 = std::uint8_t;
using u16 = std::uint16_t;
using u32 = std::uint32_t;
using u64 = std::uint64_t;
using i8 = std::int8_t;
using i16 = std::int16_t;
using i32 = std::int32_t;
using i64 = std::int64_t;

constexpr size_t kMaxAxes = 64;  // NumPy's limit
constexpr size_t kMaxLevels = 65536;
constexpr size_t kWindowBins = 256;
constexpr size_t kMaxCorners = 1024;
// Of `enhance`, as in core/kernels/arguments.py.
constexpr size_t kDetailLevels = 32, kNearLevels = 4, kFarLevels = 12;
constexpr size_t kTile = 16, kDetailReach = 3 * kTile + 6;

enum class Type { b8, u8, i8, u16, i16, u32, i32, u64, i64, f16, f32, f64 };

// An array with the shape of some `Slices`, as it lies in memory. `data` is null if there is none.
struct Strided {
  char* data;
  Type type;
  bool swapped;                    // whether its byte order is the other machines'
  const ptrdiff_t* stack_strides;  // null if all slices share the array
  const ptrdiff_t* strides;        // along a slice's axes, then from channel to channel
};

// The slices start..stop of an image, with all that says which pixels count.
struct Slices {
  size_t stack_axes, axes;
  const ptrdiff_t *stack_shape, *shape;
  size_t start, stop;
  Strided values, mask, hidden, alpha;
  size_t channels;     // 1, or 3 or 4 for color
  u32 weights[3];      // of the channels in the brightness, in 32768ths; all zero: the largest
  bool by_channel;     // whether each channel is counted, in place of the brightness
  const void* nodata;  // one value of the working type, or null
};

// A range of values. Its width is exact even where its ends are not, and may be infinite.
struct Span {
  double low, high, width;
};

// The range of a result. If its type is an integer that it `fits`, it reaches from
// `base + fraction` to `base + top`.
struct Output {
  Span span;
  bool fits;
  u64 base, top;
  double fraction;
};

enum class Rule { exact, linear, nearest, edges };

// How values become `size` levels. If there is a `bin_count`, the levels are then merged into so
// many: by the table `bins`, or by `bin_scale`, which takes them for values.
struct Scale {
  size_t size;
  Rule rule;
  u64 origin;
  double unit, anchor, gain, warp_gain, warp_shift;
  const void* edges;
  const void* bins;
  size_t bin_count;
  const Scale* bin_scale;
};

// Pixels that a tile counts.
struct Run {
  i64 tile, start, stop;
};

// Pixels that blend the same two tiles.
struct Cell {
  i64 start, stop, before, after;
};

// The tiles along one axis. Runs are in the order of their tiles.
struct Axis {
  size_t tiles;
  const Run* runs;
  size_t run_count;
  const Cell* cells;
  size_t cell_count;
  const float *before_weights, *after_weights;
};

// An array of shape (slices, tiles, levels). Strides are in bytes, and levels lie side by side.
struct Rows {
  char* data;
  Type type;
  ptrdiff_t slice_stride, tile_stride;
};

// What some consecutive slices go through. With no entries, they keep their values.
struct Lookup {
  size_t slices;
  Scale scale;
  Rows entries;
  const Axis* grid;  // one per axis of a slice, or null
  bool final;        // whether the entries are results, and not shares of the output's range
  Span stretch;  // if it has a width: the rounded blends that go to the ends of the output's range
  Span in_range;
  Output output;
  bool ties_down;
  const void* reserved;  // pairs of a result that stands for missing data, and its substitute
  size_t reserved_count;
};

// The box around each pixel of a plane's part, and how its pixels are counted.
struct Window {
  size_t rows, columns;
  double limit, strength;
  Scale scale;
  double offset, gain;
  size_t top, bottom, left, right;
};

// What `enhance` does to the part start..stop of each plane, whose first pixel lies at `origin`.
struct Detail {
  Lookup tone;
  const float *tables, *gains;  // three rows for the smoothing, and one
  float color_floor;
  const float *near_weights, *far_weights;
  size_t start[2], stop[2], origin[2];
};

// From a color's three shares of one range to those of another. Matrices have 3 x 4 entries.
struct ColorMap {
  const double *matrix, *to_nodes;
  const float* shifts;  // four for each node of a cube, or null
  size_t side;
  double own;  // the weight of the old shares, which are mixed in last
};

// Receives the count, the least and the greatest value of a survey's cell, one call at a time.
struct Surveyor {
  void (*add)(void* context, size_t slice, i64 count, const void* low, const void* high);
  void* context;
};

// A contiguous picture of 8-bit or 16-bit levels. `counted` is null if all pixels are.
struct Picture {
  const void* levels;
  Type type;
  const u8* counted;
  size_t rows, columns;
};

// Lends memory for many keys, and sorts them. NumPy's sort is several times as fast as C++'s.
struct Sorter {
  u64* (*lend)(void* context, size_t n);
  void (*sort)(void* context, u64* keys, size_t n);
  void* context;
};

struct Backend {
  const char* name;
  // Over pixels. There is one scale, or one per slice.
  void (*count)(const Slices&, const Scale*, size_t scales, const Axis* grid, Rows counts, Threads);
  void (*survey)(const Slices&, Surveyor, Threads);
  bool (*extent)(const Slices&, const Lookup*, void* ends, Threads);
  bool (*read)(const Slices&, const Scale*, bool infinities, Strided gray, Strided counted);
  void (*apply)(const Slices&, const Lookup*, size_t tables, Strided out, Threads);
  void (*write)(const Slices&, Strided brightness, const Lookup&, Strided out, Threads);
  void (*slide)(const Slices&, const Window&, const Lookup&, Strided out, Threads);
  void (*enhance)(const Slices&, const Detail&, const Lookup&, Strided out, Threads);
  void (*products)(const Slices&, const Scale&, u64 (*sums)[4][2], Threads);
  void (*map_colors)(const Slices&, const ColorMap&, const Lookup&, Strided out, Threads);
  // Over pictures of levels.
  void (*count_weighted)(Picture, const u32* weights, i64* counts);
  void (*contrast)(Picture, size_t radius, u32* out);
  void (*split_ranks)(Picture, const i64* boundaries, size_t count, Sorter, u16* bands);
  // Over tables.
  size_t (*occupied)(const void* counts, Type, size_t size);
  void (*clip)(const void* counts, Type, size_t rows, size_t size, double limit, double* out);
  void (*redistribute)(i64* counts, size_t size, i64 limit);
  void (*spend)(double budget, const double* weights, const double* least, const double* most,
                size_t n, double* spent);
  void (*cumulate)(const void* weights, Type, size_t rows, size_t size, double low, double high,
                   double* out);
  void (*to_shares)(double* row, size_t size, double top, const void* counts, Type);
  void (*match_quantiles)(const i64* counts, size_t n, const i64* given_counts, const void* given,
                          Type, size_t given_n, double* out);
  // OpenCV's rules.
  void (*opencv_equalize)(const Slices&, Strided out, Threads);
  void (*opencv_clahe)(const Slices&, const Lookup&, u32 cap, Strided out, Threads);
};

// For a few keys. It is compiled once, as all uses of the standard library are.
void sort_keys(u64* keys, size_t n);

// Whether the AVX-512 backend uses vector/ice_lake.hpp. A test may turn that off.
extern bool uses_ice_lake;

// The backends that this CPU can run, best first, ending with null.
const Backend* const* backends();

}  // namespace histeq
