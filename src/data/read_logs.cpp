#include "data/read_logs.hpp"

#include <algorithm>
#include <deque>
#include <filesystem>

#include "data/collector.hpp"
#include "read/arrays/array_sheet.hpp"
#include "read/text/rows.hpp"
#include "support/error.hpp"
#include "support/files.hpp"
#include "support/parallel.hpp"
#include "support/text.hpp"

namespace bayeslqr {
namespace {

// Version 4 has no mark, only a small integer at its start. Later ones end their header with a byte order.
bool is_mat(std::string_view bytes, const std::string& name) {
  if (bytes.size() >= 128 && (bytes[124] == 0 || bytes[125] == 0) &&
      is_one_of(bytes.substr(126, 2), "IM MI")) {
    return true;
  }
  return lower_case(name).ends_with(".mat") && std::ranges::count(bytes.substr(0, 4), '\0') >= 2;
}

}  // namespace

std::unique_ptr<Sheet> open_sheet(std::string_view bytes, const std::string& name, const LogOptions& options,
                                  const std::string& path) {
  if (bytes.starts_with("PK\3\4") || bytes.starts_with("PK\5\6")) return open_npz(bytes, name);
  if (bytes.starts_with("\x93NUMPY")) return open_npy(bytes, name);
  if (is_mat(bytes, name)) return open_mat(bytes, name, path);
  if (bytes.starts_with("\x1F\x8B"))
    refuse("{}: it is compressed. Unpack it, or pipe it in: zcat FILE | bayeslqr ... -", name);
  if (bytes.starts_with("# Created by Octave")) {
    refuse("{}: it is in Octave's own text format. Save it with save -v7, or as CSV.", name);
  }
  return std::make_unique<TextSheet>(bytes, name, options);
}

Data read_logs(const std::vector<std::string>& paths, const LogOptions& options) {
  Collector collector(options);
  std::vector<Source> sources;
  std::deque<FileBytes> files;
  std::vector<std::unique_ptr<Sheet>> parts;
  for (const std::string& path : paths) {
    if (!options.join) files.clear();
    const FileBytes& file = files.emplace_back(path);
    std::error_code unknown;
    const bool named = path != "-" && std::filesystem::is_regular_file(path, unknown);
    parallel_for(2, [&](Index task) {
      if (task == 1) return sources.push_back(source_of(path, file.view()));
      auto sheet = open_sheet(file.view(), path == "-" ? "standard input" : path, options, named ? path : "");
      if (paths.size() > 1 && !options.join)
        sheet->remark += " If the files are columns of one run, add --join.";
      options.join ? parts.push_back(std::move(sheet)) : collector.add(*sheet);
    });
  }
  collector.join(std::move(parts));
  Data data = collector.finish();
  data.sources = std::move(sources);
  return data;
}

}  // namespace bayeslqr
