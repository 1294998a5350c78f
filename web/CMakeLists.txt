# The core, the readers but MATLAB's, and the writers, as WebAssembly. scripts/web.sh configures this
# with emcmake. The dependencies are headers alone, and are the host's.
cmake_minimum_required(VERSION 3.21)
get_filename_component(root ${CMAKE_CURRENT_SOURCE_DIR} DIRECTORY)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${root}/CMakeLists.txt)
file(STRINGS ${root}/CMakeLists.txt project_line REGEX "^project")
string(REGEX MATCH "[0-9.]+" version "${project_line}")
project(bayeslqr_web LANGUAGES CXX)
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)

# The host's whole include folder would hide Emscripten's own C library, so each is linked into a new one.
file(MAKE_DIRECTORY ${CMAKE_BINARY_DIR}/include)
foreach(header IN ITEMS Eigen/Core unsupported/Eigen/FFT hwy/highway.h fmt/format.h Random123/philox.h
                        boost/version.hpp fast_float/fast_float.h nlohmann/json.hpp xxhash.h)
  string(REGEX REPLACE "/.*" "" top ${header})
  find_path(folder_of_${top} ${header} PATHS /usr/include /usr/local/include /opt/homebrew/include
            PATH_SUFFIXES eigen3 NO_CMAKE_FIND_ROOT_PATH REQUIRED)
  file(CREATE_LINK ${folder_of_${top}}/${top} ${CMAKE_BINARY_DIR}/include/${top} SYMBOLIC)
endforeach()

add_executable(core core/call.cpp core/log_view.cpp core/packed_formats.cpp ${root}/cli/flags.cpp
               ${root}/cli/values.cpp ${root}/src/platform/portable.cpp ${root}/src/platform/native/files.cpp)
get_target_property(own core SOURCES)
set_source_files_properties(${own} PROPERTIES UNITY_GROUP page)
foreach(folder IN ITEMS analysis control data design inference linalg nonlinear options read sdp support synthesis write)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${root}/src/${folder}/*.cpp)
  list(FILTER sources EXCLUDE REGEX "/read/(archive|workbook/xml|arrays/(matlab|hdf5))")
  target_sources(core PRIVATE ${sources})
  list(FILTER sources EXCLUDE REGEX "_simd\\.cpp$")
  set_source_files_properties(${sources} PROPERTIES UNITY_GROUP ${folder})
endforeach()
set_target_properties(core PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP SUFFIX .mjs)
target_include_directories(core PRIVATE ${root}/include ${root}/src ${root}/cli)
target_include_directories(core SYSTEM PRIVATE ${CMAKE_BINARY_DIR}/include)
# Highway 1.0's own WebAssembly target has no doubles. The compiler vectorises the emulated one.
target_compile_definitions(core PRIVATE NDEBUG FMT_HEADER_ONLY HWY_COMPILE_ONLY_EMU128 HWY_BROKEN_EMU128=0
                           BAYESLQR_VERSION="${version}")
target_compile_options(core PRIVATE -O1 -fwasm-exceptions -msimd128)
file(GLOB_RECURSE kernels ${root}/src/*_simd.cpp)
set_source_files_properties(${kernels} ${CMAKE_BINARY_DIR}/CMakeFiles/core.dir/Unity/unity_control_cxx.cxx
                            PROPERTIES COMPILE_OPTIONS -O3)
# Beyond -O1 the link needs a newer Binaryen than conda-forge's Emscripten has.
target_link_options(core PRIVATE -O1 -g0 -Wl,--strip-all -fwasm-exceptions --no-entry -sENVIRONMENT=worker
                    -sEXPORT_ES6 -sALLOW_MEMORY_GROWTH -sSTACK_SIZE=4MB -sFORCE_FILESYSTEM
                    -sEXPORTED_FUNCTIONS=_call,_free -sEXPORTED_RUNTIME_METHODS=FS,stringToNewUTF8,UTF8ToString)
