# Defines bayeslqr::bayeslqr. The library is static, so its users link what it does.
include(CMakeFindDependencyMacro)
find_dependency(Eigen3 3.4 NO_MODULE)
find_dependency(hwy)
find_dependency(TBB)
find_dependency(fmt)
find_dependency(ZLIB)
find_dependency(PkgConfig)

foreach(bayeslqr_module IN ITEMS hdf5 expat libzip)
  pkg_check_modules(${bayeslqr_module} QUIET IMPORTED_TARGET ${bayeslqr_module})
  if(NOT ${bayeslqr_module}_FOUND)
    set(bayeslqr_FOUND FALSE)
    set(bayeslqr_NOT_FOUND_MESSAGE "pkg-config cannot find ${bayeslqr_module}. Install its development files.")
    return()
  endif()
endforeach()

include(${CMAKE_CURRENT_LIST_DIR}/bayeslqr-targets.cmake)
