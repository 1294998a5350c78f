// HDF5 needs some 35 shared libraries, and loading them takes longer than reading a typical log. So unless
// BAYESLQR_LINK_HDF5 is set, it is loaded with the first .mat file of version 7.3.
#include "read/arrays/hdf5_library.hpp"

#include <dlfcn.h>

#include "support/error.hpp"

namespace bayeslqr {

#ifdef BAYESLQR_HDF5_NAME
namespace {

void* find_function(const char* name) {
  static void* const library = [] {
    void* const beside_build = dlopen(BAYESLQR_HDF5_FOLDER "/" BAYESLQR_HDF5_NAME, RTLD_LAZY);
    return beside_build != nullptr ? beside_build : dlopen(BAYESLQR_HDF5_NAME, RTLD_LAZY);
  }();
  void* const function = library == nullptr ? nullptr : dlsym(library, name);
  if (function == nullptr) {
    refuse("A .mat file of version 7.3 needs the library {}. Install HDF5, or save the log with save -v7.",
           BAYESLQR_HDF5_NAME);
  }
  return function;
}

}  // namespace
#define HDF5_FUNCTION(name) reinterpret_cast<decltype(&(name))>(find_function(#name)),
#else
#define HDF5_FUNCTION(name) &(name),
#endif

const Hdf5& hdf5() {
  static const Hdf5 functions = {BAYESLQR_HDF5_FUNCTIONS(HDF5_FUNCTION)};
  return functions;
}

}  // namespace bayeslqr
