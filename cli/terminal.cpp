#include "terminal.hpp"

#include <unistd.h>

#include <chrono>
#include <cstdio>
#include <utility>

#include "support/error.hpp"

namespace bayeslqr::cli {
namespace {

bool progress_is_shown = false;

void print_error(const std::string& text) { std::fputs(text.c_str(), stderr); }

}  // namespace

void print_result(std::string_view text) {
  clear_progress();
  const bool written = std::fwrite(text.data(), 1, text.size(), stdout) == text.size() &&
                       (text.ends_with('\n') || std::fputc('\n', stdout) != EOF) && std::fflush(stdout) == 0;
  if (!written) refuse("Standard output cannot be written. Is the disk full?");
}

void print_warning(std::string_view code, std::string_view message) {
  clear_progress();
  print_error(fmt::format("bayeslqr: warning [{}]: {}\n", code, message));
}

bool both_on_terminal() { return isatty(STDOUT_FILENO) != 0 && isatty(STDERR_FILENO) != 0; }

std::function<bool(std::string_view, double)> progress_line() {
  if (isatty(STDERR_FILENO) == 0) return {};
  using Clock = std::chrono::steady_clock;
  return [next = Clock::now() + std::chrono::milliseconds(500)](std::string_view stage, double done) mutable {
    if (Clock::now() < next) return true;
    next = Clock::now() + std::chrono::milliseconds(100);
    print_error(fmt::format("\r\033[K{} {:.0f}%", stage, 100 * done));
    progress_is_shown = true;
    return true;
  };
}

void clear_progress() {
  if (std::exchange(progress_is_shown, false)) std::fputs("\r\033[K", stderr);
}

}  // namespace bayeslqr::cli
