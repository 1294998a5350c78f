# The component "library" gives find_package(bayeslqr). A wheel takes "command" and "python".
include(CMakePackageConfigHelpers)

set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/bayeslqr)
install(TARGETS bayeslqr EXPORT bayeslqr ARCHIVE COMPONENT library
        INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(DIRECTORY include/bayeslqr TYPE INCLUDE COMPONENT library)
install(EXPORT bayeslqr NAMESPACE bayeslqr:: FILE bayeslqr-targets.cmake DESTINATION ${package_dir}
        COMPONENT library)
# A program that was written against an earlier release keeps working.
write_basic_package_version_file(bayeslqr-config-version.cmake COMPATIBILITY AnyNewerVersion)
configure_file(cmake/bayeslqr-config.cmake.in bayeslqr-config.cmake @ONLY)
install(FILES ${PROJECT_BINARY_DIR}/bayeslqr-config.cmake ${PROJECT_BINARY_DIR}/bayeslqr-config-version.cmake
        DESTINATION ${package_dir} COMPONENT library)

if(SKBUILD)
  install(TARGETS bayeslqr_cli DESTINATION ${SKBUILD_SCRIPTS_DIR} COMPONENT command)
else()
  install(TARGETS bayeslqr_cli COMPONENT command)
endif()
