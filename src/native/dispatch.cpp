// What all backends share: finding those that this CPU can run, and a sort.
#include <algorithm>

#include "backend.hpp"
#include "compiler.hpp"

namespace histeq {

extern const Backend scalar, avx2, avx512, neon;

void sort_keys(u64* keys, size_t n) { std::sort(keys, keys + n); }

#ifdef HISTEQ_X86

static bool has(u32 word, std::initializer_list<int> bits) {
  return std::all_of(bits.begin(), bits.end(), [=](int bit) { return word >> bit & 1; });
}

// Each backend needs all that any compiler may emit for it, and a system that saves its registers.
static bool has_avx2() {
  enum { kFma = 12, kPopcnt = 23, kXgetbv = 27, kAvx = 28 };
  enum { kBmi1 = 3, kAvx2 = 5, kBmi2 = 8 };
  return cpuid(0).eax >= 7 && has(cpuid(1).ecx, {kFma, kPopcnt, kXgetbv, kAvx}) &&
         has(cpuid(7).ebx, {kBmi1, kAvx2, kBmi2}) && has(saved_registers(), {1, 2});
}

static bool has_avx512() {
  enum { kF = 16, kDq = 17, kCd = 28, kBw = 30, kVl = 31 };
  return has_avx2() && has(cpuid(7).ebx, {kF, kDq, kCd, kBw, kVl}) &&
         has(saved_registers(), {5, 6, 7});
}

static bool has_ice_lake() {
  enum { kVbmi = 1, kVbmi2 = 6, kGfni = 8, kBitalg = 12 };
  return has_avx512() && has(cpuid(7).ecx, {kVbmi, kVbmi2, kGfni, kBitalg});
}

bool uses_ice_lake = has_ice_lake();

#endif

const Backend* const* backends() {
  static const struct Found {
    const Backend* list[4] = {};
    Found() {
      const Backend** next = list;
#ifdef HISTEQ_HAS_AVX512
      if (has_avx512()) *next++ = &avx512;
#endif
#ifdef HISTEQ_HAS_AVX2
      if (has_avx2()) *next++ = &avx2;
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
