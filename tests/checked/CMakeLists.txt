# The library again, unoptimised, with assertions and under the sanitisers. An optimiser can hide undefined
# behaviour, so tests/python/test_checked.py holds this build's results to the release build's.
set(CMAKE_EXPORT_COMPILE_COMMANDS OFF)  # clang-tidy would read each source twice
set(sanitisers -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all)

add_library(checked_flags INTERFACE)
target_compile_options(checked_flags INTERFACE ${sanitisers} -O0 -g1 -UNDEBUG)
target_link_options(checked_flags INTERFACE ${sanitisers} -O0)
# The kernels are compiled once, and not for each instruction set.
target_compile_definitions(checked_flags INTERFACE _GLIBCXX_ASSERTIONS HWY_COMPILE_ONLY_STATIC
                           BAYESLQR_VERSION="${PROJECT_VERSION}")
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
  # Only a link-time compiler sees two types of one name. It also emits each template once, not once a file.
  target_compile_options(checked_flags INTERFACE -flto)
  target_link_options(checked_flags INTERFACE -flto=auto -Werror=odr)
endif()

add_folders(checked_files data options platform/native read support write)
set_source_files_properties(${PROJECT_SOURCE_DIR}/src/support/random.cpp PROPERTIES
                            COMPILE_DEFINITIONS BAYESLQR_SHIFTS_SEEDS)
add_folders(checked_numerics analysis control design experiments inference linalg nonlinear sdp synthesis)
# checked_flags follows bayeslqr_internal, so that its -O0 wins.
target_link_libraries(checked_files PUBLIC checked_flags native_libraries PkgConfig::hdf5)
target_link_libraries(checked_numerics PUBLIC checked_flags)
# Checks on each pointer double the cost of emitting Eigen's templates. An interface's options come after a target's
# own, and these must be last.
add_library(fewer_checks INTERFACE)
target_compile_options(fewer_checks INTERFACE -fno-sanitize=null,alignment,vptr,pointer-overflow,object-size)
target_link_libraries(checked_numerics PRIVATE fewer_checks)

add_library(checked_cli OBJECT EXCLUDE_FROM_ALL ${cli_sources})
set_target_properties(checked_cli PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
target_link_libraries(checked_cli PUBLIC checked_files CLI11::CLI11)

# For `make test`: the code that meets files is checked, and the rest comes from the release build.
add_executable(bayeslqr_checked EXCLUDE_FROM_ALL)
target_link_libraries(bayeslqr_checked PRIVATE checked_cli checked_files bayeslqr)
add_dependencies(tests bayeslqr_checked)

# For `make test-checked`. The numerics take as long to build like this as all the rest.
add_executable(bayeslqr_all_checked EXCLUDE_FROM_ALL)
target_link_libraries(bayeslqr_all_checked PRIVATE checked_cli checked_files checked_numerics)

# For scripts/fuzz.sh.
add_executable(fuzz_readers EXCLUDE_FROM_ALL ../cpp/read/fuzz_test.cpp ../cpp/read/text_test.cpp)
target_include_directories(fuzz_readers PRIVATE ../cpp)
target_compile_definitions(fuzz_readers PRIVATE BAYESLQR_TESTS_DIR="${PROJECT_SOURCE_DIR}/tests")
target_link_libraries(fuzz_readers PRIVATE checked_numerics checked_files GTest::gtest_main)
