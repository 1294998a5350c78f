#include "options/checks.hpp"

#include <cmath>

#include "options/methods.hpp"
#include "support/error.hpp"
#include "support/limits.hpp"

namespace bayeslqr {
namespace {

void check_count(Index value, Index least, Index most, std::string_view flag) {
  if (value < least || value > most) refuse("{} is {}, but must be from {} to {}.", flag, value, least, most);
}

}  // namespace

std::vector<Warning> check_options(const Options& options, Task /*task*/, bool /*from_log*/) {
  if (!(options.confidence >= 0.01 && options.confidence < 1)) {
    refuse("--confidence is {}, but must be at least 0.01 and below 1, such as 0.95.", options.confidence);
  }
  check_count(options.lags.value_or(1), 1, max_model_states, "--lags");
  check_count(sample_count(options), 1, max_samples, "--samples");
  check_count(options.pool, 0, max_streamed_samples, "--pool");
  check_count(options.validate, 1, max_streamed_samples, "--validate");
  check_count(options.max_iterations.value_or(0), 0, 1'000'000, "--max-iterations");
  check_count(options.threads, 0, 1'000'000, "--threads");
  if (options.tolerance && !(*options.tolerance >= 0 && *options.tolerance < 1)) {
    refuse("--tolerance is {}, but is a relative change, from 0 to below 1.", *options.tolerance);
  }
  if (!(options.radii_scale > 0 && std::isfinite(options.radii_scale)))
    refuse("--radii-scale must be positive.");
  if (options.hull && options.method != Method::sequential_sdp)
    refuse("--hull needs --method sequential-sdp.");
  return {};
}

}  // namespace bayeslqr
