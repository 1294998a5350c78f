#include "read/foreign_formats.hpp"

#include "support/error.hpp"
#include "support/text.hpp"

namespace bayeslqr {
namespace {

using namespace std::string_view_literals;

struct Signature {
  std::string_view mark;
  ForeignFormat format;
};

constexpr std::string_view save_as_xlsx = "Save it as .xlsx or CSV.";
constexpr std::string_view export_from_ros = "Export its topics as CSV, as PlotJuggler can, and use --join.";

// How each file starts. No mark could also start a header of names.
constexpr Signature starts[] = {
    {"\xD0\xCF\x11\xE0\xA1\xB1\x1A\xE1",
     {"an .xls workbook, or one with a password", "Save it as .xlsx without a password, or as CSV."}},
    {"ULog\x01\x12\x35", {"a PX4 ULog", "Convert its topics with pyulog, as examples/px4_ulog.py does."}},
    {"\x89MCAP", {"an MCAP recording", export_from_ros}},
    {"#ROSBAG V", {"a ROS bag", export_from_ros}},
    {"SQLite format 3\0"sv, {"an SQLite database, such as a ROS 2 bag", "Export the signals as CSV."}},
    {"PAR1\x15", {"a Parquet file", "Convert it: pandas.read_parquet(FILE).to_csv('log.csv')"}},
    {"ARROW1\0"sv, {"an Arrow or Feather file", "Convert it: pandas.read_feather(FILE).to_csv('log.csv')"}},
    {"\xA3\x95\x80", {"an ArduPilot log", "Export each message as CSV with mavlogdump.py, and use --join."}},
    {"MDF     ", {"an ASAM MDF file", "Export it as CSV, as asammdf can."}},
    {"\x89HDF\r\n", {"a plain HDF5 file", "Save the signals as .npz, or from Octave with save -v7."}},
    {"# Created by Octave", {"in Octave's own text format", "Save it with save -v7, or as CSV."}},
    {"Octave-1-", {"in Octave's own binary format", "Save it with save -v7, or as CSV."}},
    {"\x1F\x8B", {"compressed with gzip", "Unpack it, or pipe it in: zcat FILE | bayeslqr ... -"}},
    {"\xFD"
     "7zXZ",
     {"compressed with xz", "Unpack it, or pipe it in: xzcat FILE | bayeslqr ... -"}},
    {"\x28\xB5\x2F\xFD", {"compressed with zstd", "Unpack it, or pipe it in: zstdcat FILE | bayeslqr ... -"}},
};

// A part that each archive has.
constexpr Signature parts[] = {
    {"xl/workbook.bin", {"an .xlsb workbook", save_as_xlsx}},
    {"META-INF/manifest.xml", {"an OpenDocument file, such as .ods", save_as_xlsx}},
};

// The mark is followed by a few flags, as a 32-bit number. An index file has its own.
bool is_tdms(std::string_view bytes) {
  return (bytes.starts_with("TDSm") || bytes.starts_with("TDSh")) &&
         bytes.substr(4).substr(0, 4).ends_with('\0');
}

// A log may have a line of JSON above its rows, but does not also end in one.
std::optional<ForeignFormat> json_in(std::string_view bytes) {
  const std::string_view text = trim(bytes);
  const bool is_object = text.starts_with('{') && text.ends_with('}');
  const bool is_list = text.starts_with('[') && trim(text.substr(1)).starts_with('{') && text.ends_with(']');
  if (!is_object && !is_list) return std::nullopt;
  return {{"JSON", "Save the log as CSV, with a row for each sample."}};
}

}  // namespace

std::optional<ForeignFormat> foreign_format_of(std::string_view bytes) {
  for (const auto& [mark, format] : starts) {
    if (bytes.starts_with(mark)) return format;
  }
  if (is_tdms(bytes)) {
    return {{"a LabVIEW TDMS file",
             "Log to .lvm, or convert it: nptdms.TdmsFile.read(FILE).as_dataframe().to_csv('log.csv')"}};
  }
  return json_in(bytes);
}

std::optional<ForeignFormat> foreign_format_of(const Archive& archive) {
  for (const auto& [part, format] : parts) {
    if (archive.find(part) != nullptr) return format;
  }
  return std::nullopt;
}

void refuse_if_foreign(const std::optional<ForeignFormat>& format, const std::string& name) {
  if (format) refuse("{}: it is {}, which is not read as a log. {}", name, format->what, format->cure);
}

}  // namespace bayeslqr
