#include "bayeslqr/export.hpp"
#include "control/running_law.hpp"
#include "design/stored_law.hpp"
#include "support/error.hpp"

namespace bayeslqr {

struct Controller::Running : RunningLaw {
  using RunningLaw::RunningLaw;

  void check_states(const Vector& y) const {
    const ControllerStructure& structure = law().structure;
    check(y, {structure.states.begin(), structure.states.begin() + structure.measured}, "value");
  }

  void check_reference(const Vector& values, std::string_view what) const {
    std::vector<std::string> names;
    for (const Index state : law().reference.tracked) names.push_back(law().structure.states[state]);
    if (names.empty()) refuse("This controller follows no reference. Design it with --track.");
    check(values, names, what);
  }

  static void check(const Vector& values, const std::vector<std::string>& names, std::string_view what) {
    if (values.size() != std::ssize(names) || !values.allFinite())
      refuse("The controller needs a finite {} for each of {}.", what, fmt::join(names, ", "));
  }
};

Controller::Controller(const Design& design, const InputLimits& limits, std::optional<bool> compensate)
    : running_(std::make_unique<Running>(
          std::make_shared<const Realisation>(realisation_of(design, limits, compensate)))) {}

Controller::Controller(const Controller& other) : running_(std::make_unique<Running>(*other.running_)) {}

Controller& Controller::operator=(const Controller& other) {
  if (this != &other) *running_ = *other.running_;
  return *this;
}

Controller::~Controller() = default;

void Controller::reset() { running_->reset(); }

void Controller::start(const Vector& y, const Vector& u) {
  running_->check_states(y);
  Running::check(u, running_->law().structure.inputs, "value");
  running_->start(y, u);
}

Vector Controller::step(const Vector& y) {
  running_->check_states(y);
  return running_->step(y);
}

Vector Controller::step(const Vector& y, const Vector& r) {
  running_->check_states(y);
  running_->check_reference(r, "reference");
  running_->aim_at(r);
  return running_->step(y);
}

Vector Controller::step(const Vector& y, const Vector& r, const Vector& r_rate,
                        const Vector& r_acceleration) {
  running_->check_states(y);
  running_->check_reference(r, "reference");
  running_->check_reference(r_rate, "rate of the reference");
  running_->check_reference(r_acceleration, "acceleration of the reference");
  return running_->step_along(y, r, r_rate, r_acceleration);
}

}  // namespace bayeslqr
