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
inline size_t widen_rgb(const u8*, size_t, u32*) { return 0; }
inline size_t narrow_rgb(const u32*, size_t, u8*) { return 0; }
inline size_t running_sum(const u32*, size_t, u32&, u32*) { return 0; }
template <class Level>
size_t mix_quads(const Level*, size_t, const Quad*, QuadWeights, float*) {
  return 0;
}

}  // namespace vector
}  // namespace
}  // namespace histeq
#endif
