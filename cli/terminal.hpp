// Standard output has the result and nothing else. Progress and warnings go to standard error.
#pragma once

#include <string_view>

namespace bayeslqr::cli {

/// Throws InputError if it cannot be written.
void print_result(std::string_view text);

void print_warning(std::string_view code, std::string_view message);

/// Whether a person sees both streams, so that a warning in the summary need not be repeated.
bool both_on_terminal();

/// Starts a line that shows the stage and the time, if standard error is a terminal and the job is not short.
/// Printing ends it.
void start_progress();
void end_progress();

/// For Options::progress.
bool report_progress(std::string_view stage, double done);

}  // namespace bayeslqr::cli
