#include "control/simulator.hpp"

#include "linalg/dense.hpp"
#include "support/parallel.hpp"

namespace bayeslqr {
namespace {

constexpr double most_steps = 1e6;

/// Every step at first, and then 3% apart, which finds a smooth peak to a thousandth of its height.
Vector recorded_steps(double last) {
  std::vector<double> steps{0};
  while (steps.back() < std::min(last, most_steps)) steps.push_back(std::floor(1.03 * steps.back()) + 1);
  return Vector::Map(steps.data(), std::ssize(steps));
}

}  // namespace

Index Simulator::load_plants(Machine& machine, const ModelArray& plants, Index first) const {
  auto shares = machine["delay_shares"];
  const Index lanes = std::min(shares.rows(), plants.size() - first);
  for (Index lane = 0; lane < lanes; ++lane) {
    machine["theta"].row(lane) =
        product(regressors_.transpose(), plants.theta(first + lane).transpose()).reshaped();
    // A part of a sample shares the input between two samples. The oldest comes first.
    const double place = static_cast<double>(shares.cols() - 1) - plants.delay(first + lane);
    for (Index k = 0; k < shares.cols(); ++k)
      shares(lane, k) = std::max(0.0, 1 - std::abs(place - static_cast<double>(k)));
  }
  return lanes;
}

/// A machine with some of the plants in its lanes.
class Simulator::Run {
 public:
  Run(const Simulator& simulator, Machine machine, const Diagram& law, const Scenario& scenario,
      const ModelArray& plants, Index first)
      : machine_(std::move(machine)), law_(law), scenario_(scenario) {
    lanes_ = simulator.load_plants(machine_, plants, first);
    machine_["started"].setOnes();  // it has long been at rest
    if (scenario.load.size() > 0) machine_["load"].rowwise() = scenario.load.transpose();
    if (scenario.jump.size() > 0) machine_["target"].rowwise() += scenario.jump.transpose();
  }

  /// Runs through the step of this row, and fills its plants' columns from `column` on.
  void record(Trajectories& into, Index row, Index column) {
    constexpr Index between_flushes = 64;
    for (const auto end = static_cast<Index>(into.steps(row)) + 1; done_ < end;) {
      const Index count = std::min(end - done_, between_flushes - done_ % between_flushes);
      machine_.run(Routine::feedback, static_cast<int>(count));
      done_ += count;
      if (done_ % between_flushes == 0) machine_.flush();
    }
    const auto x = machine_["x"].topRows(lanes_);
    const auto u = machine_["last_u"].topRows(lanes_);
    auto signal = into.signals.begin();
    const auto fill = [&](const auto& values, double rest) {
      (signal++)->row(row).segment(column, lanes_) = values.array() - rest;
    };
    for (const Index state : scenario_.states) fill(x.col(state), law_.point.x0(state));
    for (Index j = 0; j < u.cols(); ++j) fill(u.col(j), law_.point.u0(j));
  }

 private:
  Machine machine_;
  const Diagram& law_;
  const Scenario& scenario_;
  Index lanes_;
  Index done_ = 0;
};

// Each of a bank's filters drives the next, so its row of A is a multiple of the row before, and a few terms
// more. It is far quicker to run in that form.
Simulator::Simulator(const Memory& memory, const Signals& signals, const OperatingConditions& conditions)
    : memory_(memory),
      signals_(signals),
      period_(conditions.period),
      line_(static_cast<Index>(std::ceil(conditions.most_delay))) {
  const auto& [A, B, C, D] = memory.filter;
  const Index n = A.rows();
  regressors_.resize(C.rows(), n + D.cols());
  regressors_ << C, D;
  Matrix rows(n + B.cols() + memory.injection.cols(), n);
  rows << A.transpose(), B.transpose(), memory.injection.transpose();
  Matrix into(n, rows.rows() - n);
  into << memory.injection, B;
  resting_ = solve(identity(n) - A, into);
  advance_.setZero(n, n + rows.rows());
  advance_.rightCols(rows.rows()) = rows.transpose();
  for (Index k = 2; k < n; ++k) {
    if (A(k - 1, k - 2) == 0) continue;
    const double ratio = A(k, k - 2) / A(k - 1, k - 2);
    Vector rest = rows.col(k) - ratio * rows.col(k - 1);
    rest = (rest.array().abs() > 1e-12 * rows.col(k).array().abs()).select(rest, 0);
    if ((rest.array() != 0).count() + 1 >= (rows.col(k).array() != 0).count() || std::abs(ratio) > 1)
      continue;
    advance_(k, k - 1) = ratio;
    advance_.row(k).tail(rest.size()) = rest;
  }
}

void Simulator::write_plant(Program& program, const Expression& applied) const {
  const Index n = advance_.rows();
  const Index m = memory_.layout.inputs;
  const Index r = memory_.layout.logged;
  const auto per_plant = [&](const char* name, Index rows, Index columns) {
    return program.declare({name, Variable::port, Variable::matrix, Matrix::Zero(rows, columns)});
  };
  const Expression plant = program.state("plant", advance_.cols());
  const Expression per_input = program.parameter("per_input", memory_.scale.tail(m).cwiseInverse());
  for (Index j = 0; j < m; ++j) {
    const Expression line = program.state("line" + std::to_string(j), line_ + 1);
    program.assign(line.head(line_), line.tail(line_));
    program.assign(line.tail(1), applied({j}) * per_input({j}));
    program.assign(plant({2 * n + j}), times(per_plant("delay_shares", 1, line_ + 1), line));
  }
  program.assign(plant.tail(r), times(per_plant("theta", r, n + m), plant.segment(n, n + m)));
  program.assign(plant.head(n), times(program.matrix("advance", advance_), plant));
  program.assign(plant.segment(n, n), plant.head(n));
}

Program Simulator::controller_after(const Diagram& law, const std::function<void(Program&)>& read) {
  Program program = law.program();
  const std::vector<Statement> shape = program.statements(Routine::shape);
  const std::vector<Statement> feedback = program.statements(Routine::feedback);
  program.rewrite(Routine::feedback);
  if (read) read(program);
  for (const auto* statements : {&shape, &feedback}) {
    for (const Statement& each : *statements) program.assign(each.target, each.value);
  }
  return program;
}

Program Simulator::closed_loop(const Diagram& law) const {
  const Columns read = measured(law);
  Program program = controller_after(law, [&](Program& own) {
    const Expression present = own.state("plant", advance_.cols()).segment(advance_.rows(), advance_.rows());
    own.assign(own.named("y"), law.x0(own).head(std::ssize(read)) +
                                   own.parameter("units", memory_.units(read)) * present(read));
  });
  const Expression applied = program.let(
      "applied", program.named("last_u") - law.u0(program) + program.port("load", memory_.layout.inputs));
  for (Index sample = 0; sample < period_; ++sample) write_plant(program, applied);
  return program;
}

Trajectories Simulator::run(const Diagram& law, const Scenario& scenario, const ModelArray& plants,
                            Index steps) const {
  const int lanes = plants.size() == 1 ? 1 : batch_lanes;
  const Machine machine(closed_loop(law), lanes);
  Trajectories found{recorded_steps(std::min(static_cast<double>(steps), scenario.longest))};
  found.signals.resize(scenario.states.size() + law.point.u0.size(),
                       Matrix(found.steps.size(), plants.size()));
  parallel_for((plants.size() + lanes - 1) / lanes, [&](Index batch) {
    Run run(*this, machine, law, scenario, plants, batch * lanes);
    for (Index row = 0; row < found.steps.size(); ++row) run.record(found, row, batch * lanes);
  });
  return found;
}

Trajectories Simulator::until_rest(const Diagram& law, const Scenario& scenario, const ModelArray& plants,
                                   Index plant, double share, bool arrive) const {
  constexpr double diverged = 1e3;    // times the size of the scenario
  constexpr double unnoticed = 1e-2;  // of the largest range, below which a signal's own is no measure
  const Columns read = measured(law);
  const Index recorded = std::ssize(scenario.states);
  const Index m = law.point.u0.size();
  const LimitBlock& limit = *law.find<LimitBlock>();
  Vector goal = Vector::Zero(law.point.x0.size());
  if (scenario.jump.size() > 0) goal(reference_of(law)->tracked) = scenario.jump;
  // Rates and integrals have no unit here, and follow the rest.
  Vector per_unit = Vector::Zero(recorded + m);
  per_unit.tail(m) = memory_.scale.tail(m).cwiseInverse();
  for (Index k = 0; k < recorded; ++k) {
    if (scenario.states[k] < std::ssize(read)) per_unit(k) = 1 / memory_.units(read[scenario.states[k]]);
  }
  double size = goal.head(read.size()).cwiseQuotient(memory_.units(read)).norm();
  if (scenario.load.size() > 0) size += scenario.load.cwiseProduct(per_unit.tail(m)).norm();
  // Nothing need move until a dead time has passed, which is never longer than the model's memory.
  const Index earliest = 2 * (advance_.rows() + line_) / period_ + 8;

  Run run(*this, {closed_loop(law), 1}, law, scenario, plants, plant);
  Trajectories found{recorded_steps(scenario.longest)};
  found.signals.resize(recorded + m, Matrix(found.steps.size(), 1));
  Matrix scaled(found.steps.size(), recorded + m);
  Index rows = 0;
  for (Index half = 0; rows < found.steps.size();) {
    run.record(found, rows, 0);
    for (Index k = 0; k < scaled.cols(); ++k) scaled(rows, k) = per_unit(k) * found.signals[k](rows, 0);
    const double now = found.steps(rows++);
    if (!(scaled.row(rows - 1).head(recorded).norm() <= diverged * size) && !arrive) break;
    if (!scaled.row(rows - 1).allFinite()) break;
    while (2 * found.steps(half + 1) <= now) ++half;
    if (now < static_cast<double>(earliest)) continue;
    Eigen::ArrayXd allowed = share * scaled.topRows(rows).cwiseAbs().colwise().maxCoeff();
    allowed = allowed.max(unnoticed * allowed.maxCoeff());
    const auto late = scaled.middleRows(half, rows - half);
    bool rests =
        ((late.colwise().maxCoeff() - late.colwise().minCoeff()).transpose().array() <= allowed).all();
    bool is_clipped = false;
    for (Index j = 0; j < limit.min.size(); ++j) {
      const double u = found.signals[recorded + j](rows - 1, 0);
      is_clipped = is_clipped || u <= limit.min(j) - law.point.u0(j) || u >= limit.max(j) - law.point.u0(j);
    }
    for (Index k = 0; arrive && !is_clipped && k < recorded; ++k) {
      if (std::ranges::count(law.structure.integrals, scenario.states[k]) > 0)
        rests = rests && std::abs(scaled(rows - 1, k) - per_unit(k) * goal(scenario.states[k])) <= allowed(k);
    }
    if (rests) break;
  }
  found.steps.conservativeResize(rows);
  for (Matrix& signal : found.signals) signal.conservativeResize(rows, 1);
  return found;
}

Index Simulator::affordable(const Diagram& law, Index steps, Index wanted) const {
  constexpr double budget = 3e9;  // operations on one lane
  constexpr Index fewest = Index{3} * batch_lanes;
  const auto work = static_cast<double>(steps * Machine(closed_loop(law), 1).work());
  return std::min(wanted, std::max(fewest, static_cast<Index>(budget / work)));
}

Index Trajectories::steps_to_show() const {
  constexpr double share = 0.03;
  double last = 0;
  for (const Matrix& signal : signals) {
    const auto left = (signal.col(0).array() - signal(signal.rows() - 1, 0)).abs();
    last = std::max(last, (left > share * signal.col(0).cwiseAbs().maxCoeff()).select(steps, 0).maxCoeff());
  }
  return std::max<Index>(static_cast<Index>(1.25 * last), 20);
}

}  // namespace bayeslqr
