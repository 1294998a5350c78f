#include "flags.hpp"

#include <filesystem>

#include "bayeslqr/io.hpp"
#include "support/error.hpp"
#include "support/files.hpp"

namespace bayeslqr::cli {
namespace {

Matrix matrix(const Value& value) {
  const auto rows = value.rows();
  Matrix entries(rows.size(), rows[0].size());
  for (Index i = 0; i < entries.rows(); ++i) entries.row(i) = Vector::Map(rows[i].data(), entries.cols());
  return entries;
}

Vector list(const Value& value) {
  const Matrix entries = matrix(value);
  if (entries.rows() > 1 && entries.cols() > 1) refuse("{} takes a list, like 1,2,3.", value.flag);
  return entries.reshaped();
}

/// A setter that stores convert(value) in `field`.
template <typename Field, typename Convert>
std::function<void(const Value&)> into(Field& field, const Convert& convert) {
  return [&field, convert = std::decay_t<Convert>(convert)](const Value& value) {
    field = std::invoke(convert, value);
  };
}

template <typename Enum>
auto one_of(const std::vector<std::string>& names) {
  return [names](const Value& value) { return static_cast<Enum>(value.choice(names)); };
}

Flags in_group(const std::string& group, Flags flags) {
  for (Flag& flag : flags) flag.group = group;
  return flags;
}

}  // namespace

Flags log_flags(LogOptions& log) {
  return in_group(
      "Log",
      {{"--state", "COLS", "The states: names, or numbers from 1. Default: x1, x2, ...",
        into(log.state, &Value::names)},
       {"--input", "COLS", "The inputs, applied after their row's state. Default: u1, ... or u",
        into(log.input, &Value::names)},
       {"--rollout", "COL", "A change in this column starts a new rollout", into(log.rollout, &Value::text)},
       {"--time", "COL", "The time column. Default: t or time", into(log.time, &Value::text)},
       {"--dt", "S", "The sample time in seconds", into(log.dt, &Value::number)},
       {"--from", "T", "Keep from this time on (a row number from 0, without a time)",
        into(log.from, &Value::number)},
       {"--to", "T", "Keep up to this time", into(log.to, &Value::number)},
       {"--rate", "COLS", "Add a state NAME_rate for each of these", into(log.rate, &Value::names)},
       {"--rate-cutoff", "W", "The rates' filter, in rad/s. Default: unfiltered",
        into(log.rate_cutoff, &Value::number)}});
}

Flags posterior_flags(Options& options) {
  const auto prior = [](const Value& path) { return prior_from_json(read_file(path.text), path.text); };
  const auto lags = [](const Value& value) {
    return value.text == "auto" ? std::nullopt : std::optional(value.small_integer());
  };
  const auto offset = [](const Value& value) {
    const std::size_t choice = value.choice({"on", "off", "auto"});
    return choice == 2 ? std::nullopt : std::optional(choice == 0);
  };
  return in_group(
      "Posterior",
      {{"--noise-cov", "MATRIX", "The process noise's covariance. Default: inferred",
        into(options.noise_cov, matrix)},
       {"--prior", "FILE", "A Gaussian prior on [A B]. Default: flat", into(options.prior, prior)},
       {"--sampler", "exact|gibbs", "Default: exact where possible",
        into(options.sampler, one_of<Sampler>({"exact", "gibbs"}))},
       {"--confidence", "C", "The region's mass, and the probability that ok demands. Default: 0.95",
        into(options.confidence, &Value::number)},
       {"--lags", "L|auto", "Past samples that the model sees. Default: auto", into(options.lags, lags)},
       {"--offset", "on|off|auto", "A constant term in the model. Default: auto",
        into(options.offset, offset)}});
}

Flags weight_flags(Options& options) {
  return in_group("Weights (a MATRIX is 2, a diagonal 1,1,0.1, or rows 1,0;0,2)",
                  {{"--q", "MATRIX", "The weight on the states. Default: 1", into(options.Q, matrix)},
                   {"--r", "MATRIX", "The weight on the inputs. Default: 1", into(options.R, matrix)},
                   {"--max-state", "VALUES", "Tolerated sizes of the states, in place of --q",
                    into(options.max_state, list)},
                   {"--max-input", "VALUES", "Tolerated sizes of the inputs, in place of --r",
                    into(options.max_input, list)}});
}

Flags controller_flags(Options& options) {
  return in_group("Controller", {{"--setpoint", "VALUES", "The state to hold", into(options.setpoint, list)},
                                 {"--integral", "COLS", "Add a state NAME_integral for each of these",
                                  into(options.integral, &Value::names)}});
}

Flags method_flags(Options& options) {
  return in_group(
      "Method",
      {{"--method", "NAME",
        "expected-cost (default), sequential-sdp, common-lyapunov, nominal,\nworst-case, h2-hinf, "
        "alternate-r, alternate-s or lspi",
        into(options.method, [](const Value& value) { return method_named(value.text); })},
       {"--pool", "P", "Models screened for instability. Default: 50000",
        into(options.pool, &Value::integer)},
       {"--tolerance", "E", "The relative change in cost at which to stop",
        into(options.tolerance, &Value::number)},
       {"--max-iterations", "N", "Default: by method", into(options.max_iterations, &Value::small_integer)},
       {"--hull", "", "sequential-sdp: prove the models' convex hull stable",
        [&options](const Value&) { options.hull = true; }},
       {"--start", "NAME", "sequential-sdp's first gain: common-lyapunov (default) or stabilising",
        into(options.start, one_of<Start>({"common-lyapunov", "stabilising"}))},
       {"--radii", "NAME", "The robust methods' error bounds: bootstrap or posterior",
        into(options.radii, one_of<Radii>({"bootstrap", "posterior"}))},
       {"--radii-scale", "S", "Multiplies those bounds. Default: 1",
        into(options.radii_scale, &Value::number)}});
}

Flag samples_flag(Options& options) {
  return {"--samples", "M", "Models drawn. Default: 1000, or 100 for the SDP methods",
          into(options.samples, &Value::integer)};
}

Flag validate_flag(Options& options) {
  return {"--validate", "V", "Fresh models for the verdict. Default: 10000",
          into(options.validate, &Value::integer)};
}

Flag seed_flag(std::uint64_t& seed) { return {"--seed", "N", "Default: 0", into(seed, &Value::seed)}; }

Flag threads_flag(int& threads) {
  return {"--threads", "N", "Default: every core. It does not change the result",
          [&threads](const Value& value) {
            threads = value.small_integer();
            if (threads < 0) refuse("--threads cannot be negative. 0 uses every core.");
          }};
}

Flag json_flag(bool& json) {
  return {"--json", "", "Print the result as JSON", [&json](const Value&) { json = true; }};
}

Flags joined(std::initializer_list<Flags> groups) {
  Flags all;
  for (const Flags& group : groups) all.insert(all.end(), group.begin(), group.end());
  return all;
}

std::variant<Design, Matrix> read_gain(const Value& value) {
  std::error_code unreadable;
  const bool numeric =
      value.text != "-" && value.text.find_first_not_of("0123456789+-−.eE,;[] ") == std::string::npos;
  const bool is_list =
      value.text.find_first_of(",;") != std::string::npos && !std::filesystem::exists(value.text, unreadable);
  if (numeric || is_list) return matrix(value);
  return design_from_json(read_file(value.text), value.text);
}

ModelSet read_models(const std::string& path) {
  const std::string text = read_file(path);
  ModelSet models = models_from_json(text, path);
  models.sources = {source_of(path, text)};
  return models;
}

void protect_inputs(const std::string& output, const std::vector<std::string>& inputs) {
  for (const std::string& input : inputs) {
    std::error_code absent;
    if (std::filesystem::is_regular_file(output, absent) &&
        std::filesystem::equivalent(output, input, absent)) {
      refuse("{} is an input, and would be overwritten. Choose another name for the output.", output);
    }
  }
}

}  // namespace bayeslqr::cli
