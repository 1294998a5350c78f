// A file of named arrays as a sheet: each signal of each array is a column.
#pragma once

#include <cstring>
#include <functional>
#include <memory>
#include <string_view>

#include "read/sheet.hpp"

namespace bayeslqr {

struct Array {
  std::string name;  ///< With dots for struct fields.
  std::vector<std::size_t> shape;
  bool row_major = false;
  bool in_seconds = false;       ///< It holds dates or durations.
  std::string obstacle;          ///< Why it cannot be used, such as "text". Empty for real numbers.
  std::function<Vector()> load;  ///< The elements in the order in which they are stored.
};

/// Samples run along an array's longer dimension. Dimensions of length 1 are ignored.
std::unique_ptr<Sheet> sheet_of_arrays(const std::string& name, std::vector<Array> arrays);

/// `path` is where the bytes can be opened, or empty. These throw InputError.
std::unique_ptr<Sheet> open_mat(std::string_view bytes, const std::string& name, const std::string& path);

/// The bytes must outlive the sheet.
std::unique_ptr<Sheet> open_npz(std::string_view bytes, const std::string& name);
std::unique_ptr<Sheet> open_npy(std::string_view bytes, const std::string& name);

/// One stored element, which need not be aligned.
using ElementReader = double (*)(const char* bytes);

template <typename T>
double element_as(const char* bytes) {
  T value;
  std::memcpy(&value, bytes, sizeof value);
  return static_cast<double>(value);
}

}  // namespace bayeslqr
