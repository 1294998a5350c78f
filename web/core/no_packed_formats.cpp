#include "read/open_packed.hpp"
#include "support/error.hpp"

namespace bayeslqr {

std::unique_ptr<Sheet> open_packed(std::string_view bytes, const std::string& name,
                                   const LogOptions& /*options*/, const std::string& /*path*/) {
  if (!is_zip(bytes) && !bytes.starts_with("MATLAB ") && !name.ends_with(".mat")) return nullptr;
  const char* what = !is_zip(bytes)           ? "a MATLAB file"
                     : name.ends_with(".npz") ? "an .npz archive"
                                              : "an .xlsx workbook or another zip archive";
  refuse(
      "{}: it is {}, which this page cannot read. Save the log as CSV or .npy, or use the bayeslqr command.",
      name, what);
}

}  // namespace bayeslqr
