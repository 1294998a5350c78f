# HDF5 is loaded with the first file that needs it: src/read/arrays/hdf5_library.cpp says why. A wheel links it
# instead, since the tools that bundle a wheel's libraries see only those that are linked. So do a build for
# another machine, and one with a static or a macOS library.
option(BAYESLQR_LINK_HDF5 "Link HDF5, rather than load it on first use" OFF)

list(GET hdf5_LINK_LIBRARIES 0 hdf5_file)
if(SKBUILD OR BAYESLQR_LINK_HDF5 OR CMAKE_CROSSCOMPILING OR NOT hdf5_file MATCHES "\\.so$")
  target_link_libraries(readers PRIVATE PkgConfig::hdf5)
  target_link_libraries(bayeslqr PRIVATE PkgConfig::hdf5)
else()
  file(REAL_PATH ${hdf5_file} hdf5_file)
  get_filename_component(hdf5_folder ${hdf5_file} DIRECTORY)
  get_filename_component(hdf5_name ${hdf5_file} NAME)
  string(REGEX REPLACE "(\\.so\\.[0-9]+).*" "\\1" hdf5_name ${hdf5_name})
  set_source_files_properties(src/read/arrays/hdf5_library.cpp PROPERTIES
    COMPILE_DEFINITIONS "BAYESLQR_HDF5_FOLDER=\"${hdf5_folder}\";BAYESLQR_HDF5_NAME=\"${hdf5_name}\"")
  target_include_directories(readers SYSTEM PRIVATE ${HDF5_HEADER_DIR})
  target_link_libraries(bayeslqr PRIVATE ${CMAKE_DL_LIBS})
endif()
