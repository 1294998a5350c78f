# Older ones lack parts of C++20 that the sources use.
set(oldest_GNU 12)
set(oldest_Clang 16)
set(oldest_AppleClang 16)
set(oldest ${oldest_${CMAKE_CXX_COMPILER_ID}})
if(oldest AND CMAKE_CXX_COMPILER_VERSION VERSION_LESS oldest)
  string(REPLACE GNU GCC name ${CMAKE_CXX_COMPILER_ID})
  message(FATAL_ERROR "${name} ${CMAKE_CXX_COMPILER_VERSION} is too old: bayeslqr needs ${name} ${oldest} or newer. "
                      "Delete ${CMAKE_BINARY_DIR}, and name a newer compiler in CXX.")
endif()

# A warning that is new in some other compiler must not stop a user's `make`.
set(is_ci_compiler OFF)
if(BAYESLQR_DEVELOPER AND "${CMAKE_CXX_COMPILER_ID} ${CMAKE_CXX_COMPILER_VERSION}" MATCHES "^GNU 12\\.")
  set(is_ci_compiler ON)
endif()
option(BAYESLQR_STRICT "Treat warnings as errors" ${is_ci_compiler})

if(CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang")
  # -O3 buys nothing in Eigen's dynamic-size code and is slow to compile.
  set(compiler_flags -Wall -Wextra -Wno-missing-field-initializers $<$<CONFIG:Release>:-O2>
                     $<$<BOOL:${BAYESLQR_STRICT}>:-Werror>)
endif()
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
  list(APPEND compiler_flags -fno-semantic-interposition -Wno-maybe-uninitialized -Wno-subobject-linkage)
endif()
# Clang 19 blames the caller for a deprecated function inside libstdc++ 12's own stable_sort.
if(CMAKE_CXX_COMPILER_ID STREQUAL "Clang" AND CMAKE_CXX_COMPILER_VERSION VERSION_GREATER_EQUAL 19)
  list(APPEND compiler_flags -Wno-deprecated-declarations)
endif()
