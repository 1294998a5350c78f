#include <filesystem>

#include "data/collector.hpp"
#include "read/open_sheet.hpp"
#include "support/files.hpp"
#include "support/parallel.hpp"

namespace bayeslqr {

Data read_logs(const std::vector<std::string>& paths, const LogOptions& options) {
  Collector collector(options);
  std::vector<Source> sources;
  for (const std::string& path : paths) {
    const FileBytes file(path);
    std::error_code unknown;
    const bool named = path != "-" && std::filesystem::is_regular_file(path, unknown);
    parallel_for(2, [&](Index task) {
      if (task == 0)
        collector.add(
            *open_sheet(file.view(), path == "-" ? "standard input" : path, options, named ? path : ""));
      if (task == 1) sources.push_back(source_of(path, file.view()));
    });
  }
  Data data = collector.finish();
  data.sources = std::move(sources);
  return data;
}

}  // namespace bayeslqr
