# bench/NAME.cpp becomes bench_NAME.
add_custom_target(benchmarks)
file(GLOB programs CONFIGURE_DEPENDS *.cpp)
foreach(source IN LISTS programs)
  get_filename_component(name ${source} NAME_WE)
  add_executable(bench_${name} EXCLUDE_FROM_ALL ${source})
  target_link_libraries(bench_${name} PRIVATE bayeslqr bayeslqr_internal)
  add_dependencies(benchmarks bench_${name})
endforeach()
