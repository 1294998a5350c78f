// Standard output has the result and nothing else. Progress and warnings go to standard error.
#pragma once

#include <functional>
#include <string_view>

namespace bayeslqr::cli {

/// Throws InputError if it cannot be written.
void print_result(std::string_view text);

void print_warning(std::string_view code, std::string_view message);

/// Whether a person sees both streams, so that a warning in the summary need not be repeated.
bool both_on_terminal();

/// For Options::progress. Empty unless standard error is a terminal, and silent for a short job.
std::function<bool(std::string_view, double)> progress_line();
void clear_progress();

}  // namespace bayeslqr::cli
