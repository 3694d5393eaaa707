// The hand-vectorized steps of this backend. Each handles as many whole vectors as fit and
// returns the number of pixels done; the pass finishes the tail with its serial loop.
#pragma once

#if defined(HISTEQ_AVX512)
#include "avx512.hpp"
#elif defined(HISTEQ_AVX2)
#include "avx2.hpp"
#elif defined(HISTEQ_NEON)
#include "neon.hpp"
#else
#include "../basics.hpp"

namespace histeq {
namespace {
namespace vector {

inline size_t lookup_bytes(const u8*, size_t, const u8*, u8*) { return 0; }
inline size_t split_rgb(const u8*, size_t, u8*, u8*, u8*) { return 0; }
inline size_t every_third(const u8*, size_t, u8*) { return 0; }
inline size_t merge_rgb(const u8*, const u8*, const u8*, size_t, u8*) { return 0; }
inline bool transpose(const char*, ptrdiff_t, size_t, size_t, void*) { return false; }
inline size_t divide(u16*, const u16*, size_t) { return 0; }
inline size_t luma(const u8*, const u8*, const u8*, size_t, const u32*, u8*) { return 0; }
template <class Out>
size_t round_floats(const float*, size_t, Out*) {
  return 0;
}
inline size_t read_between(const double*, const i32*, size_t, double*) { return 0; }
inline size_t cumulate(const u32*, size_t, u32, float, u32&, u16*) { return 0; }
template <class Count>
size_t slide(Count*, const Count*, size_t, const u8*, const Count*, CappedSums<Count>) {
  return 0;
}
template <class Level, class Out>
size_t mix_quads(const Level*, size_t, const Quad*, QuadWeights, Out*) {
  return 0;
}

}  // namespace vector
}  // namespace
}  // namespace histeq
#endif

namespace histeq {
namespace {

// Rounds to the nearest integer that `Out` holds, halves to even.
template <class Out>
void round_floats(const float* values, size_t n, Out* out) {
  for (size_t i = vector::round_floats(values, n, out); i < n; ++i)
    out[i] = Out(nearest(clamp(values[i], 0.0f, float(Out(-1)))));
}

}  // namespace
}  // namespace histeq
