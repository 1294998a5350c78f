#include <deque>
#include <filesystem>

#include "data/collector.hpp"
#include "platform/native/files.hpp"
#include "read/open_sheet.hpp"
#include "support/parallel.hpp"

namespace bayeslqr {

Data read_logs(const std::vector<std::string>& paths, const LogOptions& options) {
  Collector collector(options);
  std::vector<Source> sources;
  std::deque<FileBytes> files;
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
      collector.add(std::move(sheet));
    });
  }
  Data data = collector.finish();
  data.sources = std::move(sources);
  return data;
}

}  // namespace bayeslqr
