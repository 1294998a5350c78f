cmake_minimum_required(VERSION 3.21)
project(bayeslqr VERSION 0.1.0 DESCRIPTION "Feedback gains from logged data" LANGUAGES C CXX)

option(BAYESLQR_DEVELOPER "Add the tests and benchmarks, and treat warnings as errors" OFF)

if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)

include(GNUInstallDirs)
include(cmake/dependencies.cmake)

# What the library's own sources need, and so do the tests and benchmarks that reach inside it.
add_library(bayeslqr_internal INTERFACE)
target_include_directories(bayeslqr_internal INTERFACE src)
target_include_directories(bayeslqr_internal SYSTEM INTERFACE
                           ${RANDOM123_INCLUDE_DIR} ${BOOST_MATH_INCLUDE_DIR} ${FAST_FLOAT_INCLUDE_DIR})
target_link_libraries(bayeslqr_internal INTERFACE fmt::fmt nlohmann_json::nlohmann_json hwy::hwy)
if(CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang")
  # -O3 buys nothing in Eigen's dynamic-size code and is slow to compile.
  target_compile_options(bayeslqr_internal INTERFACE -Wall -Wextra $<$<CONFIG:Release>:-O2>
                         $<$<CXX_COMPILER_ID:GNU>:-fno-semantic-interposition -Wno-maybe-uninitialized
                         -Wno-subobject-linkage>
                         -Wno-missing-field-initializers $<$<BOOL:${BAYESLQR_DEVELOPER}>:-Werror>)
endif()

# Highway compiles each kernel for AVX-512, AVX2, SSE4 (or NEON) and plain C++, and picks one at run time.
# The kernels keep vectors in arrays, which the scalable instruction sets do not allow.
target_compile_definitions(bayeslqr_internal INTERFACE
  "HWY_DISABLED_TARGETS=(HWY_SSSE3|HWY_AVX3_DL|HWY_SVE|HWY_SVE2|HWY_SVE_256|HWY_SVE2_128|HWY_RVV)")
file(GLOB_RECURSE kernel_sources CONFIGURE_DEPENDS src/*_simd.cpp)
set_source_files_properties(${kernel_sources} PROPERTIES COMPILE_OPTIONS $<$<CONFIG:Release>:-O3>)

# Nearly all of a file's compile time goes into Eigen's and fmt's templates, so each folder is compiled as one.
function(compile_by_folder target)
  set_target_properties(${target} PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
  get_target_property(sources ${target} SOURCES)
  foreach(source IN LISTS sources)
    if(source MATCHES ".*/src/([a-z]+)/" AND NOT source IN_LIST kernel_sources)
      set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${CMAKE_MATCH_1})
    endif()
  endforeach()
endfunction()

file(GLOB_RECURSE library_sources CONFIGURE_DEPENDS src/*.cpp)
add_library(bayeslqr STATIC ${library_sources})
add_library(bayeslqr::bayeslqr ALIAS bayeslqr)
compile_by_folder(bayeslqr)
target_include_directories(bayeslqr PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>)
target_compile_features(bayeslqr PUBLIC cxx_std_20)
# Eigen picks its allocator from the instruction set. Fixing the alignment lets a program built with
# -march=native free the matrices that the library allocated.
target_compile_definitions(bayeslqr PUBLIC EIGEN_MAX_ALIGN_BYTES=64)
set_source_files_properties(src/support/version.cpp PROPERTIES
                            COMPILE_DEFINITIONS BAYESLQR_VERSION="${PROJECT_VERSION}")
target_link_libraries(bayeslqr
  PUBLIC Eigen3::Eigen
  PRIVATE $<BUILD_INTERFACE:bayeslqr_internal> fmt::fmt hwy::hwy TBB::tbb PkgConfig::libzip PkgConfig::expat
          ZLIB::ZLIB)
include(cmake/hdf5.cmake)

file(GLOB cli_sources CONFIGURE_DEPENDS cli/*.cpp)
add_executable(bayeslqr_cli ${cli_sources})
set_target_properties(bayeslqr_cli PROPERTIES OUTPUT_NAME bayeslqr UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
target_link_libraries(bayeslqr_cli PRIVATE bayeslqr bayeslqr_internal CLI11::CLI11)

if(BAYESLQR_DEVELOPER)
  enable_testing()
  add_subdirectory(tests)
  add_subdirectory(bench)
  # The tests build the Python module too, once .venv has nanobind.
  file(GLOB nanobind_ROOT CONFIGURE_DEPENDS .venv/lib/python*/site-packages/nanobind)
  set(Python_EXECUTABLE ${PROJECT_SOURCE_DIR}/.venv/bin/python)
endif()
if(SKBUILD OR (BAYESLQR_DEVELOPER AND nanobind_ROOT))
  add_subdirectory(python)
endif()
include(cmake/install.cmake)
