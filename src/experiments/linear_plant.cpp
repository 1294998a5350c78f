#include "experiments/linear_plant.hpp"

#include <cmath>

#include "design/stored_law.hpp"
#include "linalg/dense.hpp"
#include "support/error.hpp"
#include "support/limits.hpp"
#include "support/random.hpp"

namespace bayeslqr {

void Experiment::check(Index states, Index inputs, Index default_steps) const {
  const Index length = steps.value_or(default_steps);
  if (rollouts < 1 || length < 1) refuse("--rollouts and --steps must be at least 1.");
  if (!(excitation >= 0 && std::isfinite(excitation))) refuse("--excitation must be a size, 0 or more.");
  if (!(dither >= 0 && std::isfinite(dither))) refuse("--dither must be a size, 0 or more.");
  const double rows = static_cast<double>(rollouts) * (static_cast<double>(length) + 1);
  if (rows > max_rows)
    refuse("That is {:.3g} rows, and the limit is {}. Lower --rollouts or --steps.", rows, max_rows);
  require_memory(48 * rows * static_cast<double>(states + inputs), "This simulation",
                 "Lower --rollouts or --steps.");
  if (!controller) return;
  if (!has_controller(*controller)) refuse("--gain: that design has no gain. {}", controller->reason);
  const Matrix& K = is_dynamic(*controller) ? controller->controller->D : controller->K;
  const ControllerStructure structure = structure_of(*controller);
  if (K.rows() != inputs || structure.measured > states ||
      (structure.measured < states && structure.rates.of.empty() && !is_dynamic(*controller))) {
    refuse("--gain is {} × {}, but the plant has {} inputs and {} states.", K.rows(), K.cols(), inputs,
           states);
  }
}

Model consensus_plant(Index states) {
  if (states < 1 || states > max_inputs)
    refuse("--size is {}, but must be from 1 to {}.", states, max_inputs);
  Matrix A = 1.01 * identity(states);
  for (Index i = 1; i < states; ++i) A(i, i - 1) = A(i - 1, i) = 0.01;
  return {A, identity(states), identity(states)};
}

Data simulate_linear(const Model& plant, const Experiment& experiment, Index hidden_states) {
  constexpr Index paper_steps = 5;
  const Index n = plant.A.rows();
  const Index m = plant.B.cols();
  const Index logged = n - hidden_states;
  experiment.check(logged, m, paper_steps);
  const Index steps = experiment.steps.value_or(paper_steps);
  const Matrix noise_root = plant.noise_cov.size() == 0 ? identity(n) : range_factor(plant.noise_cov);
  const Design law = experiment.controller.value_or(Design{.K = Matrix::Zero(m, logged)});

  Data data;
  for (Index i = 0; i < experiment.rollouts; ++i) {
    Random random(experiment.seed, Purpose::simulation, i);
    Controller controller(law);
    Rollout rollout{Matrix(steps + 1, logged), Matrix(steps + 1, m)};
    Vector x = Vector::Zero(n);
    for (Index t = 0; t <= steps; ++t) {
      const Vector u = experiment.step(controller, x.head(structure_of(law).measured)) +
                       experiment.excitation * random.normal(m, 1);
      if (!(x.norm() + u.norm() < 1e100))
        refuse("The plant diverges at step {}. Lower --steps, or give a stabilising --gain.", t);
      rollout.x.row(t) = x.head(logged);
      rollout.u.row(t) = u;
      x = product(plant.A, x) + product(plant.B, u) +
          product(noise_root, random.normal(noise_root.cols(), 1));
    }
    data.rollouts.push_back(std::move(rollout));
  }
  return data;
}

}  // namespace bayeslqr
