// NumPy's arrays through the buffer protocol, which unlike DLPack knows both byte orders.
#pragma once

#include <nanobind/nanobind.h>

#include <cstring>
#include <initializer_list>
#include <stdexcept>
#include <string>
#include <vector>

#include "../basics.hpp"

namespace histeq {
namespace {

namespace nb = nanobind;

static_assert(sizeof(Py_ssize_t) == sizeof(ptrdiff_t));

inline void require(bool holds, const char* name, const char* rule) {
  if (!holds) throw std::invalid_argument(std::string(name) + " must " + rule + ".");
}

// An array as Python describes it.
struct Buffer {
  const char* name;
  char* data;
  Type type;
  bool swapped;
  size_t axes, size;
  const ptrdiff_t *shape, *strides;

  bool is_aligned() const {
    std::uintptr_t bits = reinterpret_cast<std::uintptr_t>(data);
    for (size_t a = 0; a < axes; ++a) bits |= strides[a];
    return !size || !(bits & (size_of(type) - 1));
  }

  bool is_contiguous() const {
    ptrdiff_t step = size_of(type);
    for (size_t a = axes; size && a--; step *= shape[a])
      if (shape[a] != 1 && strides[a] != step) return false;
    return true;
  }

  // Checks the type, and that the values along the last axis lie side by side.
  const Buffer& rows(std::initializer_list<Type> types) const {
    bool known = false;
    for (const Type one : types) known |= type == one;
    if (!known || swapped)
      throw nb::type_error((std::string(name) + " has a type that this kernel lacks.").c_str());
    const ptrdiff_t item = size_of(type);
    require(is_aligned(), name, "be aligned");
    require(axes && (!size || shape[axes - 1] == 1 || strides[axes - 1] == item), name,
            "have contiguous rows");
    return *this;
  }

  // The same, for all the values. There must be `least` of them or more.
  const Buffer& contiguous(std::initializer_list<Type> types, size_t least = 0) const {
    require(rows(types).is_contiguous(), name, "be contiguous");
    require(size >= least, name, "have the size that the other arguments call for");
    return *this;
  }

  template <class T>
  T* as(size_t least = 0) const {
    return reinterpret_cast<T*>(contiguous({type_of<T>}, least).data);
  }
};

// Holds the arrays of one call.
class Buffers {
 public:
  Buffers() { views.reserve(8); }
  Buffers(const Buffers&) = delete;
  ~Buffers() {
    for (Py_buffer& view : views) PyBuffer_Release(&view);
  }

  // For the reader, which takes an array however it lies.
  Buffer pixels(nb::handle array, const char* name) { return get(array, name, PyBUF_RECORDS_RO); }

  // Arrays that came out of a pickle or over a network may be unaligned, and are then copied.
  Buffer in(nb::handle array, const char* name) {
    const Buffer found = pixels(array, name);
    return found.is_aligned() ? found : pixels(array.attr("copy")(), name);
  }

  Buffer out(nb::handle array, const char* name) { return get(array, name, PyBUF_RECORDS); }

 private:
  std::vector<Py_buffer> views;

  Buffer get(nb::handle array, const char* name, int flags) {
    Py_buffer view;
    if (PyObject_GetBuffer(array.ptr(), &view, flags)) throw nb::python_error();
    views.push_back(view);
    require(view.obj && size_t(view.ndim) <= kMaxAxes, name, "be an array");
    const char* format = view.format;
    const bool swapped = *format == (PY_LITTLE_ENDIAN ? '>' : '<') && view.itemsize > 1;
    format += std::strchr("<>=@", *format) != nullptr;
    return {name,
            static_cast<char*>(view.buf),
            type_named(*format, view.itemsize, name),
            swapped,
            size_t(view.ndim),
            size_t(view.len / view.itemsize),
            reinterpret_cast<const ptrdiff_t*>(view.shape),
            reinterpret_cast<const ptrdiff_t*>(view.strides)};
  }

  static Type type_named(char code, size_t size, const char* name) {
    const int log = size == 1 ? 0 : size == 2 ? 1 : size == 4 ? 2 : 3;
    if (code == '?') return Type::b8;
    if (std::strchr("BHILQ", code)) return Type(int(Type::u8) + 2 * log);
    if (std::strchr("bhilq", code)) return Type(int(Type::i8) + 2 * log);
    if (std::strchr("efdg", code) && size <= 8) return Type(int(Type::f16) + log - 1);
    throw nb::type_error((std::string(name) + " has a type that the kernels lack.").c_str());
  }
};

}  // namespace
}  // namespace histeq
