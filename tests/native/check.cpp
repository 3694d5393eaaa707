// Compares every backend with the scalar one, at every alignment and tail length, without Python.
// That lets it run under an emulator and under sanitizers. Arrays end where their memory ends.
#include <algorithm>
#include <cstdio>
#include <cstring>
#include <random>
#include <vector>

#include "backend.hpp"

using namespace histeq;

namespace {

// Hands out the same random arrays on each run, and keeps them for comparison.
class Arrays {
 public:
  explicit Arrays(size_t seed) : random(seed), offset(seed % 64) {}

  template <class T>
  T* make(size_t n, double limit = 0) {
    T* data = reinterpret_cast<T*>(memory.emplace_back((offset + n) * sizeof(T)).data()) + offset;
    for (size_t i = 0; limit && i < n; ++i) data[i] = T(random() / 2147483648.0 * limit);
    return data;
  }

  template <class T>
  T* sorted(size_t n, double limit) {
    T* data = make<T>(n, limit);
    std::sort(data, data + n);
    return data;
  }

  bool operator==(const Arrays& other) const { return memory == other.memory; }

 private:
  std::minstd_rand random;
  size_t offset;
  std::vector<std::vector<u8>> memory;
};

template <class T>
Array typed(T* data) {
  constexpr bool real = T(0.5) > 0;
  constexpr Type whole[] = {Type::u8, Type::u16, Type::u32, Type::u32, Type::u64};
  return {data, real ? (sizeof(T) == 4 ? Type::f32 : Type::f64) : whole[sizeof(T) / 2]};
}

template <class Level>
void over_levels(const Backend& run, Arrays& a, size_t n) {
  const size_t size = sizeof(Level) == 1 ? 256 : n % 16 ? 300 : 65536, rows = 1 + n % 12;
  const Array levels = typed(a.make<Level>(rows * n, n % 32 ? size : 200));
  const u8* counted = n % 3 ? nullptr : a.make<u8>(rows * n, 2);
  run.count(levels, counted, n, a.make<i64>(size));
  run.count_weighted(levels, a.make<u32>(n, 1e9), n, a.make<i64>(size));
  run.lookup(levels, n, typed(a.make<u8>(size, 256)), a.make<u8>(n));
  run.lookup(levels, n, typed(a.make<u64>(size, 1e18)), a.make<u64>(n));
  const i64* edges = a.sorted<i64>(3, n + 1);
  run.count_tiles(levels, counted, {rows, n}, {edges, edges + 1, 2}, a.make<u32>(2 * size), size);
  run.contrast(levels, counted, {rows, n}, n % 4, a.make<u32>(rows * n));

  const size_t corners = 2 + n % 2 * 2;
  const Mix mix = {a.make<i64>(corners, 2),
                   corners,
                   a.make<float>(rows * corners, 1),
                   a.sorted<i64>(n, 2),
                   a.sorted<i64>(n, 2),
                   a.make<float>(n, 1),
                   a.make<float>(n, 1)};
  const Array floats = typed(a.make<float>(3 * 200, 300)),
              words = typed(a.make<u16>(3 * size, 6e4));
  run.blend(levels, {rows, n}, floats, 200, mix, typed(a.make<u8>(rows * n)));
  run.blend(levels, {rows, n}, typed(a.make<u16>(3 * size, 256)), size, mix,
            typed(a.make<u8>(rows * n)));
  run.blend(levels, {rows, n}, words, size, mix, typed(a.make<u16>(rows * n)));
  run.blend(typed(a.make<float>(rows * n, 210)), {rows, n}, floats, 200, mix,
            typed(a.make<float>(rows * n)));
}

template <class Real>
void over_floats(const Backend& run, Arrays& a, size_t n) {
  const Array values = typed(a.make<Real>(n, 1.2));
  const Scale scale = {1, 0.1, 99, n % 2 * 14.0, 0, 99};
  run.locate(values, n, scale, typed(a.make<u16>(n)));
  run.interpolate(values, n, scale, a.sorted<double>(101, 300), typed(a.make<Real>(n)));
  run.interpolate(values, n, scale, a.sorted<double>(101, 300), typed(a.make<u8>(n)));
  run.digitize(values, n, a.sorted<Real>(8, 1), 7, a.make<u16>(n));
  if (n % 64 == 1)
    run.survey(values, n, a.make<i64>(kSurveyCells), a.make<Real>(kSurveyCells),
               a.make<Real>(kSurveyCells));
}

template <class T>
void over_colors(const Backend& run, Arrays& a, size_t n, double top) {
  for (const size_t channels : {3, 4}) {
    const Array pixels = typed(a.make<T>(n * channels, top));
    T* before = a.make<T>(n);
    run.brightness(pixels, n, channels, n % 3 ? Weights{{9798, 19235, 3735}} : Weights{}, before);
    run.recolor(pixels, n, channels, before, a.make<T>(n, top), {0, 0, top},
                a.make<T>(n * channels));
  }
}

Arrays run_all(const Backend& run, size_t n, size_t seed) {
  Arrays a(seed);
  over_levels<u8>(run, a, n);
  over_levels<u16>(run, a, n);
  over_floats<float>(run, a, n);
  over_floats<double>(run, a, n);
  over_colors<u8>(run, a, n, 255);
  over_colors<u16>(run, a, n, 65535);
  over_colors<float>(run, a, n, 1);
  run.cumulate(a.make<u32>(n, 999), n, 0.5f, a.make<u16>(n));

  const u8* image = a.make<u8>(3 * n, n % 2 ? 256 : 2);
  u64* keys = a.make<u64>(3 * n);
  run.order_keys(image, {3, n}, keys);
  std::sort(keys, keys + n);
  run.sift_keys(keys + n, 2 * n, a.sorted<i64>(9, 2 * n), 9);
  run.assign(image, {3, n}, {keys, a.make<i64>(n), n}, a.make<u16>(3 * n));

  if (n % 100 == 1) {  // long enough for the wide table
    const size_t many = 300000 + n;
    run.count(typed(a.make<u8>(many, 256)), nullptr, many, a.make<i64>(256));
    run.count(typed(a.make<u16>(many, 65536)), nullptr, many, a.make<i64>(65536));
  }
  return a;
}

}  // namespace

int main() {
  const Backend* const* scalar = backends();
  while (scalar[1]) ++scalar;
  for (size_t step = 1; step <= 200; ++step) {
    const size_t n = step <= 192 ? step : step + 316;
    const Arrays expected = run_all(**scalar, n, step + step / 64);
    for (const Backend* const* run = backends(); run != scalar; ++run)
      if (!(run_all(**run, n, step + step / 64) == expected)) {
        std::printf("%s differs at length %zu\n", (*run)->name, n);
        return 1;
      }
  }
  for (const Backend* const* run = backends(); *run; ++run) std::printf("%s ", (*run)->name);
  std::printf("agree\n");
}
