// The functions that we use from HDF5.
#pragma once

#include <hdf5.h>

// clang-format off
#define BAYESLQR_HDF5_FUNCTIONS(EACH) \
  EACH(H5Aexists) EACH(H5Aget_space) EACH(H5Aget_type) EACH(H5Aopen) EACH(H5Aread) EACH(H5Dget_space) \
  EACH(H5Dget_type) EACH(H5Dread) EACH(H5Eset_auto2) EACH(H5Fopen) EACH(H5Gget_info) EACH(H5Idec_ref) \
  EACH(H5Iget_type) EACH(H5Lget_name_by_idx) EACH(H5Oopen) EACH(H5Rcreate) EACH(H5Rdereference2) \
  EACH(H5Screate_simple) EACH(H5Sget_simple_extent_dims) EACH(H5Sget_simple_extent_npoints) \
  EACH(H5Sselect_hyperslab) EACH(H5Tget_class) EACH(H5Tget_order) EACH(H5Tget_sign) EACH(H5Tget_size) \
  EACH(H5Tis_variable_str) EACH(H5free_memory)
// clang-format on

namespace bayeslqr {

struct Hdf5 {
#define BAYESLQR_MEMBER(name) decltype(&::name) name;  // NOLINT(bugprone-macro-parentheses): a declaration
  BAYESLQR_HDF5_FUNCTIONS(BAYESLQR_MEMBER)
#undef BAYESLQR_MEMBER
};

/// Throws InputError where HDF5 is not installed.
const Hdf5& hdf5();

}  // namespace bayeslqr
