find_package(GTest REQUIRED)
include(GoogleTest)

# The folders mirror those of src. All of tests/cpp/NAME becomes the program test_NAME.
add_custom_target(suites)
add_custom_target(tests)
add_dependencies(tests suites)
add_library(suite_main OBJECT EXCLUDE_FROM_ALL cpp/main.cpp)
target_link_libraries(suite_main PRIVATE bayeslqr_internal PUBLIC GTest::gtest)
file(GLOB suites CONFIGURE_DEPENDS LIST_DIRECTORIES true RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}/cpp cpp/*)
list(FILTER suites EXCLUDE REGEX "\\.")
foreach(suite IN LISTS suites)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS cpp/${suite}/*.cpp)
  add_executable(test_${suite} EXCLUDE_FROM_ALL ${sources})
  set_target_properties(test_${suite} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  target_include_directories(test_${suite} PRIVATE cpp)
  target_compile_definitions(test_${suite} PRIVATE BAYESLQR_TESTS_DIR="${CMAKE_CURRENT_SOURCE_DIR}")
  target_link_libraries(test_${suite} PRIVATE bayeslqr bayeslqr_internal native_libraries quick_to_compile
                        suite_main)
  add_dependencies(suites test_${suite})
  gtest_discover_tests(test_${suite} DISCOVERY_MODE PRE_TEST)
endforeach()

# A program written against each release, for tests/python/test_released.py. They see only the public API.
foreach(release IN ITEMS 1 2 3)
  add_executable(released_program_${release} EXCLUDE_FROM_ALL released/${release}/program.cpp)
  target_link_libraries(released_program_${release} PRIVATE bayeslqr::bayeslqr)
  target_compile_options(released_program_${release} PRIVATE -O0)
  add_dependencies(suites released_program_${release})
endforeach()

# For tests/python/test_layers.py. All of the core's objects are linked, so none can lean on the rest. It is
# compared with the module to the bit, so it takes the same cap on the instruction set.
add_executable(core_program EXCLUDE_FROM_ALL core/program.cpp ../src/platform/native/instruction_set.cpp
               $<TARGET_OBJECTS:core_numerics> $<TARGET_OBJECTS:core_steps>)
target_link_libraries(core_program PRIVATE bayeslqr_core bayeslqr_internal)
target_compile_options(core_program PRIVATE -O0)
add_dependencies(suites core_program)

# For the linter. tests/python/test_install.py builds it against the installed package.
add_library(example OBJECT EXCLUDE_FROM_ALL ../examples/cpp/first_gain.cpp)
target_link_libraries(example PRIVATE bayeslqr::bayeslqr)

# For the linter too. web/CMakeLists.txt builds these for the page.
file(GLOB page_sources CONFIGURE_DEPENDS ../web/core/*.cpp)
add_library(page OBJECT EXCLUDE_FROM_ALL ${page_sources})
set_target_properties(page PROPERTIES UNITY_BUILD ON)
target_include_directories(page PRIVATE ../cli)
target_link_libraries(page PRIVATE bayeslqr_internal native_libraries)

add_subdirectory(checked)
