#include "read/open_sheet.hpp"

#include "read/arrays/array_sheet.hpp"
#include "read/foreign_formats.hpp"
#include "read/labview/measurement.hpp"
#include "read/open_packed.hpp"
#include "read/text/rows.hpp"
#include "read/text/serial.hpp"
#include "read/wpilib/wpilib.hpp"
#include "support/error.hpp"
#include "support/warnings.hpp"

namespace bayeslqr {
namespace {

std::unique_ptr<Sheet> open_any(std::string_view bytes, const std::string& name, const LogOptions& options,
                                const std::string& path) {
  if (bytes.starts_with("\x93NUMPY"))
    return sheet_of_arrays(name, options, [&](const ArrayVisitor& visit) { list_npy(bytes, name, visit); });
  if (auto packed = open_packed(bytes, name, options, path)) return packed;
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
  std::unique_ptr<Sheet> sheet = open_any(bytes, name, options, path);
  if (!options.sheet.empty() && !sheet->is_in_workbook)
    sheet->warnings.push_back(
        warning("ignored-option", {fmt::format("--sheet has no effect on {}, which is no workbook.", name)}));
  return sheet;
}

}  // namespace bayeslqr
