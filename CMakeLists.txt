cmake_minimum_required(VERSION 3.21)
project(bayeslqr VERSION 0.2.0 DESCRIPTION "Feedback gains from logged data" LANGUAGES C CXX)

option(BAYESLQR_DEVELOPER "Add the tests and benchmarks" OFF)
option(BAYESLQR_CORE_ONLY "Build only bayeslqr_core, which needs no file formats, threads or POSIX" OFF)
include(cmake/compilers.cmake)

if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)

include(GNUInstallDirs)
include(cmake/dependencies.cmake)
include(cmake/folders.cmake)

# What a program needs to use the public headers. Eigen picks its allocator from the instruction set. Fixing the
# alignment lets a program built with -march=native free the matrices that the library allocated.
function(use_public_headers target)
  target_include_directories(${target} INTERFACE $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>)
  target_compile_features(${target} INTERFACE cxx_std_20)
  target_compile_definitions(${target} INTERFACE EIGEN_MAX_ALIGN_BYTES=64)
  target_link_libraries(${target} INTERFACE Eigen3::Eigen)
endfunction()

# What the library's own sources need, and so do the tests and benchmarks that reach inside it.
add_library(bayeslqr_internal INTERFACE)
use_public_headers(bayeslqr_internal)
target_include_directories(bayeslqr_internal INTERFACE src)
target_include_directories(bayeslqr_internal SYSTEM INTERFACE ${RANDOM123_INCLUDE_DIR} ${BOOST_MATH_INCLUDE_DIR})
target_link_libraries(bayeslqr_internal INTERFACE fmt::fmt hwy::hwy)
target_compile_options(bayeslqr_internal INTERFACE ${compiler_flags})
target_compile_definitions(bayeslqr_internal INTERFACE EIGEN_MPL2_ONLY)  # none of its files under the LGPL

# Highway compiles each kernel for several instruction sets, and picks one at run time. The kernels keep vectors
# in arrays, which the scalable sets do not allow, and the later kinds of AVX-512 add nothing that they use.
if(CMAKE_SYSTEM_PROCESSOR MATCHES "^(aarch64|arm64)")
  set(unused_targets "(HWY_SVE|HWY_SVE2|HWY_SVE_256|HWY_SVE2_128)")
else()
  set(unused_targets "(-1-(HWY_AVX3|HWY_AVX2|HWY_SSE4|HWY_EMU128|HWY_SCALAR))")  # all but these
endif()
target_compile_definitions(bayeslqr_internal INTERFACE "HWY_DISABLED_TARGETS=${unused_targets}")
file(GLOB_RECURSE kernel_sources CONFIGURE_DEPENDS src/*_simd.cpp)
set_source_files_properties(${kernel_sources} PROPERTIES COMPILE_OPTIONS $<$<CONFIG:Release>:-O3>)

# For code that takes little of a design's time. It follows bayeslqr_internal, so that its flag wins.
add_library(quick_to_compile INTERFACE)
target_compile_options(quick_to_compile INTERFACE $<$<CONFIG:Release>:-O1>)

# The core: fit, design, verify and Controller, on data in memory. Its folders are compiled once, and go into both
# libraries. bayeslqr_core runs them on src/platform/portable.cpp, and bayeslqr on src/platform/native.
add_folders(core_numerics control inference linalg nonlinear sdp support synthesis)
add_folders(core_steps analysis design options)
target_link_libraries(core_steps PRIVATE quick_to_compile)
set_source_files_properties(src/support/version.cpp PROPERTIES
                            COMPILE_DEFINITIONS BAYESLQR_VERSION="${PROJECT_VERSION}")
add_library(bayeslqr_core STATIC src/platform/portable.cpp)
use_public_headers(bayeslqr_core)
target_link_libraries(bayeslqr_core PRIVATE core_numerics core_steps)
if(BAYESLQR_CORE_ONLY)
  return()
endif()

include(cmake/native.cmake)
add_folders(readers data platform/native read)
add_folders(writers experiments write)
target_link_libraries(readers PRIVATE native_libraries)
target_link_libraries(writers PRIVATE native_libraries quick_to_compile)
add_library(bayeslqr STATIC $<TARGET_OBJECTS:core_numerics> $<TARGET_OBJECTS:core_steps> $<TARGET_OBJECTS:readers>
            $<TARGET_OBJECTS:writers>)
add_library(bayeslqr::bayeslqr ALIAS bayeslqr)
use_public_headers(bayeslqr)
target_link_libraries(bayeslqr PRIVATE fmt::fmt hwy::hwy ${linked_libraries})
include(cmake/hdf5.cmake)

file(GLOB cli_sources CONFIGURE_DEPENDS cli/*.cpp)
add_library(cli_objects OBJECT ${cli_sources})
set_target_properties(cli_objects PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
target_link_libraries(cli_objects PUBLIC bayeslqr bayeslqr_internal native_libraries CLI11::CLI11 Threads::Threads
                      quick_to_compile)
add_executable(bayeslqr_cli)
set_target_properties(bayeslqr_cli PROPERTIES OUTPUT_NAME bayeslqr)
target_link_libraries(bayeslqr_cli PRIVATE cli_objects)

if(BAYESLQR_DEVELOPER)
  enable_testing()
  set_source_files_properties(src/support/random.cpp PROPERTIES COMPILE_DEFINITIONS BAYESLQR_SHIFTS_SEEDS)
  add_subdirectory(tests)
  add_subdirectory(bench)
  # The tests build the Python module too, once .venv has nanobind.
  file(GLOB nanobind_ROOT CONFIGURE_DEPENDS .venv/lib/python*/site-packages/nanobind)
  set(Python_EXECUTABLE ${PROJECT_SOURCE_DIR}/.venv/bin/python)
endif()
if(SKBUILD OR (BAYESLQR_DEVELOPER AND nanobind_ROOT AND NOT CMAKE_CROSSCOMPILING))
  add_subdirectory(python)
endif()
include(cmake/install.cmake)
