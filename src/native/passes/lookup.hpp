// Looking levels up in a table. `out` may be `levels` itself.
#pragma once

#include "../vector/select.hpp"

namespace histeq {
namespace {

template <class Level, class Entry>
void look_up(const Level* levels, size_t n, const Entry* table, Entry* out) {
  size_t i = 0;
  if constexpr (sizeof(Level) == 1 && sizeof(Entry) == 1)
    i = vector::lookup_bytes(levels, n, table, out);
  constexpr size_t kLanes = 8 / sizeof(Level);
  for (; i + kLanes <= n; i += kLanes) {
    const u64 word = load<u64>(levels + i);
    for (size_t k = 0; k < kLanes; ++k)
      out[i + k] = table[opaque(Level(word >> 8 * sizeof(Level) * k))];
  }
  for (; i < n; ++i) out[i] = table[levels[i]];
}

inline void lookup(Array levels, size_t n, Array table, void* out) {
  visit<u8, u16>(levels, [&](const auto* from) {
    visit<u8, u16, u32, u64>(table, [&](auto* entries) {
      look_up(from, n, entries, static_cast<decltype(entries)>(out));
    });
  });
}

}  // namespace
}  // namespace histeq
