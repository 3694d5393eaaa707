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
#include "none.hpp"
#endif

namespace histeq {
namespace {

#ifdef HISTEQ_SCALAR
namespace vector = none;
#endif

// Rounds to the nearest integer that `Out` holds, halves to even.
template <class Out>
void round_floats(const float* values, size_t n, Out* out) {
  for (size_t i = vector::round_floats(values, n, out); i < n; ++i)
    out[i] = Out(nearest(clamp(values[i], 0.0f, float(Out(-1)))));
}

}  // namespace
}  // namespace histeq
