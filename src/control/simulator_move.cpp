// A move's sensors and actuators are no part of the program. So the controller's step and the plant's sample
// are routines of their own, and the lanes are served between them.
#include "control/simulator.hpp"
#include "linalg/dense.hpp"
#include "support/parallel.hpp"
#include "support/random.hpp"

namespace bayeslqr {
namespace {

constexpr Routine plant_sample = Routine::plan;  // a jump needs no plan
constexpr Index noise_values = 4093;             // which each lane goes through from a place of its own

}  // namespace

Vector Simulator::rest_at(const Diagram& law, double level, const ModelArray& plants, Index plant) const {
  const Index r = memory_.layout.logged;
  const Index m = memory_.layout.inputs;
  const Columns& tracked = reference_of(law)->tracked;
  const Columns read = measured(law);
  Matrix signals(regressors_.cols(), r + m);
  signals << resting_, identity(r + m).bottomRows(m);
  Matrix balance = Matrix::Zero(r + std::ssize(tracked), r + m);
  balance.topRows(r) =
      product(Matrix(plants.theta(plant)), product(regressors_, signals)) - identity(r + m).topRows(r);
  for (Index j = 0; j < std::ssize(tracked); ++j) balance(r + j, read[tracked[j]]) = 1;
  Vector units(r + m);
  units << memory_.units.head(r), memory_.scale.tail(m);
  const Vector wanted =
      (level - law.point.x0(tracked[0])) / units(read[tracked[0]]) * Vector::Unit(balance.rows(), r);
  return units.cwiseProduct(
      Vector(balance.rows() == balance.cols() ? solve(balance, wanted) : least_squares(balance, wanted)));
}

class Simulator::MoveRun {
 public:
  MoveRun(const Simulator& simulator, Machine machine, const Diagram& law, const Move& move,
          const ModelArray& plants, Index first)
      : machine_(std::move(machine)),
        law_(law),
        move_(move),
        memory_(simulator.memory_),
        read_(simulator.measured(law)),
        period_(simulator.period_),
        first_(first),
        lanes_(simulator.load_plants(machine_, plants, first)) {
    const Index r = memory_.layout.logged;
    const Index m = memory_.layout.inputs;
    const Index n = simulator.resting_.rows();
    for (Index lane = 0; lane < lanes_; ++lane) {
      Vector rest = simulator.rest_at(law, move.from, plants, first + lane);
      machine_["u"].row(lane) =
          move.start_input.size() > 0 ? move.start_input : Vector(law.point.u0 + rest.tail(m));
      rest.head(r).array() /= memory_.units.head(r).array();
      rest.tail(m).array() /= memory_.scale.tail(m).array();
      machine_["plant"].row(lane).segment(n, n) = product(simulator.resting_, rest).transpose();
      for (Index j = 0; j < m; ++j) machine_["line" + std::to_string(j)].row(lane).setConstant(rest(r + j));
    }
    if (move.actuators) actuators_.assign(lanes_, move.actuators);
  }

  /// Fills its plants' columns.
  void record(Trajectories& into, const Vector& noise) {
    const Index r = memory_.layout.logged;
    const Index moving = reference_of(law_)->tracked[0];
    const auto present = machine_["plant"].middleCols(memory_.units.size(), memory_.units.size());
    auto y = machine_["y"];
    auto drive = machine_["drive"];
    const auto u = machine_["last_u"];
    const auto read = [&](Index j) {
      return law_.point.x0(j) + memory_.units(read_[j]) * present.col(read_[j]).array();
    };
    for (Index j = 0; j < y.cols(); ++j) y.col(j) = read(j);
    machine_.run(Routine::start);
    machine_["target"].col(0).setConstant(move_.to);
    Vector own_u;
    Vector own_y;
    for (Index step = 0, row = 0; row < into.steps.size(); ++step) {
      for (Index j = 0; j < y.cols(); ++j) {
        y.col(j) = read(j);
        if (read_[j] < move_.noise.size())
          y.col(j) += move_.noise(read_[j]) *
                      noise.segment((first_ + 17 * (step * y.cols() + j)) % noise_values, y.rows());
        if (const double count = read_[j] < move_.counts.size() ? move_.counts(read_[j]) : 0; count > 0)
          y.col(j) = count * (y.col(j) / count).array().rint();
      }
      machine_.run(Routine::feedback);
      if (static_cast<double>(step) == into.steps(row)) {
        into.signals[0].row(row).segment(first_, lanes_) =
            (read(moving) - law_.point.x0(moving)).head(lanes_);
        for (Index j = 0; j < u.cols(); ++j)
          into.signals[1 + j].row(row).segment(first_, lanes_) =
              u.col(j).head(lanes_).array() - law_.point.u0(j);
        ++row;
      }
      drive = u.rowwise() - law_.point.u0.transpose();
      for (Index sample = 0; sample < period_; ++sample) {
        for (Index lane = 0; lane < std::ssize(actuators_); ++lane) {
          own_u = u.row(lane);
          own_y = present.row(lane).head(r).transpose().cwiseProduct(memory_.units.head(r));
          actuators_[lane](own_u, own_y);
          drive.row(lane) = own_u;
        }
        machine_.run(plant_sample);
      }
      if (constexpr Index between_flushes = 256; step % between_flushes == between_flushes - 1)
        machine_.flush();
    }
    into.tripped.segment(first_, lanes_) = machine_["tripped"].col(0).head(lanes_);
  }

 private:
  Machine machine_;
  const Diagram& law_;
  const Move& move_;
  const Memory& memory_;
  Columns read_;
  Index period_;
  Index first_;
  Index lanes_;
  std::vector<decltype(Move::actuators)> actuators_;
};

Trajectories Simulator::run(const Diagram& law, const Move& move, const ModelArray& plants,
                            Index steps) const {
  constexpr Index most_rows = 600;
  const Index m = memory_.layout.inputs;
  Program program = controller_after(law, nullptr);
  program.state("tripped", m);
  program.rewrite(plant_sample);
  write_plant(program, program.port("drive", m));
  const int lanes = plants.size() == 1 ? 1 : batch_lanes;
  const Machine machine(program, lanes);
  // The best fit's figures are shown, so it is recorded more finely.
  const Index stride = 1 + steps / (lanes == 1 ? 8 * most_rows : most_rows);
  const Index rows = 1 + steps / stride;
  Trajectories found{Vector::LinSpaced(rows, 0, static_cast<double>(stride * (rows - 1))).array().round(),
                     std::vector(1 + m, Matrix(rows, plants.size())), Vector(plants.size())};
  const Vector noise = Random(move.seed, Purpose::sensors).normal(noise_values + batch_lanes, 1);
  parallel_for((plants.size() + lanes - 1) / lanes, [&](Index batch) {
    MoveRun(*this, machine, law, move, plants, batch * lanes).record(found, noise);
  });
  return found;
}

}  // namespace bayeslqr
