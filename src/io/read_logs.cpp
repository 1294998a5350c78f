#include "data/collector.hpp"
#include "io/files.hpp"
#include "io/text/rows.hpp"

namespace bayeslqr {

Data read_logs(const std::vector<std::string>& paths, const LogOptions& options) {
  Collector collector(options);
  std::vector<Source> sources;
  for (const std::string& path : paths) {
    const FileBytes file(path);
    sources.push_back(source_of(path, file.view()));
    TextSheet sheet(file.view(), path == "-" ? "standard input" : path);
    collector.add(sheet);
  }
  Data data = collector.finish();
  data.sources = std::move(sources);
  return data;
}

}  // namespace bayeslqr
