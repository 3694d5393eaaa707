// What all backends share: finding those that this CPU can run, and a sort.
#include <algorithm>

#include "backend.hpp"

namespace histeq {

extern const Backend scalar, avx2, avx512, neon;

void sort_keys(u64* keys, size_t n) { std::sort(keys, keys + n); }

const Backend* const* backends() {
  static const struct Found {
    const Backend* list[4] = {};
    Found() {
      const Backend** next = list;
#ifdef HISTEQ_HAS_AVX512
      if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512bw") &&
          __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl"))
        *next++ = &avx512;
#endif
#ifdef HISTEQ_HAS_AVX2
      if (__builtin_cpu_supports("avx2")) *next++ = &avx2;
#endif
#ifdef HISTEQ_HAS_NEON
      *next++ = &neon;
#endif
      *next = &scalar;
    }
  } found;
  return found.list;
}

}  // namespace histeq
