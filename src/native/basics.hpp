// Small pieces that every pass uses.
//
// All code in a backend has internal linkage and instantiates no function of the standard
// library: the linker would keep one copy of it, perhaps the one compiled for AVX-512.
#pragma once

#include <cstring>
#include <type_traits>
#include <utility>

#include "backend.hpp"
#include "compiler.hpp"

namespace histeq {
namespace {

// A strip of gray values takes about this much, so that it stays in the first cache.
constexpr size_t kStripBytes = 16384;

// Steps that need temporaries keep this many pixels of them on the stack.
constexpr size_t kBatch = 512;

template <class T>
T lesser(T a, T b) {
  return a < b ? a : b;
}

template <class T>
T greater(T a, T b) {
  return a > b ? a : b;
}

// NaN becomes `low`.
template <class T>
T clamp(T value, T low, T high) {
  return lesser(greater(value, low), high);
}

// A bound for `clamp` that the optimizer cannot see. It takes one instruction, where GCC spends
// several on a constant.
template <class Real>
Real bound(Real value) {
  const volatile Real hidden = value;
  return hidden;
}

template <class To>
To load(const void* from) {
  To value;
  std::memcpy(&value, from, sizeof value);
  return value;
}

template <class T>
void store(void* to, T value) {
  std::memcpy(to, &value, sizeof value);
}

// Asks for memory ahead of its use, where the CPU cannot foresee it. Any address will do.
inline void prefetch(const void* from, ptrdiff_t ahead, size_t bytes) {
  for (size_t i = 0; i < bytes; i += 64)
    prefetch_line(reinterpret_cast<std::uintptr_t>(from) + ahead + i);
}

// Rounds to the nearest integer, halves to even, for 0 <= value < 2^23.
inline u32 nearest(float value) {
  const float shifted = value + 8388608.0f;
  return load<u32>(&shifted) & 0x7FFFFF;
}

// Takes the last digit off a number in this base. Small tasks would feel a 64-bit division.
inline size_t take(size_t& number, size_t base) {
  const size_t before = number;
  number = base == 1 ? number : u64(number | base) >> 32 ? number / base : u32(number) / u32(base);
  return before - number * base;
}

// Calls `action(start, length)` for each batch of `n` pixels.
template <class Action>
void in_batches(size_t n, Action action) {
  for (size_t at = 0; at < n; at += kBatch) action(at, lesser(kBatch, n - at));
}

// Memory that is allocated on first use, so that a call pays only for the steps that it takes.
class Scratch {
 public:
  Scratch() = default;
  Scratch(const Scratch&) = delete;
  ~Scratch() { delete[] memory; }

  // Returns room for `n` items. What it held stays, unless it has to grow.
  template <class T = char>
  T* get(size_t n) {
    if (n * sizeof(T) > size) {
      char* larger = new char[n * sizeof(T) + 63];
      delete[] memory;
      memory = larger, size = n * sizeof(T);
    }
    return reinterpret_cast<T*>(memory + (0 - reinterpret_cast<std::uintptr_t>(memory)) % 64);
  }

  template <class T>
  T* zeros(size_t n) {
    return static_cast<T*>(std::memset(get<T>(n), 0, n * sizeof(T)));
  }

 private:
  char* memory = nullptr;
  size_t size = 0;
};

template <class T>
constexpr Type type_of = std::is_same_v<T, u8>      ? Type::u8
                         : std::is_same_v<T, i8>    ? Type::i8
                         : std::is_same_v<T, u16>   ? Type::u16
                         : std::is_same_v<T, i16>   ? Type::i16
                         : std::is_same_v<T, u32>   ? Type::u32
                         : std::is_same_v<T, i32>   ? Type::i32
                         : std::is_same_v<T, u64>   ? Type::u64
                         : std::is_same_v<T, i64>   ? Type::i64
                         : std::is_same_v<T, float> ? Type::f32
                                                    : Type::f64;

inline size_t size_of(Type type) {
  constexpr u8 sizes[] = {1, 1, 1, 2, 2, 4, 4, 8, 8, 2, 4, 8};
  return sizes[int(type)];
}

inline bool is_float(Type type) { return type >= Type::f16; }

// The type in which the passes see pixels of this type.
inline Type working(Type type) {
  return type == Type::b8 ? Type::u8 : type == Type::f16 ? Type::f32 : type;
}

// Contiguous values whose type is known at run time.
struct Array {
  void* data;
  Type type;

  Array operator+(size_t n) const { return {static_cast<char*>(data) + n * size_of(type), type}; }
};

// Calls `action` with the array as a pointer to whichever of the types `T` it holds.
// Returns whether it holds one of them.
template <class... T, class Action>
bool visit(Array array, Action action) {
  return ((array.type == type_of<T> && (action(static_cast<T*>(array.data)), true)) || ...);
}

template <class Action>
void visit_any(Array array, Action action) {
  visit<u8, i8, u16, i16, u32, i32, u64, i64, float, double>(array, action);
}

// Calls `action` with the array as unsigned integers, for steps that only move values.
template <class Action>
void visit_bits(Array array, Action action) {
  const size_t size = size_of(array.type);
  array.type = size == 1 ? Type::u8 : size == 2 ? Type::u16 : size == 4 ? Type::u32 : Type::u64;
  visit<u8, u16, u32, u64>(array, action);
}

template <class Pointer>
using Element = std::decay_t<decltype(*std::declval<Pointer>())>;

// The array's data as the type that `pointer` has.
template <class Pointer>
Element<Pointer>* like(Pointer, const void* data) {
  return static_cast<Element<Pointer>*>(const_cast<void*>(data));
}

inline size_t level_count(const Scale& scale) {
  return scale.bin_count ? scale.bin_count : scale.size;
}

// Runs `work(tasks)` on each thread.
template <class Work>
void in_parallel(Threads threads, size_t count, size_t pixels_each, const Work& work) {
  const auto call = [](const void* context, Tasks& tasks) {
    (*static_cast<const Work*>(context))(tasks);
  };
  run_tasks(threads, count, pixels_each, call, &work);
}

// Runs `action` while no other thread does.
template <class Action>
void alone(Tasks& tasks, const Action& action) {
  tasks.alone([](const void* context) { (*static_cast<const Action*>(context))(); }, &action);
}

// The tables of the four tiles around a pixel, at one level.
struct Quad {
  float top_left, top_right, bottom_left, bottom_right;
};

// The weights of those tiles along one row.
struct QuadWeights {
  const float *left, *right;
  float top, bottom;
};

// The weights of the four tiles over a strip. Those of a row are 1 where there are none.
struct StripWeights {
  size_t rows, columns;
  const float *left, *right, *top, *bottom;
  float top_factor, bottom_factor;  // from any further axes

  QuadWeights along(size_t y) const {
    return {left, right, top ? top_factor * top[y] : top_factor,
            top ? bottom_factor * bottom[y] : bottom_factor};
  }
};

// After a sliding window's bins comes one for the pixels that are not counted, then padding.
constexpr u16 kAbsent = kWindowBins;
constexpr size_t kWindowRow = kWindowBins + 32;

// For each window of a row: the sum of its capped counts, of those below a bin, and that bin's.
template <class Count>
struct CappedSums {
  Count *all, *below, *own;
};

}  // namespace
}  // namespace histeq
