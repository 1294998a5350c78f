// The formats that need libzip, zlib, Expat or HDF5. A build without those has its own definition.
#pragma once

#include <memory>

#include "bayeslqr/data.hpp"
#include "read/sheet.hpp"

namespace bayeslqr {

inline bool is_zip(std::string_view bytes) {
  return bytes.starts_with("PK\3\4") || bytes.starts_with("PK\5\6");
}

/// As open_sheet, for .xlsx, .npz and .mat files. Null for any other.
std::unique_ptr<Sheet> open_packed(std::string_view bytes, const std::string& name, const LogOptions& options,
                                   const std::string& path);

}  // namespace bayeslqr
