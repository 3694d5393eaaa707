// The reader: from any array to contiguous strips of brightness, with flags for the pixels that
// are missing or counted. Flags are bytes, and any but zero is true.
#pragma once

#include "color.hpp"
#include "copy.hpp"

namespace histeq {
namespace {

template <class T>
bool are_finite(const T* values, size_t n) {
  using Bits = std::conditional_t<sizeof(T) == 4, u32, u64>;
  Bits carried = 0;  // into the sign bit, which only an exponent of all ones does
  constexpr Bits kOne = Bits{1} << (sizeof(T) == 4 ? 23 : 52), kSize = ~Bits{0} >> 1;
  for (size_t i = 0; i < n; ++i) carried |= (load<Bits>(values + i) & kSize) + kOne;
  return carried <= kSize;
}

inline bool any(const u8* flags, size_t n) {
  u8 found = 0;
  for (size_t i = 0; i < n; ++i) found |= flags[i];
  return found;
}

// Loops that store bytes capture by value, or the compiler would fear that they change the
// captures.
class Reader {
 public:
  const Walk& walk;
  const Slices& slices;
  const Type type;
  const size_t colors;    // the channels, less alpha
  const size_t capacity;  // of a strip, in pixels
  Array channels[4];

  explicit Reader(const Walk& walk)
      : walk(walk),
        slices(walk.slices),
        type(working(slices.values.type)),
        colors(lesser<size_t>(slices.channels, 3)),
        capacity(
            greater<size_t>((colors == 1 ? kStripBytes : kStripBytes / 4) / size_of(type), 1024)) {}

  void read(const Strip& next) {
    strip = &next, n = next.size, finiteness = kUnknown, bright.data = nullptr;
    const Strided& values = slices.values;
    const size_t count = slices.channels;
    const Block first = walk.block(next, kValues);
    if (count > 1 && is_interleaved(first, values, walk.channel_stride(kValues), count)) {
      for (size_t k = 0; k < count; ++k)
        channels[k] = {copies[k].get(n * size_of(values.type)), values.type};
      reorder<false>(first, channels, count);
    } else {
      for (size_t k = 0; k < count; ++k)
        channels[k] = fetch(walk.block(next, kValues, k), values, copies[k]);
    }
    for (size_t k = 0; type != values.type && k < count; ++k)
      channels[k] = in_working_type(channels[k], converted[k]);
  }

  // Each pixel's brightness.
  Array gray() {
    if (colors == 1) return channels[0];
    if (!bright.data) {
      bright = {gray_copy.get(n * size_of(type)), type};
      brightness(channels, n, slices.weights, bright);
    }
    return bright;
  }

  // Calls `action(values)` with what is to be counted: the brightness, or each channel.
  template <class Action>
  void each_counted(Action action) {
    if (!slices.by_channel) return action(gray());
    for (size_t k = 0; k < colors; ++k) action(channels[k]);
  }

  bool finite() {
    if (finiteness == kUnknown) {
      bool all = true;
      for (size_t k = 0; k < colors; ++k)
        visit<float, double>(channels[k], [&](const auto* v) { all &= are_finite(v, n); });
      finiteness = all ? kFinite : kNotFinite;
    }
    return finiteness == kFinite;
  }

  // Where pixels are NaN, `nodata` or masked entries. Null if none is.
  const u8* missing() {
    if (!slices.nodata && !slices.hidden.data && finite()) return nullptr;
    u8* __restrict flags = missing_flags.get<u8>(n);
    const size_t n = this->n;
    std::memset(flags, slices.nodata != nullptr, n);
    for (size_t k = 0; slices.nodata && k < colors; ++k)
      visit_any(channels[k], [flags, n, stored = slices.nodata](const auto* v) {
        const auto nodata = *like(v, stored);
        for (size_t i = 0; i < n; ++i) flags[i] &= v[i] == nodata;
      });
    for (size_t k = 0; !finite() && k < colors; ++k)
      visit<float, double>(channels[k], [flags, n](const auto* v) {
        for (size_t i = 0; i < n; ++i) flags[i] |= v[i] != v[i];
      });
    if (const u8* hidden = flags_of(kHidden))
      for (size_t i = 0; i < n; ++i) flags[i] |= hidden[i];
    return any(flags, n) ? flags : nullptr;
  }

  // Where pixels are counted. Null if all are. Infinite ones are not, unless asked for.
  const u8* counted(bool infinities = false) {
    const u8* absent = missing();
    const bool infinite = !infinities && !finite();
    if (!absent && !infinite && !slices.alpha.data) return flags_of(kMask);
    u8* __restrict flags = counted_flags.get<u8>(n);
    const size_t n = this->n;
    if (absent)
      for (size_t i = 0; i < n; ++i) flags[i] = !absent[i];
    else
      std::memset(flags, 1, n);
    for (size_t k = 0; infinite && k < colors; ++k)
      visit<float, double>(channels[k], [flags, n](const auto* v) {
        for (size_t i = 0; i < n; ++i) flags[i] &= v[i] - v[i] == 0;
      });
    if (const u8* mask = flags_of(kMask))
      for (size_t i = 0; i < n; ++i) flags[i] &= mask[i] != 0;
    if (slices.alpha.data)
      visit_any(alpha(), [flags, n](const auto* v) {
        for (size_t i = 0; i < n; ++i) flags[i] &= v[i] > 0;
      });
    return flags;
  }

 private:
  const Strip* strip = nullptr;
  size_t n = 0;
  enum { kUnknown, kFinite, kNotFinite } finiteness = kUnknown;
  Array bright = {};
  Scratch copies[4], converted[4], gray_copy, flags_copy, missing_flags, counted_flags;

  const u8* flags_of(Role role) {
    if (!walk.arrays[role].data) return nullptr;
    return static_cast<u8*>(fetch(walk.block(*strip, role), walk.arrays[role], flags_copy).data);
  }

  Array alpha() {
    if (slices.channels == 4) return channels[3];
    const Array found = fetch(walk.block(*strip, kAlpha), slices.alpha, copies[3]);
    return found.type == type ? found : in_working_type(found, converted[3]);
  }

  Array in_working_type(Array values, Scratch& scratch) const {
    const size_t n = this->n;
    if (values.type == Type::b8) {  // Pillow stores true as 255
      u8* __restrict to = scratch.get<u8>(n);
      for (size_t i = 0; i < n; ++i) to[i] = static_cast<const u8*>(values.data)[i] != 0;
      return {to, type};
    }
    float* __restrict to = scratch.get<float>(n);
    for (size_t i = 0; i < n; ++i) to[i] = from_half(static_cast<const u16*>(values.data)[i]);
    return {to, type};
  }
};

}  // namespace
}  // namespace histeq
