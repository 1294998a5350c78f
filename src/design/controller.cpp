#include "bayeslqr/export.hpp"
#include "control/diagram/machine.hpp"
#include "control/pid.hpp"
#include "design/stored_law.hpp"
#include "support/error.hpp"

namespace bayeslqr {
namespace {

void check_values(const Vector& values, const std::vector<std::string>& names, std::string_view what) {
  if (values.size() != std::ssize(names) || !values.allFinite())
    refuse("The controller needs a finite {} for each of {}.", what, fmt::join(names, ", "));
}

}  // namespace

struct Controller::Running {
  Running(const Diagram& law, std::vector<std::string> signals)
      : machine(law.program(), 1),
        exogenous(std::move(signals)),
        measured(law.structure.states.begin(), law.structure.states.begin() + law.structure.measured),
        inputs(law.structure.inputs) {
    if (!reference_of(law)) return;
    for (const Index state : reference_of(law)->tracked) tracked.push_back(measured[state]);
  }

  void check_reference(const Vector& values, std::string_view what) const {
    if (tracked.empty()) refuse("This controller follows no reference. Design it with --track.");
    check_values(values, tracked, what);
  }

  void check_exogenous(const Vector& values) const {
    if (exogenous.empty()) refuse("This controller reads no exogenous signal. Design it with --feedforward.");
    check_values(values, exogenous, "value");
  }

  void start(const Vector& y, const Vector& u, const Vector& signals) {
    check_values(y, measured, "value");
    check_values(u, inputs, "value");
    machine.run(Routine::reset);
    machine["y"] = y.transpose();
    machine["u"] = u.transpose();
    if (signals.size() > 0) machine["exogenous"] = signals.transpose();
    machine.run(Routine::start);
  }

  Vector step(Routine move, const Vector& y) {
    machine["y"] = y.transpose();
    machine.run(move);
    machine.run(Routine::feedback);
    return machine["last_u"].transpose();
  }

  Machine machine;
  std::vector<std::string> exogenous;
  std::vector<std::string> measured;
  std::vector<std::string> inputs;
  std::vector<std::string> tracked;
};

Controller::Controller(const Design& design, const InputLimits& limits, std::optional<bool> compensate)
    : running_(std::make_unique<Running>(law_to_run(design, limits, compensate),
                                         signals_of(design.feedforward))) {}

Controller::Controller(const Controller& other) : running_(std::make_unique<Running>(*other.running_)) {}

Controller& Controller::operator=(const Controller& other) {
  if (this != &other) *running_ = *other.running_;
  return *this;
}

Controller::~Controller() = default;

void Controller::reset() { running_->machine.run(Routine::reset); }

void Controller::start(const Vector& y, const Vector& u) { running_->start(y, u, {}); }

void Controller::start_with(const Vector& y, const Vector& u, const Vector& exogenous) {
  running_->check_exogenous(exogenous);
  running_->start(y, u, exogenous);
}

void Controller::set_exogenous(const Vector& exogenous) {
  running_->check_exogenous(exogenous);
  running_->machine["exogenous"] = exogenous.transpose();
}

Vector Controller::step(const Vector& y) {
  check_values(y, running_->measured, "value");
  return running_->step(Routine::shape, y);
}

Vector Controller::step(const Vector& y, const Vector& r) {
  check_values(y, running_->measured, "value");
  running_->check_reference(r, "reference");
  running_->machine["target"] = r.transpose();
  return running_->step(Routine::shape, y);
}

Vector Controller::step(const Vector& y, const Vector& r, const Vector& r_rate,
                        const Vector& r_acceleration) {
  check_values(y, running_->measured, "value");
  running_->check_reference(r, "reference");
  running_->check_reference(r_rate, "rate of the reference");
  running_->check_reference(r_acceleration, "acceleration of the reference");
  running_->machine["r"] = r.transpose();
  running_->machine["r_rate"] = r_rate.transpose();
  running_->machine["r_acceleration"] = r_acceleration.transpose();
  return running_->step(Routine::plan, y);
}

}  // namespace bayeslqr
