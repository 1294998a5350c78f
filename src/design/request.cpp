#include "design/request.hpp"

#include <algorithm>
#include <cmath>

#include "linalg/dense.hpp"
#include "linalg/given_matrix.hpp"
#include "options/checks.hpp"
#include "read/columns.hpp"
#include "support/error.hpp"
#include "support/limits.hpp"

namespace bayeslqr {
namespace {

/// The weight itself, or Bryson's rule on the tolerated sizes.
Matrix weight(const Matrix& given, const Vector& tolerated, const std::vector<std::string>& names,
              std::string_view flag, std::string_view bryson_flag) {
  if (tolerated.size() == 0)
    return given.size() == 0 ? identity(std::ssize(names)) : square(given, names, flag);
  if (given.size() > 0) refuse("{} and {} both set the same weight. Give one of them.", flag, bryson_flag);
  if (tolerated.size() != 1 && tolerated.size() != std::ssize(names)) {
    refuse("{} has {} values. Give one, or one for each of {}.", bryson_flag, tolerated.size(),
           fmt::join(names, ", "));
  }
  if (!(tolerated.array() > 0).all()) refuse("{}: every value must be positive.", bryson_flag);
  return square(tolerated.cwiseAbs2().cwiseInverse(), names, bryson_flag);
}

Index logged_states(const Design& design) {
  return std::ssize(design.states) - std::ssize(design.integrals) - std::ssize(design.rates.of);
}

void check_same_order(std::vector<std::string> given, const std::vector<std::string>& plant,
                      std::string_view what) {
  given.resize(std::min(given.size(), plant.size()));
  if (given != plant && std::ranges::is_permutation(given, plant)) {
    refuse("--gain: the design's {} are {}, but here they are {}. List them in the design's order.", what,
           fmt::join(given, ", "), fmt::join(plant, ", "));
  }
}

}  // namespace

void check_ranges(const Options& options) { check_options(options, Task::design, true); }

bool uses_sdp(Method method) {
  return method != Method::expected_cost && method != Method::nominal && method != Method::lspi;
}

Settings settings_of(const Options& options, const LogOptions& log, const std::vector<Source>& sources) {
  Settings settings{version(), options, log, sources};
  settings.options.threads = 0;
  settings.options.progress = nullptr;
  return settings;
}

Design blank_design(std::vector<std::string> states, std::vector<std::string> inputs,
                    std::optional<double> dt, const Rates& rates, const Options& options) {
  check_ranges(options);
  Design design{
      .method = options.method, .states = states, .inputs = std::move(inputs), .dt = dt, .rates = rates};
  for (const std::string& wanted : options.integral) {
    const Index state = find_column(states, wanted, "--integral");
    if (state >= std::ssize(states) - std::ssize(rates.of)) {
      refuse("--integral: {} is a rate, and its integral is a state already. Name that state's instead.",
             states[state]);
    }
    if (std::ranges::count(design.integrals, state) > 0) refuse("--integral names {} twice.", states[state]);
    design.integrals.push_back(state);
    design.states.push_back(states[state] + "_integral");
  }
  design.Q = semidefinite(weight(options.Q, options.max_state, design.states, "--q", "--max-state"), "--q");
  design.R = definite(weight(options.R, options.max_input, design.inputs, "--r", "--max-input"), "--r");
  design.x0 = Vector::Zero(std::ssize(design.states));
  design.u0 = Vector::Zero(std::ssize(design.inputs));
  return design;
}

Vector setpoint_of(const Design& blank, const Options& options) {
  const Vector& given = options.setpoint;
  const Index logged = logged_states(blank);
  if (given.size() == 0) return given;
  if (!given.allFinite()) refuse("--setpoint: every value must be a finite number.");
  if (given.size() == 1) return Vector::Constant(logged, given(0));
  const bool whole =
      given.size() == std::ssize(blank.states) || given.size() == logged + std::ssize(blank.rates.of);
  if (given.size() != logged && !whole) {
    refuse("--setpoint has {} values. Give one for each of {}.", given.size(),
           fmt::join(blank.states.begin(), blank.states.begin() + logged, ", "));
  }
  if (!given.tail(given.size() - logged).isZero(0))
    refuse("--setpoint: rates and integrals are 0 at rest. Leave them out.");
  return given.head(logged);
}

std::string integral_obstacle(const Design& blank) {
  if (blank.integrals.size() <= blank.inputs.size()) return {};
  return fmt::format(
      "Each integral needs an input to hold it, but there are {} integrals for {}. Name fewer in --integral.",
      blank.integrals.size(), fmt::join(blank.inputs, ", "));
}

void adopt(Design& design, Synthesis synthesis) {
  if (!synthesis.K.allFinite()) synthesis = no_gain("The method's gain is not finite.");
  design.K = std::move(synthesis.K);
  design.reason = std::move(synthesis.reason);
  design.solver = {synthesis.converged, synthesis.iterations, std::move(synthesis.costs)};
  design.cost.bound = synthesis.bound;
  design.guarantees.hull = std::move(synthesis.hull);
}

Options options_to_verify(const Design& controller, const Design& blank, Options options) {
  if (controller.K.size() == 0) refuse("--gain: that design has no gain. {}", controller.reason);
  check_same_order(controller.states, blank.states, "states");
  check_same_order(controller.inputs, blank.inputs, "inputs");
  if (controller.dt && blank.dt && std::abs(*controller.dt / *blank.dt - 1) > 0.02) {
    refuse(
        "--gain: the design is for a sample time of {:g} s, but here it is {:g} s. To judge its gain at this "
        "rate, "
        "give the matrix.",
        *controller.dt, *blank.dt);
  }
  if (!controller.rates.of.empty() && !blank.rates.of.empty() &&
      controller.rates.cutoff != blank.rates.cutoff) {
    refuse("--gain: the design filters its rates differently. {}",
           controller.rates.cutoff ? fmt::format("Give --rate-cutoff {:g}.", *controller.rates.cutoff)
                                   : "Leave out --rate-cutoff.");
  }
  if (options.integral.empty()) {
    for (const Index state : controller.integrals) {
      if (state >= std::ssize(blank.states)) refuse("--gain: the design has more states than this plant.");
      options.integral.push_back(blank.states[state]);
    }
  }
  return options;
}

}  // namespace bayeslqr
