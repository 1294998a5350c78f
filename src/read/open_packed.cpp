#include "read/open_packed.hpp"

#include "read/arrays/array_sheet.hpp"
#include "read/arrays/matlab.hpp"
#include "read/foreign_formats.hpp"
#include "read/workbook/open_workbook.hpp"
#include "support/error.hpp"

namespace bayeslqr {

std::unique_ptr<Sheet> open_packed(std::string_view bytes, const std::string& name, const LogOptions& options,
                                   const std::string& path) {
  if (!is_zip(bytes)) {
    if (!is_mat(bytes)) return nullptr;
    return sheet_of_arrays(name, options,
                           [&](const ArrayVisitor& visit) { list_mat(bytes, name, path, visit); });
  }
  const Archive archive(bytes, name);
  refuse_if_foreign(foreign_format_of(archive), name);
  if (archive.find("_rels/.rels") != nullptr) return open_workbook(archive, name, options);
  if (std::ranges::none_of(archive.members(), [](const auto& part) { return part.name.ends_with(".npy"); }))
    refuse("{}: it is a zip archive, with neither a workbook nor NumPy arrays. Unpack it.", name);
  return sheet_of_arrays(name, options, [&](const ArrayVisitor& visit) { list_npz(archive, name, visit); });
}

}  // namespace bayeslqr
