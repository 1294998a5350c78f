find_package(GTest REQUIRED)
include(GoogleTest)

# One program for each folder's worth of tests: tests/cpp/NAME/*.cpp becomes test_NAME.
add_custom_target(tests)
file(GLOB suites CONFIGURE_DEPENDS LIST_DIRECTORIES true RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}/cpp cpp/*)
list(FILTER suites EXCLUDE REGEX "\\.")
foreach(suite IN LISTS suites)
  file(GLOB sources CONFIGURE_DEPENDS cpp/${suite}/*.cpp)
  add_executable(test_${suite} EXCLUDE_FROM_ALL ${sources})
  target_include_directories(test_${suite} PRIVATE cpp)
  target_compile_definitions(test_${suite} PRIVATE BAYESLQR_TESTS_DIR="${CMAKE_CURRENT_SOURCE_DIR}")
  target_link_libraries(test_${suite} PRIVATE bayeslqr bayeslqr_internal GTest::gtest_main)
  add_dependencies(tests test_${suite})
  gtest_discover_tests(test_${suite} DISCOVERY_MODE PRE_TEST)
endforeach()

# The readers and their tests under the sanitisers, for scripts/fuzz.sh. The rest comes from the library.
set(src ${PROJECT_SOURCE_DIR}/src)
file(GLOB readers CONFIGURE_DEPENDS ${src}/data/*.cpp ${src}/support/text.cpp ${src}/read/*.cpp ${src}/read/text/*.cpp
     ${src}/read/json/*.cpp ${src}/read/arrays/array_sheet.cpp ${src}/read/arrays/numpy.cpp ${src}/write/json.cpp
     ${src}/write/export/*.cpp ${src}/control/*.cpp)
add_executable(fuzz_readers EXCLUDE_FROM_ALL ${readers} cpp/io/fuzz_test.cpp cpp/io/text_test.cpp)
set_target_properties(fuzz_readers PROPERTIES EXPORT_COMPILE_COMMANDS OFF)
set(sanitisers -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all)
target_include_directories(fuzz_readers PRIVATE cpp ../src)
set_source_files_properties(cpp/io/fuzz_test.cpp cpp/io/text_test.cpp PROPERTIES
                            COMPILE_DEFINITIONS BAYESLQR_TESTS_DIR="${CMAKE_CURRENT_SOURCE_DIR}")
target_compile_options(fuzz_readers PRIVATE ${sanitisers} -O0 -g1 -UNDEBUG -D_GLIBCXX_ASSERTIONS)
target_link_options(fuzz_readers PRIVATE ${sanitisers})
target_link_libraries(fuzz_readers PRIVATE bayeslqr fmt::fmt nlohmann_json::nlohmann_json GTest::gtest_main)
