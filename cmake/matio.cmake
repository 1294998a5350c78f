# matio is loaded with the first .mat file: src/read/arrays/matio_library.cpp says why. A wheel links it
# instead, since the tools that bundle a wheel's libraries see only those that are linked.
option(BAYESLQR_LINK_MATIO "Link matio, rather than load it on first use" OFF)

list(GET matio_LINK_LIBRARIES 0 matio_file)
if(SKBUILD OR BAYESLQR_LINK_MATIO OR matio_file MATCHES "\\.a$")
  target_link_libraries(bayeslqr PRIVATE PkgConfig::matio)
else()
  file(REAL_PATH ${matio_file} matio_file)
  get_filename_component(matio_folder ${matio_file} DIRECTORY)
  get_filename_component(matio_name ${matio_file} NAME)
  string(REGEX REPLACE "(\\.so\\.[0-9]+).*" "\\1" matio_name ${matio_name})
  set_source_files_properties(src/read/arrays/matio_library.cpp PROPERTIES
    COMPILE_DEFINITIONS "BAYESLQR_MATIO_FOLDER=\"${matio_folder}\";BAYESLQR_MATIO_NAME=\"${matio_name}\"")
  target_include_directories(bayeslqr SYSTEM PRIVATE ${matio_INCLUDE_DIRS})
  target_link_libraries(bayeslqr PRIVATE ${CMAKE_DL_LIBS})
endif()
