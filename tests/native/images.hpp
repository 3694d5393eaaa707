// Random images, tables and grids. Each array ends where its memory ends, so overruns show.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstring>
#include <deque>
#include <random>
#include <vector>

#include "backend.hpp"

namespace histeq {

inline size_t size_of(Type type) {
  constexpr u8 sizes[] = {1, 1, 1, 2, 2, 4, 4, 8, 8, 2, 4, 8};
  return sizes[int(type)];
}

inline Type working(Type type) {
  return type == Type::b8 ? Type::u8 : type == Type::f16 ? Type::f32 : type;
}

// The greatest value that the images and results of a type are given.
inline double white(Type type) {
  constexpr double whites[] = {1, 255, 127, 65535, 32767, 1e6, 1e6, 1e12, 1e12, 1, 1, 1};
  return whites[int(type)];
}

// Hands out the same random arrays for the same seed, and keeps them for comparison.
class Arrays {
 public:
  explicit Arrays(size_t seed) : random(seed * 7919 + 1) {}

  size_t below(size_t n) { return random() / 7 % n; }
  bool one_in(size_t n) { return !below(n); }
  double share() { return random() / 2147483648.0; }

  template <class T>
  T* make(size_t n, double limit = 0) {
    const size_t offset = below(64);
    T* data = reinterpret_cast<T*>(memory.emplace_back((offset + n) * sizeof(T)).data()) + offset;
    for (size_t i = 0; limit && i < n; ++i) data[i] = T(share() * limit);
    return data;
  }

  template <class T>
  T* rising(size_t rows, size_t n, double limit) {
    T* data = make<T>(rows * n, limit);
    for (size_t row = 0; row < rows; ++row) std::sort(data + row * n, data + (row + 1) * n);
    return data;
  }

  // An array of this shape, with its axes in any order, reversed or with gaps, perhaps unaligned.
  Strided strided(std::vector<ptrdiff_t> shape, size_t stack_axes, Type type, bool filled) {
    const ptrdiff_t size = size_of(type);
    std::vector<size_t> order(shape.size());
    for (size_t a = 0; a < order.size(); ++a) order[a] = order.size() - 1 - a;
    if (one_in(4)) std::rotate(order.begin(), order.end() - 1, order.end());
    if (one_in(4)) std::swap(order[0], order[below(order.size())]);
    ptrdiff_t* strides = shapes.emplace_back(shape.size()).data();
    ptrdiff_t step = size * (one_in(5) ? 2 + below(3) : 1), bytes = size, first = 0;
    for (const size_t a : order) {
      const bool reversed = one_in(8);
      strides[a] = reversed ? -step : step;
      first += reversed * step * (shape[a] - 1), bytes += step * (shape[a] - 1), step *= shape[a];
    }
    const bool swapped = size > 1 && one_in(6), unaligned = one_in(6);
    char* data = reinterpret_cast<char*>(memory.emplace_back(bytes + unaligned).data()) + unaligned;
    const bool special = one_in(3);
    for (ptrdiff_t at = 0; filled && at < bytes; at += size) {
      fill(data + at, type, special);
      if (swapped) std::reverse(data + at, data + at + size);
    }
    return {data + first, type, swapped, stack_axes ? strides : nullptr, strides + stack_axes};
  }

  // Tiles of even size, the first of which counts a few pixels twice.
  Axis axis(i64 length) {
    const i64 tiles = 1 + below(std::min<i64>(length, 4));
    Run* runs = make<Run>(tiles + 1, nullptr);
    Cell* cells = make<Cell>(tiles, nullptr);
    runs[0] = {0, 0, length % 3};
    for (i64 t = 0; t < tiles; ++t) {
      const i64 start = t * length / tiles, stop = (t + 1) * length / tiles;
      runs[t + 1] = {t, start, stop}, cells[t] = {start, stop, t, std::min(t + 1, tiles - 1)};
    }
    float *before = make<float>(length, 1), *after = make<float>(length);
    for (i64 i = 0; i < length; ++i) after[i] = 1 - before[i];
    return {size_t(tiles), runs, size_t(tiles + 1), cells, size_t(tiles), before, after};
  }

  bool operator==(const Arrays& other) const { return memory == other.memory; }

 private:
  std::minstd_rand random;
  std::deque<std::vector<u8>> memory;
  std::deque<std::vector<ptrdiff_t>> shapes;

  template <class T>
  T* make(size_t n, std::nullptr_t) {
    return reinterpret_cast<T*>(make<i64>(n * sizeof(T) / sizeof(i64)));
  }

  void fill(char* to, Type type, bool special) {
    const double odd[] = {NAN, INFINITY, -INFINITY, 0};
    const double real = special && one_in(30) ? odd[below(4)] : share();
    const float single = float(real);
    const u64 whole = one_in(9) ? 0 : u64(share() * (type == Type::f16 ? 32768 : white(type) + 1));
    const void* from = type == Type::f64 ? &real : type == Type::f32 ? (void*)&single : &whole;
    std::memcpy(to, from, size_of(type));
  }
};

}  // namespace histeq
