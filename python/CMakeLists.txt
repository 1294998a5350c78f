find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(nanobind CONFIG REQUIRED)

nanobind_add_module(bayeslqr_python NB_SUPPRESS_WARNINGS module.cpp)
target_link_libraries(bayeslqr_python PRIVATE bayeslqr bayeslqr_internal)
set_target_properties(bayeslqr_python PROPERTIES OUTPUT_NAME _core LIBRARY_OUTPUT_DIRECTORY bayeslqr)
if(CMAKE_SYSTEM_NAME STREQUAL "Linux")
  # Another extension in the process may have its own Eigen, with another alignment.
  target_link_options(bayeslqr_python PRIVATE LINKER:--exclude-libs,ALL)
endif()
install(TARGETS bayeslqr_python DESTINATION bayeslqr COMPONENT python EXCLUDE_FROM_ALL)

# For the tests, build/python holds the whole package: the module, and links to the sources.
if(BAYESLQR_DEVELOPER)
  set_target_properties(bayeslqr_python PROPERTIES EXCLUDE_FROM_ALL ON)
  add_dependencies(tests bayeslqr_python)
  add_dependencies(benchmarks bayeslqr_python)
  file(MAKE_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}/bayeslqr)
  file(GLOB sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} bayeslqr/*.py)
  foreach(source IN LISTS sources)
    file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/${source} ${CMAKE_CURRENT_BINARY_DIR}/${source} SYMBOLIC)
  endforeach()
endif()
