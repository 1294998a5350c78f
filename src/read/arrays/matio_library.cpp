// Through HDF5, matio needs some 35 shared libraries, and loading them takes longer than reading a typical
// log. So unless BAYESLQR_LINK_MATIO is set, it is loaded with the first .mat file.
#include "read/arrays/matio_library.hpp"

#include <dlfcn.h>

#include "support/error.hpp"

namespace bayeslqr {

#ifdef BAYESLQR_MATIO_NAME
namespace {

void* find_function(const char* name) {
  static void* const library = [] {
    void* const beside_build = dlopen(BAYESLQR_MATIO_FOLDER "/" BAYESLQR_MATIO_NAME, RTLD_LAZY);
    return beside_build != nullptr ? beside_build : dlopen(BAYESLQR_MATIO_NAME, RTLD_LAZY);
  }();
  void* const function = library == nullptr ? nullptr : dlsym(library, name);
  if (function == nullptr) {
    refuse("Reading .mat files needs the library {}. Install matio, or save the log as CSV.",
           BAYESLQR_MATIO_NAME);
  }
  return function;
}

}  // namespace
#define MATIO_FUNCTION(name) reinterpret_cast<decltype(&(name))>(find_function(#name))
#else
#define MATIO_FUNCTION(name) (&(name))
#endif

const Matio& matio() {
  static const Matio functions = {MATIO_FUNCTION(Mat_LogInitFunc),
                                  MATIO_FUNCTION(Mat_Open),
                                  MATIO_FUNCTION(Mat_Close),
                                  MATIO_FUNCTION(Mat_VarReadNextInfo),
                                  MATIO_FUNCTION(Mat_VarRead),
                                  MATIO_FUNCTION(Mat_VarFree),
                                  MATIO_FUNCTION(Mat_VarGetNumberOfFields),
                                  MATIO_FUNCTION(Mat_VarGetStructFieldnames)};
  return functions;
}

}  // namespace bayeslqr
