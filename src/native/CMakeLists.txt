cmake_minimum_required(VERSION 3.21)
project(histeq LANGUAGES CXX)

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)

include(CheckCXXSourceCompiles)
find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(nanobind CONFIG REQUIRED)
find_package(Threads REQUIRED)
nanobind_add_module(_native NOMINSIZE python/bindings.cpp dispatch.cpp threads.cpp)
target_link_libraries(_native PRIVATE Threads::Threads)

# Fused multiply-adds are off, as they would round differently from one CPU to the next.
set(backend_flags -O3 -Wall -Wextra -ffp-contract=off -fno-trapping-math -fno-math-errno)
set(avx2_flags -mavx2 -mbmi -mbmi2 -mtune=haswell)
set(avx512_flags -mavx512f -mavx512bw -mavx512dq -mavx512vl -mbmi -mbmi2 -mtune=skylake-avx512
                 -mprefer-vector-width=512)
if(CMAKE_CXX_COMPILER_ID STREQUAL "MSVC")
  set(backend_flags /O2 /Ob3 /fp:precise /bigobj /permissive- /Zc:lambda)
  set(avx2_flags /arch:AVX2)
  set(avx512_flags /arch:AVX512)
  target_compile_options(_native PRIVATE /permissive- /Zc:lambda)
elseif(MSVC)  # clang-cl, which takes Clang's flags behind a prefix
  foreach(flags backend_flags avx2_flags avx512_flags)
    list(TRANSFORM ${flags} PREPEND /clang:)
  endforeach()
endif()

# backend.cpp is compiled once per instruction set, and dispatch.cpp picks one at run time.
function(add_backend name)
  string(TOUPPER ${name} upper)
  # A compiler that lacks some instructions still builds the other backends.
  if(NOT "$ENV{HISTEQ_REQUIRE_NATIVE}")
    list(JOIN ${name}_flags " " CMAKE_REQUIRED_FLAGS)
    set(CMAKE_REQUIRED_DEFINITIONS -DHISTEQ_${upper})
    set(CMAKE_REQUIRED_INCLUDES ${CMAKE_CURRENT_SOURCE_DIR})
    check_cxx_source_compiles("#include <vector/select.hpp>\nint main() {}" compiles_${name})
    if(NOT compiles_${name})
      return()
    endif()
  endif()
  add_library(${name} OBJECT backend.cpp)
  target_compile_definitions(${name} PRIVATE HISTEQ_BACKEND=${name} HISTEQ_${upper})
  target_compile_options(${name} PRIVATE ${backend_flags} ${${name}_flags})
  target_link_libraries(_native PRIVATE ${name})
  target_compile_definitions(_native PRIVATE HISTEQ_HAS_${upper})
endfunction()

set(architecture "${CMAKE_SYSTEM_PROCESSOR}")
if(CMAKE_OSX_ARCHITECTURES)
  set(architecture "${CMAKE_OSX_ARCHITECTURES}")
elseif(MSVC)
  set(architecture "${CMAKE_CXX_COMPILER_ARCHITECTURE_ID}")
endif()

add_backend(scalar)
if(architecture MATCHES "^(x86_64|amd64|AMD64|x64)$" AND CMAKE_SIZEOF_VOID_P EQUAL 8)
  add_backend(avx2)
  add_backend(avx512)
elseif(architecture MATCHES "^(aarch64|arm64)$")  # MSVC's NEON types have no operators
  add_backend(neon)
endif()

install(TARGETS _native LIBRARY DESTINATION histeq/core/kernels)
