// Checked views of the arrays that Python hands to the passes.
#pragma once

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>

#include <initializer_list>
#include <optional>
#include <stdexcept>
#include <string>

#include "backend.hpp"

namespace histeq {

namespace nb = nanobind;

template <class... Constraints>
using In = nb::ndarray<nb::ro, nb::c_contig, nb::device::cpu, Constraints...>;
template <class... Constraints>
using Out = nb::ndarray<nb::c_contig, nb::device::cpu, Constraints...>;
using Counted = std::optional<In<bool>>;

inline void require(bool holds, const char* name, const char* rule) {
  if (!holds) throw std::invalid_argument(std::string(name) + " must " + rule + ".");
}

// The data of an array that must hold `size` elements.
template <class Tensor>
auto data(const Tensor& array, const char* name, size_t size) {
  require(array.size() == size, name, "have the size that the other arguments call for");
  require(!size || reinterpret_cast<std::uintptr_t>(array.data()) % array.itemsize() == 0, name,
          "be aligned");
  return array.data();
}

// The same, for an array that may have any of `types`.
template <class Tensor>
Array typed(const Tensor& array, const char* name, size_t size, std::initializer_list<Type> types) {
  const nb::dlpack::dtype known[] = {nb::dtype<u8>(),  nb::dtype<u16>(),   nb::dtype<u32>(),
                                     nb::dtype<u64>(), nb::dtype<float>(), nb::dtype<double>()};
  for (const Type type : types)
    if (array.dtype() == known[int(type)])
      return {const_cast<void*>(static_cast<const void*>(data(array, name, size))), type};
  throw nb::type_error((std::string(name) + " has a type that this pass does not take.").c_str());
}

inline const u8* data(const Counted& counted, size_t size) {
  return counted ? reinterpret_cast<const u8*>(data(*counted, "counted", size)) : nullptr;
}

template <class Tensor>
Shape shape_of(const Tensor& array, const char* name) {
  require(array.ndim() == 2, name, "have two dimensions");
  return {array.shape(0), array.shape(1)};
}

// The data of an array of indices, all below `limit`.
inline const i64* indices(const In<i64>& array, const char* name, size_t size, size_t limit) {
  const i64* values = data(array, name, size);
  bool inside = true;
  for (size_t i = 0; i < size; ++i) inside &= u64(values[i]) < limit;
  require(inside, name, "lie within range");
  return values;
}

}  // namespace histeq
