# The library again, unoptimised, with assertions and under the sanitisers. An optimiser can hide undefined
# behaviour, so tests/python/test_checked.py holds this build's results to the release build's.
set(CMAKE_EXPORT_COMPILE_COMMANDS OFF)  # clang-tidy would read each source twice
set(CMAKE_POSITION_INDEPENDENT_CODE OFF)  # one precompiled header then serves the library and the programs
set(sanitisers -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all)

add_library(checked_flags INTERFACE)
target_compile_options(checked_flags INTERFACE ${sanitisers} -O0 -g1 -UNDEBUG)
target_link_options(checked_flags INTERFACE ${sanitisers} -O0)
# The kernels are compiled once, and not for each instruction set.
target_compile_definitions(checked_flags INTERFACE _GLIBCXX_ASSERTIONS HWY_COMPILE_ONLY_STATIC
                           BAYESLQR_VERSION="${PROJECT_VERSION}"
                           $<TARGET_PROPERTY:bayeslqr,INTERFACE_COMPILE_DEFINITIONS>)
target_include_directories(checked_flags INTERFACE ${PROJECT_SOURCE_DIR}/include)
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
  # Only a link-time compiler sees two types of one name. It also emits each template once, not once a file.
  target_compile_options(checked_flags INTERFACE -flto)
  target_link_options(checked_flags INTERFACE -flto=auto -Werror=odr)
endif()

add_library(checked_library OBJECT EXCLUDE_FROM_ALL ${library_sources})
# checked_flags follows bayeslqr_internal, so that its -O0 wins.
target_link_libraries(checked_library PUBLIC bayeslqr_internal checked_flags Eigen3::Eigen TBB::tbb
                      PkgConfig::libzip PkgConfig::expat PkgConfig::hdf5 ZLIB::ZLIB)
target_precompile_headers(checked_library PRIVATE <Eigen/Core> <fmt/format.h> <algorithm> <filesystem>
                          <functional> <map> <memory> <optional> <ranges> <span> <vector>)
# Checks on each pointer double the cost of emitting Eigen's templates. The code that meets files keeps them.
set(numerics ${library_sources})
list(FILTER numerics INCLUDE REGEX "/src/(analysis|design|experiments|inference|linalg|sdp|synthesis)/")
set_source_files_properties(${numerics} PROPERTIES
                            COMPILE_OPTIONS -fno-sanitize=null,alignment,vptr,pointer-overflow,object-size)

add_executable(bayeslqr_checked EXCLUDE_FROM_ALL ${cli_sources})
target_link_libraries(bayeslqr_checked PRIVATE checked_library CLI11::CLI11)
target_precompile_headers(bayeslqr_checked REUSE_FROM checked_library)
add_dependencies(tests bayeslqr_checked)

# For scripts/fuzz.sh.
add_executable(fuzz_readers EXCLUDE_FROM_ALL ../cpp/io/fuzz_test.cpp ../cpp/io/text_test.cpp)
target_include_directories(fuzz_readers PRIVATE ../cpp)
target_compile_definitions(fuzz_readers PRIVATE BAYESLQR_TESTS_DIR="${PROJECT_SOURCE_DIR}/tests")
target_link_libraries(fuzz_readers PRIVATE checked_library GTest::gtest_main)
