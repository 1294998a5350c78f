# Stands in for the project when a test builds the wheel: it installs from a finished build, by that build's
# own rules, so that the library is not compiled a second time.
cmake_minimum_required(VERSION 3.21)
project(prebuilt_wheel NONE)

install(CODE "execute_process(COMMAND_ERROR_IS_FATAL ANY COMMAND \"${CMAKE_COMMAND}\"
                              --install \"${PREBUILT}\" --component python --prefix \"\${CMAKE_INSTALL_PREFIX}\")"
        COMPONENT python)
install(PROGRAMS ${PREBUILT}/bayeslqr DESTINATION ${SKBUILD_SCRIPTS_DIR} COMPONENT command)
