// Small pieces that every pass uses.
//
// All code in a backend has internal linkage and instantiates no function of the standard
// library: the linker would keep one copy of it, perhaps the one compiled for AVX-512.
#pragma once

#include <cstring>
#include <type_traits>

#include "backend.hpp"

namespace histeq {
namespace {

// Passes with several steps work on strips of this many pixels, which stay in the first cache.
constexpr size_t kStrip = 512;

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

template <class To>
To load(const void* from) {
  To value;
  std::memcpy(&value, from, sizeof value);
  return value;
}

// Keeps the compiler from vectorizing a loop of look-ups: on most CPUs, gathers are the slower way.
inline size_t opaque(size_t index) {
#ifdef __GNUC__
  asm("" : "+r"(index));
#endif
  return index;
}

// Asks for memory ahead of its use, where the CPU cannot foresee it.
inline void prefetch([[maybe_unused]] const void* from, [[maybe_unused]] size_t bytes) {
#ifdef __GNUC__
  for (size_t i = 0; i < bytes; i += 64) __builtin_prefetch(static_cast<const u8*>(from) + i);
#endif
}

// Rounds to the nearest integer, halves to even, for 0 <= value < 2^23.
inline u32 nearest(float value) {
  const float shifted = value + 8388608.0f;
  return load<u32>(&shifted) & 0x7FFFFF;
}

template <class T>
struct Buffer {
  T* const data;
  explicit Buffer(size_t size) : data(new T[size]) {}
  Buffer(const Buffer&) = delete;
  ~Buffer() { delete[] data; }
};

template <class T>
constexpr Type type_of = std::is_same_v<T, u8>      ? Type::u8
                         : std::is_same_v<T, u16>   ? Type::u16
                         : std::is_same_v<T, u32>   ? Type::u32
                         : std::is_same_v<T, u64>   ? Type::u64
                         : std::is_same_v<T, float> ? Type::f32
                                                    : Type::f64;

// Calls `action` with the array as a pointer to whichever of the types `T` it holds.
template <class... T, class Action>
void visit(Array array, Action action) {
  ((array.type == type_of<T> ? action(static_cast<T*>(array.data)) : void()), ...);
}

template <class Pointer>
using Element = std::remove_cv_t<std::remove_pointer_t<Pointer>>;

// A strip of 8-bit pixels, sorted by channel.
struct alignas(64) Channels {
  u8 of[4][kStrip];
};

// The tables of the four tiles around a pixel, at one level.
struct Quad {
  float top_left, top_right, bottom_left, bottom_right;
};

// The weights of those tiles along a strip of one row.
struct QuadWeights {
  const float *left, *right;
  float top, bottom;
};

}  // namespace
}  // namespace histeq
