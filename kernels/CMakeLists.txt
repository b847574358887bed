cmake_minimum_required(VERSION 3.18)
project(gpusub LANGUAGES CXX)

set(CMAKE_CXX_STANDARD 17)
find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(nanobind CONFIG REQUIRED)
find_package(Threads REQUIRED)

nanobind_add_module(_kernels NOMINSIZE
  cpu/bindings/module.cpp cpu/bindings/loops.cpp cpu/bindings/objectives.cpp cpu/bindings/constraints.cpp
  cpu/bindings/local_search.cpp cpu/bindings/user_search.cpp cpu/bindings/numba_search.cpp cpu/simd/portable.cpp)
target_link_libraries(_kernels PRIVATE Threads::Threads)
if(NOT MSVC)
  # The kernels read the same words as bytes, masks and vectors. A fused multiply-add would change the annealer's path.
  target_compile_options(_kernels PRIVATE -fno-strict-aliasing -ffp-contract=off)
  # Nothing reads errno or the flags of the floating-point unit, and keeping them would stop loops from vectorising.
  target_compile_options(_kernels PRIVATE -fno-math-errno -fno-trapping-math)
endif()

# Only these two files get wider instructions, and module.cpp asks the processor before it calls them.
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64|amd64" AND NOT MSVC AND NOT CMAKE_OSX_ARCHITECTURES MATCHES "arm64")
  target_sources(_kernels PRIVATE cpu/simd/avx2.cpp cpu/simd/avx512.cpp)
  target_compile_definitions(_kernels PRIVATE GPUSUB_X86)
  set_source_files_properties(cpu/simd/avx2.cpp PROPERTIES COMPILE_OPTIONS "-mavx2;-mbmi;-mbmi2")
  set_source_files_properties(cpu/simd/avx512.cpp PROPERTIES COMPILE_OPTIONS
    "-mavx512f;-mavx512bw;-mavx512dq;-mavx512vl;-mbmi;-mbmi2;-mprefer-vector-width=512")
endif()

install(TARGETS _kernels LIBRARY DESTINATION gpusub)
