#include "read/open_sheet.hpp"

#include "read/arrays/array_sheet.hpp"
#include "read/arrays/matlab.hpp"
#include "read/foreign_formats.hpp"
#include "read/labview/measurement.hpp"
#include "read/text/rows.hpp"
#include "read/text/serial.hpp"
#include "read/workbook/open_workbook.hpp"
#include "read/wpilib/wpilib.hpp"
#include "support/error.hpp"
#include "support/warnings.hpp"

namespace bayeslqr {
namespace {

void refuse_if_foreign(const std::optional<ForeignFormat>& format, const std::string& name) {
  if (format) refuse("{}: it is {}, which is not read as a log. {}", name, format->what, format->cure);
}

std::unique_ptr<Sheet> open_npz(const Archive& archive, const std::string& name, const LogOptions& options) {
  if (std::ranges::none_of(archive.members(), [](const auto& part) { return part.name.ends_with(".npy"); }))
    refuse("{}: it is a zip archive, with neither a workbook nor NumPy arrays. Unpack it.", name);
  return sheet_of_arrays(name, options, [&](const ArrayVisitor& visit) { list_npz(archive, name, visit); });
}

std::unique_ptr<Sheet> open_plain(std::string_view bytes, const std::string& name, const LogOptions& options,
                                  const std::string& path) {
  if (bytes.starts_with("\x93NUMPY"))
    return sheet_of_arrays(name, options, [&](const ArrayVisitor& visit) { list_npy(bytes, name, visit); });
  if (is_mat(bytes)) {
    return sheet_of_arrays(name, options,
                           [&](const ArrayVisitor& visit) { list_mat(bytes, name, path, visit); });
  }
  if (is_labview_measurement(bytes)) return open_labview_measurement(bytes, name, options);
  if (is_wpilog(bytes)) return open_wpilog(bytes, name);
  if (is_sysid_json(bytes)) return open_sysid_json(bytes, name);
  refuse_if_foreign(foreign_format_of(bytes), name);
  if (is_serial_text(bytes)) return open_serial_text(bytes, name, options);
  return std::make_unique<TextSheet>(bytes, name, options);
}

}  // namespace

std::unique_ptr<Sheet> open_sheet(std::string_view bytes, const std::string& name, const LogOptions& options,
                                  const std::string& path) {
  std::unique_ptr<Sheet> sheet;
  if (bytes.starts_with("PK\3\4") || bytes.starts_with("PK\5\6")) {
    const Archive archive(bytes, name);
    refuse_if_foreign(foreign_format_of(archive), name);
    if (archive.find("_rels/.rels") != nullptr) return open_workbook(archive, name, options);
    sheet = open_npz(archive, name, options);
  } else {
    sheet = open_plain(bytes, name, options, path);
  }
  if (!options.sheet.empty())
    sheet->warnings.push_back(
        warning("ignored-option", {fmt::format("--sheet has no effect on {}, which is no workbook.", name)}));
  return sheet;
}

}  // namespace bayeslqr
