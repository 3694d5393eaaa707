// Moving a strip between an array, with any strides and byte order, and contiguous memory.
#pragma once

#include "../vector/select.hpp"
#include "walk.hpp"

namespace histeq {
namespace {

// Whether the passes can use the block where it lies.
inline bool is_direct(const Block& block, const Strided& array) {
  const ptrdiff_t size = size_of(array.type);
  return block.column_stride == size && !array.swapped &&
         (block.rows == 1 || block.row_stride == size * ptrdiff_t(block.columns)) &&
         (reinterpret_cast<std::uintptr_t>(block.data) & (size - 1)) == 0;
}

// Copies rows in pieces of one size, the last of which overlaps. Tiles' rows are too short to be
// worth a call of memcpy each.
template <size_t Piece>
void copy_rows(const char* from, ptrdiff_t from_stride, char* to, ptrdiff_t to_stride, size_t rows,
               size_t bytes) {
  for (ptrdiff_t y = 0; y < ptrdiff_t(rows); ++y) {
    const char* source = from + y * from_stride;
    char* target = to + y * to_stride;
    for (size_t i = 0; i + Piece < bytes; i = opaque(i + Piece))
      std::memcpy(target + i, source + i, Piece);
    std::memcpy(target + bytes - Piece, source + bytes - Piece, Piece);
  }
}

inline void copy_rows(const char* from, ptrdiff_t from_stride, char* to, ptrdiff_t to_stride,
                      size_t rows, size_t bytes) {
  if (bytes >= 32) return copy_rows<32>(from, from_stride, to, to_stride, rows, bytes);
  if (bytes >= 16) return copy_rows<16>(from, from_stride, to, to_stride, rows, bytes);
  if (bytes >= 8) return copy_rows<8>(from, from_stride, to, to_stride, rows, bytes);
  if (bytes >= 4) return copy_rows<4>(from, from_stride, to, to_stride, rows, bytes);
  copy_rows<1>(from, from_stride, to, to_stride, rows, bytes);
}

template <class T>
void gather_row(const char* from, ptrdiff_t stride, size_t n, T* __restrict to) {
  constexpr ptrdiff_t kSize = sizeof(T);
  const auto every = [&](auto step, size_t i) {
    for (; i < n; ++i) to[i] = load<T>(from + ptrdiff_t(i) * step);
  };
  // The compiler vectorizes the steps that it knows.
  if (stride == 0) return every(std::integral_constant<ptrdiff_t, 0>(), 0);
  if (stride == -kSize) return every(std::integral_constant<ptrdiff_t, -kSize>(), 0);
  if (stride == 2 * kSize) return every(std::integral_constant<ptrdiff_t, 2 * kSize>(), 0);
  if (stride == 4 * kSize) return every(std::integral_constant<ptrdiff_t, 4 * kSize>(), 0);
  if constexpr (kSize == 1)
    if (stride == 3) return every(3, vector::every_third(reinterpret_cast<const u8*>(from), n, to));
  every(stride, 0);
}

template <class T>
void gather(const Block& block, T* to) {
  const size_t width = block.columns;
  if (block.column_stride == sizeof(T))
    return copy_rows(block.data, block.row_stride, reinterpret_cast<char*>(to), width * sizeof(T),
                     block.rows, width * sizeof(T));
  if (block.row_stride == sizeof(T) &&
      vector::transpose(block.data, block.column_stride, block.rows, width, to))
    return;
  for (size_t y = 0; y < block.rows; ++y)
    gather_row(block.data + ptrdiff_t(y) * block.row_stride, block.column_stride, width,
               to + y * width);
}

template <class T>
void scatter(const T* from, const Block& block) {
  const size_t width = block.columns;
  const ptrdiff_t stride = block.column_stride;
  if (stride == sizeof(T))
    return copy_rows(reinterpret_cast<const char*>(from), width * sizeof(T), block.data,
                     block.row_stride, block.rows, width * sizeof(T));
  for (size_t y = 0; y < block.rows; ++y, from += width) {
    char* to = block.data + ptrdiff_t(y) * block.row_stride;
    size_t x = 0;
    for (; x + 8 <= width; x += 8)
      for (size_t k = x; k < x + 8; ++k) store(to + ptrdiff_t(k) * stride, from[k]);
    for (; x < width; ++x) store(to + ptrdiff_t(x) * stride, from[x]);
  }
}

inline void swap_bytes(Array values, size_t n) {
  visit_bits(values, [n](auto* words) {
    using T = Element<decltype(words)>;
    for (size_t i = 0; i < n; ++i) {
      T swapped = 0;
      for (size_t k = 0; k < sizeof(T); ++k) swapped = T(swapped << 8 | u8(words[i] >> 8 * k));
      words[i] = swapped;
    }
  });
}

// Returns the block as contiguous values in this machine's byte order, in `scratch` if need be.
inline Array fetch(const Block& block, const Strided& array, Scratch& scratch) {
  if (is_direct(block, array)) return {block.data, array.type};
  const size_t n = block.rows * block.columns;
  const Array copy = {scratch.get(n * size_of(array.type)), array.type};
  visit_bits(copy, [&](auto* to) { gather(block, to); });
  if (array.swapped) swap_bytes(copy, n);
  return copy;
}

// The reverse. It may change `values`.
inline void deliver(Array values, const Block& block, const Strided& array) {
  if (values.data == block.data) return;
  if (array.swapped) swap_bytes(values, block.rows * block.columns);
  visit_bits(values, [&](const auto* from) { scatter(from, block); });
}

// Whether the channels of each pixel, and the pixels of each row, lie side by side.
inline bool is_interleaved(const Block& block, const Strided& array, ptrdiff_t channel_stride,
                           size_t channels) {
  const ptrdiff_t size = size_of(array.type);
  return !array.swapped && channel_stride == size &&
         block.column_stride == ptrdiff_t(channels) * size;
}

template <size_t Channels, class T>
void split_row(const char* __restrict pixels, size_t n, T* __restrict a, T* __restrict b,
               T* __restrict c, T* __restrict d) {
  size_t i = 0;
  if constexpr (Channels == 3 && sizeof(T) == 1)
    i = vector::split_rgb(reinterpret_cast<const u8*>(pixels), n, a, b, c);
  for (; i < n; ++i) {
    const auto at = [&](size_t k) { return load<T>(pixels + (Channels * i + k) * sizeof(T)); };
    a[i] = at(0), b[i] = at(1), c[i] = at(2);
    if constexpr (Channels == 4) d[i] = at(3);
  }
}

template <size_t Channels, class T>
void merge_row(char* __restrict pixels, size_t n, const T* a, const T* b, const T* c, const T* d) {
  size_t i = 0;
  if constexpr (Channels == 3 && sizeof(T) == 1)
    i = vector::merge_rgb(a, b, c, n, reinterpret_cast<u8*>(pixels));
  for (; i < n; ++i) {
    const auto at = [&](size_t k) { return pixels + (Channels * i + k) * sizeof(T); };
    store(at(0), a[i]), store(at(1), b[i]), store(at(2), c[i]);
    if constexpr (Channels == 4) store(at(3), d[i]);
  }
}

// Sorts interleaved pixels by channel or, with `Merge`, the reverse.
template <bool Merge>
void reorder(const Block& block, const Array* channels, size_t count) {
  visit_bits(channels[0], [&](auto* first) {
    for (size_t y = 0, n = block.columns; y < block.rows; ++y) {
      char* row = block.data + ptrdiff_t(y) * block.row_stride;
      const auto at = [&](size_t k) { return like(first, channels[k].data) + y * n; };
      if constexpr (Merge)
        count == 3 ? merge_row<3>(row, n, at(0), at(1), at(2), decltype(first){})
                   : merge_row<4>(row, n, at(0), at(1), at(2), at(3));
      else
        count == 3 ? split_row<3>(row, n, at(0), at(1), at(2), decltype(first){})
                   : split_row<4>(row, n, at(0), at(1), at(2), at(3));
    }
  });
}

}  // namespace
}  // namespace histeq
