cmake_minimum_required(VERSION 3.21)
project(bayeslqr VERSION 0.1.0 DESCRIPTION "Feedback gains from logged data" LANGUAGES C CXX)

option(BAYESLQR_DEVELOPER "Add the tests and benchmarks" OFF)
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

# What the library's own sources need, and so do the tests and benchmarks that reach inside it.
add_library(bayeslqr_internal INTERFACE)
target_include_directories(bayeslqr_internal INTERFACE src)
target_include_directories(bayeslqr_internal SYSTEM INTERFACE
                           ${RANDOM123_INCLUDE_DIR} ${BOOST_MATH_INCLUDE_DIR} ${FAST_FLOAT_INCLUDE_DIR}
                           ${XXHASH_INCLUDE_DIR})
target_link_libraries(bayeslqr_internal INTERFACE fmt::fmt nlohmann_json::nlohmann_json hwy::hwy)
target_compile_options(bayeslqr_internal INTERFACE ${compiler_flags})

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

# For code that takes little of a design's time. It follows bayeslqr_internal, so that its flag wins.
set(lightly_optimised $<$<CONFIG:Release>:-O1>)
add_library(quick_to_compile INTERFACE)
target_compile_options(quick_to_compile INTERFACE ${lightly_optimised})
foreach(folder IN ITEMS analysis design experiments inference options synthesis write)
  set_source_files_properties(${PROJECT_BINARY_DIR}/CMakeFiles/bayeslqr.dir/Unity/unity_${folder}_cxx.cxx
                              PROPERTIES COMPILE_OPTIONS ${lightly_optimised})
endforeach()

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
          ZLIB::ZLIB Iconv::Iconv)
include(cmake/hdf5.cmake)

file(GLOB cli_sources CONFIGURE_DEPENDS cli/*.cpp)
add_library(cli_objects OBJECT ${cli_sources})
set_target_properties(cli_objects PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
target_link_libraries(cli_objects PUBLIC bayeslqr bayeslqr_internal CLI11::CLI11 Threads::Threads quick_to_compile)
add_executable(bayeslqr_cli)
set_target_properties(bayeslqr_cli PROPERTIES OUTPUT_NAME bayeslqr)
target_link_libraries(bayeslqr_cli PRIVATE cli_objects)

if(BAYESLQR_DEVELOPER)
  enable_testing()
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
