// Logs from text, for the readers' tests.
#pragma once

#include "data/collector.hpp"
#include "read/open_sheet.hpp"
#include "support.hpp"
#include "support/text.hpp"

namespace bayeslqr::test {

inline Data read_text(std::string_view bytes, const LogOptions& options = {}) {
  Collector collector(options);
  collector.add(open_sheet(bytes, "log.csv", options));
  return collector.finish();
}

/// The message of the InputError that the work throws.
inline std::string refusal(const auto& work) {
  try {
    work();
  } catch (const InputError& error) {
    return error.what();
  }
  return "(not refused)";
}

inline testing::AssertionResult says(const std::string& message,
                                     std::initializer_list<std::string_view> parts) {
  for (const std::string_view part : parts) {
    if (message.find(part) == std::string::npos)
      return testing::AssertionFailure() << part << " is not in: " << message;
  }
  return testing::AssertionSuccess();
}

inline std::vector<std::string> codes(const Data& data) {
  std::vector<std::string> found;
  found.reserve(data.warnings.size());
  for (const Warning& warning : data.warnings) found.push_back(warning.code);
  return found;
}

inline std::vector<Index> lengths(const Data& data) {
  std::vector<Index> found;
  found.reserve(data.rollouts.size());
  for (const Rollout& rollout : data.rollouts) found.push_back(rollout.x.rows());
  return found;
}

}  // namespace bayeslqr::test
