// A file of named arrays as a sheet: each signal of each array is a column.
#pragma once

#include <memory>

#include "bayeslqr/data.hpp"
#include "read/arrays/array.hpp"
#include "read/sheet.hpp"

namespace bayeslqr {

/// `list` visits the file's arrays. Samples run along an array's longer dimension, and dimensions of length 1
/// are ignored. Throws InputError.
std::unique_ptr<Sheet> sheet_of_arrays(const std::string& name, const LogOptions& options,
                                       const std::function<void(const ArrayVisitor&)>& list);

}  // namespace bayeslqr
