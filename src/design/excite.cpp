#include "bayeslqr/excite.hpp"

#include "design/next_log.hpp"
#include "options/checks.hpp"
#include "support/error.hpp"
#include "support/limits.hpp"
#include "support/random.hpp"
#include "support/text.hpp"
#include "support/warnings.hpp"

namespace bayeslqr {
namespace {

/// std::shuffle differs between libraries.
void shuffle_with(std::vector<double>& values, Random& random) {
  for (std::size_t i = values.size(); i > 1; --i) std::swap(values[i - 1], values[random() % i]);
}

/// A telegraph signal: its sign alternates, and its dwell times are exponential, so its spectrum is flat up
/// to 2 / mean_dwell and has no zeros. The dwell times are even quantiles in a random order, the same for
/// both signs, so that a short signal is typical too and has a mean near 0. Some have a lower level, at which
/// friction and dead zones show.
Vector telegraph(Index rows, double mean_dwell, Random& random) {
  constexpr double block_pairs = 12;  // after which the signal's integral is back at 0
  constexpr std::array lower_levels{0.7, 0.3, 0.5};
  constexpr std::size_t lower_every = 6;
  const auto pairs = static_cast<std::size_t>(
      std::clamp(std::ceil(static_cast<double>(rows) / (2 * mean_dwell)), 1.0, block_pairs));
  Vector signal(rows);
  double sign = random() % 2 == 0 ? 1 : -1;
  double end = 0;
  std::size_t lowered = 0;
  for (Index row = 0; row < rows;) {
    std::array<std::vector<double>, 2> ranks;
    for (std::vector<double>& own : ranks) {
      for (std::size_t k = 0; k < pairs; ++k) own.push_back(static_cast<double>(k));
      shuffle_with(own, random);
    }
    for (std::size_t k = 0; k < 2 * pairs; ++k, sign = -sign) {
      const double rank = ranks[k % 2][k / 2];
      const bool is_lower = static_cast<std::size_t>(rank) % lower_every == lower_every / 2 - 1;
      const double level =
          is_lower
              ? lower_levels[(lowered + static_cast<std::size_t>(rank) / lower_every) % lower_levels.size()]
              : 1;
      end += 1 - (mean_dwell - 1) * std::log(1 - (rank + 0.5) / static_cast<double>(pairs));
      for (; row < rows && static_cast<double>(row) + 0.5 < end; ++row) signal(row) = sign * level;
    }
    ++lowered;
  }
  return signal;
}

/// For one input, the levels may be a row.
void visit_levels(Excitation& result, const Matrix& given) {
  const Index m = result.signal.cols();
  const Index rows = result.signal.rows();
  const Matrix levels = m == 1 && given.rows() == 1 ? given.transpose() : given;
  if ((levels.cols() != 1 && levels.cols() != m) || !levels.allFinite() || levels.rows() > rows)
    refuse(
        "--levels must give a number for each level, such as 20,50,80. For several inputs, give a row for "
        "each level, such as 20,10;50,40.");
  result.levels = levels.replicate(1, m / levels.cols());
  for (Index t = 0; t < rows; ++t) result.signal.row(t) += result.levels.row(t * levels.rows() / rows);
}

/// `usual` has the response time, and the duration where none is given.
Excitation excitation_for(std::vector<std::string> inputs, double dt, const Design::NextLog& usual,
                          const ExciteOptions& asked, std::uint64_t seed) {
  constexpr double fewest_responses = 20;
  const Index m = std::ssize(inputs);
  const Vector& amplitude = asked.amplitude;
  if (amplitude.size() != 1 && amplitude.size() != m)
    refuse("--amplitude has {} values. Give one, or one for each of {}.", amplitude.size(),
           fmt::join(inputs, ", "));
  // Each level needs less than a whole log, since the levels share the plant's fast dynamics.
  const Index count = m == 1 ? asked.levels.size() : asked.levels.rows();
  const double duration = usual.duration * std::max(1.0, static_cast<double>(count) / 2);
  const double rows = std::round(asked.duration.value_or(duration) / dt);
  if (!(rows >= 2 && rows <= max_rows))
    refuse("--duration gives {:g} samples of {:g} s, and must give from 2 to {}.", rows, dt, max_rows);
  require_memory(48 * rows * static_cast<double>(m + 1), "This signal", "Shorten --duration.");
  Excitation result{std::move(inputs),
                    dt,
                    rows * dt,
                    usual.response_time,
                    amplitude.replicate(m / amplitude.size(), 1),
                    Matrix(static_cast<Index>(rows), m)};
  for (Index j = 0; j < m; ++j) {
    Random random(seed, Purpose::excitation, j);
    result.signal.col(j) =
        result.amplitude(j) *
        telegraph(result.signal.rows(), std::max(dwell_in_responses * usual.response_time / dt, 2.0), random);
  }
  if (asked.levels.size() > 0) visit_levels(result, asked.levels);
  const double visits = static_cast<double>(std::max<Index>(result.levels.rows(), 1));
  if (result.duration / visits < fewest_responses * usual.response_time) {
    result.warnings.push_back(warning(
        "short-signal",
        {fmt::format(
            "The signal lasts only {:.2g} response times{}. Without --duration, it would last {:g} s.",
            result.duration / visits / usual.response_time, visits > 1 ? " at each level" : "", duration)}));
  }
  return result;
}

void check_amplitude(const Vector& amplitude) {
  if (amplitude.size() == 0 || !amplitude.allFinite() || amplitude.minCoeff() <= 0)
    refuse("--amplitude must give the largest size that is safe at each input, above 0.");
}

}  // namespace

Excitation excite(const ExciteOptions& signal, const Options& options) {
  check_amplitude(signal.amplitude);
  if (!signal.dt || !options.response_time)
    refuse(
        "Without a log, give the sample time in --dt, and in --response-time about how long the loop should "
        "take to respond.");
  const double dt = *signal.dt;
  const double response = *options.response_time;
  if (!(dt > 0 && response >= dt && std::isfinite(response)))
    refuse(
        "--dt is {:g} s and --response-time is {:g} s. The sample time must be above 0, and no longer than "
        "the response.",
        dt, response);
  std::vector<std::string> inputs = signal.inputs;
  if (inputs.empty())
    inputs = signal.amplitude.size() == 1 ? std::vector<std::string>{"u"}
                                          : names_or_default({}, signal.amplitude.size(), "u", "inputs");
  return excitation_for(std::move(inputs), dt,
                        {dt * static_cast<double>(rows_to_record(response / dt)), response}, signal,
                        options.seed);
}

Excitation excite(const FittedPlant& plant, const ExciteOptions& signal, const Options& options) {
  check_amplitude(signal.amplitude);
  const ScaledLog& log = *ModelSource::of(plant).log;
  const Design loop = design(plant, options);
  Design::NextLog usual = next_log_for(log, loop.warnings, &loop);
  if (options.response_time)
    usual.response_time = std::max(*options.response_time, loop.margins ? usual.response_time : 0);
  // Another log gets another signal.
  const std::uint64_t seed =
      loop.settings.options.seed + (static_cast<std::uint64_t>(log.transitions(1) + 1) << 32U);
  return excitation_for(log.signals().inputs, log.signals().dt.value_or(1), usual, signal, seed);
}

}  // namespace bayeslqr
