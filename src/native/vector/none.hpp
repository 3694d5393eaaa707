// The steps that a backend may vectorize by hand, each doing nothing. An instruction set's
// namespace uses this one, and hides the steps that it has.
#pragma once

#include "../basics.hpp"

namespace histeq {
namespace {
namespace none {

template <class Entry>
size_t look_up(const u8*, size_t, const Entry*, Entry*) {
  return 0;
}
inline bool can_count() { return false; }
inline void count(const u8*, const u8*, size_t, u32*) {}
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
inline size_t pick(const float*, size_t, const float*, float (&)[3][kBatch]) { return 0; }
inline bool interpolate(const float*, size_t, const float*, float*) { return false; }

inline size_t relight(u8* const (&)[3], size_t, const u8*, const u8*, u8, u8* const (&)[3]) {
  return 0;
}
inline bool blend_bytes(const u16* const*, const u8*, const StripWeights&, u8*) { return false; }

}  // namespace none
}  // namespace
}  // namespace histeq
