// Everything that GCC, Clang and MSVC spell differently. All other files are standard C++17, with
// the intrinsics of an instruction set.
#pragma once

#include <cstddef>
#include <cstdint>

#if defined(__x86_64__) || defined(_M_X64)
#define HISTEQ_X86
#if defined(__GNUC__) && !defined(__clang__)  // whose own header sets off these warnings
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wuninitialized"
#pragma GCC diagnostic ignored "-Wmaybe-uninitialized"
#include <immintrin.h>
#pragma GCC diagnostic pop
#else
#include <immintrin.h>
#endif
#endif

#if defined(_MSC_VER) && !defined(__clang__)
#define HISTEQ_MSVC
#pragma fp_contract(off)
#endif

// HISTEQ_FLATTEN inlines all that a function calls, and HISTEQ_NO_UNROLL keeps the next loop whole
// for the vectorizer. HISTEQ_ICE_LAKE lets a function use the instructions that Ice Lake and Zen 4
// added to AVX-512. MSVC takes any intrinsic anywhere.
#ifdef HISTEQ_MSVC
#define HISTEQ_FLATTEN
#define HISTEQ_NO_UNROLL
#define HISTEQ_ICE_LAKE
#else
#define HISTEQ_FLATTEN __attribute__((flatten))
#define HISTEQ_NO_UNROLL _Pragma("GCC unroll 1")
#define HISTEQ_ICE_LAKE __attribute__((target("avx512vbmi,avx512vbmi2,avx512bitalg,gfni")))
#endif

#if defined(HISTEQ_X86) && defined(HISTEQ_MSVC)
#include <intrin.h>
#endif

namespace histeq {
namespace {

// Hides a number from the optimizer. That keeps it from vectorizing a loop of look-ups, since on
// most CPUs gathers are the slower way.
inline std::size_t opaque(std::size_t index) {
#ifndef HISTEQ_MSVC
  __asm__("" : "+r"(index));
#endif
  return index;
}

inline void prefetch_line([[maybe_unused]] std::uintptr_t address) {
#ifndef HISTEQ_MSVC
  __builtin_prefetch(reinterpret_cast<const void*>(address));
#elif defined(HISTEQ_X86)
  _mm_prefetch(reinterpret_cast<const char*>(address), _MM_HINT_T0);
#endif
}

#ifdef HISTEQ_X86

struct Cpuid {
  std::uint32_t eax, ebx, ecx, edx;
};

inline Cpuid cpuid(int leaf) {
#ifdef HISTEQ_MSVC
  int found[4];
  __cpuidex(found, leaf, 0);
  return {unsigned(found[0]), unsigned(found[1]), unsigned(found[2]), unsigned(found[3])};
#else
  Cpuid found;
  __asm__("cpuid"
          : "=a"(found.eax), "=b"(found.ebx), "=c"(found.ecx), "=d"(found.edx)
          : "a"(leaf), "c"(0));
  return found;
#endif
}

// The kinds of registers that the system saves when it switches threads.
inline std::uint32_t saved_registers() {
#ifdef HISTEQ_MSVC
  return std::uint32_t(_xgetbv(0));
#else
  std::uint32_t low, high;
  __asm__ volatile("xgetbv" : "=a"(low), "=d"(high) : "c"(0));
  return low;
#endif
}

// MSVC's vectors lack the operators that the others have.
#ifdef HISTEQ_MSVC
#define HISTEQ_OPERATOR(Vector, sign, intrinsic) \
  inline Vector operator sign(Vector a, Vector b) { return intrinsic(a, b); }
#if defined(HISTEQ_AVX2) || defined(HISTEQ_AVX512)
HISTEQ_OPERATOR(__m256i, &, _mm256_and_si256)
HISTEQ_OPERATOR(__m256i, |, _mm256_or_si256)
HISTEQ_OPERATOR(__m256i, ^, _mm256_xor_si256)
HISTEQ_OPERATOR(__m256, +, _mm256_add_ps)
HISTEQ_OPERATOR(__m256, *, _mm256_mul_ps)
HISTEQ_OPERATOR(__m256, /, _mm256_div_ps)
HISTEQ_OPERATOR(__m256d, +, _mm256_add_pd)
HISTEQ_OPERATOR(__m256d, -, _mm256_sub_pd)
HISTEQ_OPERATOR(__m256d, *, _mm256_mul_pd)
#endif
#ifdef HISTEQ_AVX512
HISTEQ_OPERATOR(__m512i, &, _mm512_and_si512)
HISTEQ_OPERATOR(__m512i, |, _mm512_or_si512)
HISTEQ_OPERATOR(__m512, +, _mm512_add_ps)
HISTEQ_OPERATOR(__m512, *, _mm512_mul_ps)
#endif
#endif

#endif

}  // namespace
}  // namespace histeq
