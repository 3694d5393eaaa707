cmake_minimum_required(VERSION 3.21)
project(histeq LANGUAGES CXX)

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)

find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(nanobind CONFIG REQUIRED)
find_package(Threads REQUIRED)
nanobind_add_module(_native NOMINSIZE python/bindings.cpp dispatch.cpp threads.cpp)
target_link_libraries(_native PRIVATE Threads::Threads)

# backend.cpp is compiled once per instruction set, and dispatch.cpp picks one at run time.
function(add_backend name)
  add_library(${name} OBJECT backend.cpp)
  string(TOUPPER ${name} upper)
  target_compile_definitions(${name} PRIVATE HISTEQ_BACKEND=${name} HISTEQ_${upper})
  if(NOT MSVC)
    # Fused multiply-adds would round differently from one CPU to the next.
    target_compile_options(${name} PRIVATE -O3 -Wall -Wextra -ffp-contract=off
                           -fno-trapping-math -fno-math-errno ${ARGN})
  endif()
  target_link_libraries(_native PRIVATE ${name})
  target_compile_definitions(_native PRIVATE HISTEQ_HAS_${upper})
endfunction()

set(architecture "${CMAKE_SYSTEM_PROCESSOR}")
if(CMAKE_OSX_ARCHITECTURES)
  set(architecture "${CMAKE_OSX_ARCHITECTURES}")
endif()

add_backend(scalar)
if(MSVC)
  # The vector code uses GCC's and Clang's attributes and built-ins.
elseif(architecture MATCHES "^(x86_64|amd64|AMD64)$")
  add_backend(avx2 -mavx2 -mtune=haswell)
  add_backend(avx512 -mavx512f -mavx512bw -mavx512dq -mavx512vl -mtune=skylake-avx512
              -mprefer-vector-width=512)
elseif(architecture MATCHES "^(aarch64|arm64)$")
  add_backend(neon)
endif()

install(TARGETS _native LIBRARY DESTINATION histeq/core/kernels)
