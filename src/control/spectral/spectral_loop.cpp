#include "control/spectral/spectral_loop.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <tuple>
#include <utility>

#include "control/spectral/sweep.hpp"
#include "linalg/product.hpp"
#include "support/numbers.hpp"
#include "support/parallel.hpp"

namespace bayeslqr {
namespace {

using std::numbers::pi;

constexpr double narrowest = 1e-9;  // a segment that is not split again
constexpr int max_refinements = 14;
constexpr Index most_nodes = 40'000;

// Tolerances on SweepResult::bend and turn.
constexpr double decided = 0.3;      // the chord is on the right side of 0, with a factor of 3 to spare
constexpr double probe_bend = 0.04;  // for a few models, so that nearly all the others are decided at once
constexpr double cost_bend = 0.15;   // for every model in a cost
constexpr double cost_turn = 0.4;    // for the probes: the quadrature's error is about a sixth of its square
constexpr double outgrown = 3;       // times these, a grid is too coarse to go on with
constexpr Index probes = 2;
constexpr Index most_dense_entries = 600;  // of a gain with a dense Gauss–Newton matrix

Columns first_of(const Columns& models, Index count) {
  return {models.begin(), models.begin() + std::min(count, std::ssize(models))};
}

double radius_of(const SweepResult& result) {
  const double distance = std::clamp(std::isnan(result.margin) ? 1 : result.margin, 1e-12, 1.0);
  return std::exp(result.stable ? -distance : distance);
}

/// L and V are those of differentiate().
Spectrum adjoint_of_L(const Spectrum& V, const Matrix& K, Index inputs) {
  return Spectrum(V.nodes(), identity(inputs))
      .above((Matrix(-K.topRightCorner(inputs, V.rows())) * V).adjoint());
}

}  // namespace

struct FrequencyGrid {
  std::vector<double> frequencies;  // from 0 to π, without the two mirrored nodes
  double discount;
  Index nodes;
  Index length;
  ComplexVector z;
  Vector step;
  std::vector<Matrix> regressors;  // for each signal: a series for each alias, by its regressors
  Spectrum filtered;               // from y to x
  ComplexVector chi;               // of the measurement filter
  Matrix actuators;                // a series for each alias, by whole delays from the least
  Vector load_shape;
  Vector noise_shape;
};

struct SpectralLoop::Closed {
  Resolvent own;
  Spectrum seen;  // from y to [x(fed); s]
  Spectrum C;
  ComplexVector chi;
};

struct SpectralLoop::Swept {
  std::vector<SweepResult> results;
  Vector bend;  // squared, for each segment
  Vector turn;
  Vector sums;
};

SpectralLoop::SpectralLoop(const Memory& memory, const StateSpace& filter, OperatingConditions conditions)
    : Loop(memory, filter),
      memory_(std::make_shared<MemoryResponse>(memory)),
      feedthrough_(product(filter_.D, memory.injection.topRows(memory.offered))),
      conditions_(std::move(conditions)),
      drift_(conditions_.step ? std::nullopt : memory.drift),
      dynamics_{range(0, filter.D.rows()), {}, Matrix(0, filter.D.rows()), {}} {
  if (conditions_.load.size() > 0) conditions_.load.array() /= input_scale().array();
  // A variance sums over every sample of the log, and a step's cost only over the controller's steps.
  if (conditions_.step)
    conditions_.load /= std::sqrt((1 - conditions_.load_pole * conditions_.load_pole) *
                                  static_cast<double>(conditions_.period));
}

std::shared_ptr<SpectralLoop> SpectralLoop::with_dynamics(Dynamics dynamics) const {
  auto other = std::make_shared<SpectralLoop>(*this);
  other->dynamics_ = std::move(dynamics);
  return other;
}

// No term of the model turns by more than a right angle in a step, so f has no feature between nodes.
std::vector<double> SpectralLoop::first_frequencies(Depth depth, double fineness) const {
  const auto period = static_cast<double>(conditions_.period);
  const double slowest = period * (1 - memory_->slowest_pole());
  // The spectra of the load and the drift are no part of f, so nothing refines the grid for them later.
  const bool follows_load = conditions_.load_pole > 0 && (depth >= Depth::cost || !conditions_.step);
  const double load_width = period * std::min(follows_load ? 1 - conditions_.load_pole : infinity,
                                              drift_ && depth >= Depth::cost ? 1 - drift_->pole : infinity);
  const double others = 4 + static_cast<double>(dynamics_.A.rows()) + conditions_.most_delay / period;
  std::vector<double> frequencies{0};
  while (frequencies.back() < pi) {
    const double at = frequencies.back();
    const double step = std::min({pi / 2 / (memory_->turning_rate(at / period) / period + others),
                                  0.5 * (at + slowest), 0.3 / fineness * (at + load_width)});
    const double end = at < included_ ? std::min(included_, pi) : pi;
    frequencies.push_back(at + 1.5 * step < end ? at + step : end);
  }
  return frequencies;
}

GridPointer SpectralLoop::make_grid(std::vector<double> frequencies, double discount) const {
  const Index nodes = std::ssize(frequencies) + 2;
  const Index length = sweep_length(nodes);
  Vector angles(nodes);
  angles << -frequencies[1], Vector::Map(frequencies.data(), nodes - 2), 2 * pi - frequencies[nodes - 4];
  Grid grid{std::move(frequencies), discount, nodes, length, ComplexVector(nodes), Vector::Ones(length)};
  grid.step.head(nodes - 1) = angles.tail(nodes - 1) - angles.head(nodes - 1);
  const double radius = (1 - inset) / discount;
  for (Index k = 0; k < nodes; ++k) grid.z(k) = std::polar(radius, angles(k));

  const Index period = conditions_.period;
  const auto least_delay = static_cast<Index>(conditions_.least_delay);
  const bool has_actuator = conditions_.most_delay > 0 || period > 1;
  grid.actuators.resize(2 * length * period,
                        has_actuator ? static_cast<Index>(conditions_.most_delay) - least_delay + 2 : 0);
  grid.load_shape.setZero(length * period);
  grid.noise_shape.setZero(drift_ ? length * period : 0);
  Spectrum offered;
  for (Index alias = 0; alias < period; ++alias) {
    ComplexVector z = grid.z;
    for (Index k = 0; period > 1 && k < nodes; ++k)
      z(k) = std::polar(std::pow(radius, 1.0 / period), (angles(k) + 2 * pi * alias) / period);
    MemoryResponse::Values values = memory_->at(z, length);
    if (alias == 0) grid.regressors = std::move(values.regressors);
    for (std::size_t j = 0; j < grid.regressors.size() && alias > 0; ++j) {
      if (alias == 1) grid.regressors[j].conservativeResize(2 * length * period, Eigen::NoChange);
      grid.regressors[j].middleRows(2 * length * alias, 2 * length) = values.regressors[j];
    }
    offered = std::move(values.offered);  // a slower controller reads only y, which is the same at each alias
    const double pole = conditions_.load_pole;
    grid.load_shape.segment(alias * length, nodes) = (1 - pole * pole) / (z.array() - pole).abs2();
    if (drift_)
      grid.noise_shape.segment(alias * length, nodes) =
          z.unaryExpr([&](std::complex<double> at) { return drift_->power_at(at); });
    if (!has_actuator) continue;

    const ComplexVector per_z = reciprocals(z);
    Spectrum held(nodes, 1, 1);
    for (Index t = 0; t < period; ++t) held(0, 0) = held(0, 0) * per_z.array() + 1.0 / period;
    for (Index delay = 0; delay < least_delay + grid.actuators.cols(); ++delay, held(0, 0) *= per_z.array()) {
      if (delay >= least_delay)
        grid.actuators.block(2 * length * alias, delay - least_delay, 2 * length, 1) = held.split(length);
    }
  }
  const Resolvent filters(filter_.A, grid.z);
  grid.filtered = filter_.C * (filters * (filter_.B * offered));
  grid.filtered += filter_.D * offered;
  grid.chi = filters.characteristic();
  return std::make_shared<const Grid>(std::move(grid));
}

SpectralLoop::Closed SpectralLoop::close(const Grid& grid, const Matrix& K) const {
  const auto& [fed, A, B, steered] = dynamics_;
  const Matrix change = product(steered, K.bottomRows(steered.cols()));
  Closed closed{.own = {A - change.rightCols(A.cols()), grid.z},
                .seen = Matrix(identity(grid.filtered.rows())(fed, Eigen::indexing::all)) * grid.filtered};
  if (A.size() > 0)
    closed.seen = closed.seen.above(closed.own * (Matrix(B - change.leftCols(B.cols())) * closed.seen));
  closed.C = Matrix(-K.topRows(memory_->inputs())) * closed.seen;
  closed.chi = grid.chi.cwiseProduct(closed.own.characteristic());
  return closed;
}

SpectralLoop::Swept SpectralLoop::sweep_all(const Grid& grid, const Closed& closed, const Spectrum& W,
                                            const ModelArray& models, const Selection& selection, Depth depth,
                                            const Visit& visit) const {
  const Index r = memory_->outputs();
  const Index m = memory_->inputs();
  const Index length = grid.length;
  const Index series = 2 * length;
  const Index span = series * conditions_.period;
  const Matrix C = closed.C.split(length);
  const Matrix chi = Spectrum(closed.chi).split(length);
  const Matrix weight = W.split(length);
  const Vector load = conditions_.load.cwiseAbs2();
  const Matrix no_noise = Matrix::Zero(r, conditions_.step ? r : 0);
  const SweepProblem problem{depth,
                             r,
                             m,
                             grid.nodes,
                             length,
                             conditions_.period,
                             grid.step.data(),
                             C.data(),
                             chi.data(),
                             weight.data(),
                             load.size() > 0 ? grid.load_shape.data() : nullptr,
                             load.data(),
                             drift_ ? grid.noise_shape.data() : nullptr,
                             static_cast<bool>(visit),
                             closed.C.is_diagonal()};

  // A block's responses stay in the second cache, or else are as large as the regressors' that they are made
  // from. Tasks depend on the problem alone, so threads change no sum.
  const Index columns = std::max<Index>(24'000 / span, models.regressors() * 3 / 4) / (r * (r + m));
  const Index block = std::clamp<Index>(columns / 4 * 4, r > 4 ? 1 : 4, 32);
  const Index count = selection.size();
  const Index tasks =
      std::clamp<Index>(count * span * r * (r + m) / 40'000, 1,
                        std::clamp<Index>(count / block / 2 * 2, std::min<Index>(count, 2), 16));
  const Index sums_size = depth >= Depth::gradient ? series * (r * r + 2 * r * m + 2 + m * m) : 0;
  Matrix sums = Matrix::Zero(series + sums_size, tasks);
  Swept swept{.results = std::vector<SweepResult>(count)};
  parallel_for(tasks, [&](Index task) {
    double* const own = sums.col(task).data();
    SweepSums into{.bend = own, .turn = own + length};
    if (sums_size > 0) {
      into.Y = own + series;
      into.slope = into.Y + series * r * r;
      into.phase = into.slope + series * r * m;
      into.density = into.phase + series;
      into.H = into.density + series;
      into.HWH = into.H + series * r * m;
    }
    Vector scratch = Vector::Ones(sweep_scratch(r, m, length));
    Matrix plants(span, r * block * (r + m));
    Matrix coefficients(models.regressors(), r * block);
    Vector actuator;
    for (Index first = task * count / tasks, end = (task + 1) * count / tasks; first < end; first += block) {
      const Index size = std::min(block, end - first);
      for (Index j = 0; j < r + m; ++j) {
        const Columns& rows = memory_->regressors_of(j);
        for (Index k = 0; k < size; ++k) {
          const auto theta = models.theta(selection.models[first + k]);
          for (Index i = 0; i < r; ++i) {
            for (Index term = 0; term < std::ssize(rows); ++term)
              coefficients(term, k * r + i) = theta(i, rows[term]);
          }
        }
        multiply_strided({strided(grid.regressors[j]), strided(coefficients),
                          plants.col(j * r * block).data(), span, span, std::ssize(rows), r * size});
      }
      for (Index k = 0; k < size; ++k) {
        const Index model = selection.models[first + k];
        if (grid.actuators.size() > 0) {
          // A part of a sample shares the input between two samples.
          const double delay = models.delay(model) - std::floor(conditions_.least_delay);
          const auto whole = static_cast<Index>(delay);
          actuator = grid.actuators.col(whole) +
                     (delay - whole) * (grid.actuators.col(whole + 1) - grid.actuators.col(whole));
        }
        swept.results[first + k] = sweep(
            problem,
            {plants.col(k * r).data(), r * block * conditions_.period, actuator.data(),
             conditions_.step ? no_noise.data() : models.noise(model).data(), selection.weights[first + k]},
            into, scratch.data());
        if (!visit) continue;
        Spectrum H = Spectrum::joined(scratch.data() + series, length, grid.nodes, r, m);
        Spectrum sensitivity = closed.C * H;
        for (Index j = 0; j < m; ++j) sensitivity(j, j) += 1;
        // A cascade may integrate twice. At frequency 0, S is then only rounding, which C would magnify.
        if (!readings_.empty() && std::abs(sensitivity(0, 0)(1)) < 1e-6) sensitivity(0, 0)(1) = 0;
        Spectrum at_readings = readings_.empty() ? Spectrum() : H * closed.C;
        for (Index i = 0; i < at_readings.rows(); ++i) at_readings(i, i) += 1;
        visit(first + k, {swept.results[first + k].stable,
                          Spectrum::joined(scratch.data(), length, grid.nodes, 1, 1)(0, 0), std::move(H),
                          std::move(sensitivity), std::move(at_readings)});
      }
    }
  });
  swept.bend = sums.topRows(length).rowwise().maxCoeff();
  swept.turn = sums.middleRows(length, length).rowwise().maxCoeff();
  swept.sums = Vector::Zero(sums_size);
  for (Index task = 0; task < tasks; ++task) swept.sums += sums.col(task).tail(sums_size);
  return swept;
}

std::vector<double> SpectralLoop::settle(GridPointer& grid, const ModelArray& models, const Columns& wanted,
                                         const Matrix& K, Tolerance tolerance) const {
  std::vector<double> radii(wanted.size());
  Columns open = range(0, std::ssize(wanted));
  for (int round = 0; !open.empty(); ++round) {
    Columns numbers;
    for (const Index i : open) numbers.push_back(wanted[i]);
    const Swept swept =
        sweep_all(*grid, close(*grid, K), {}, models, Selection::of(std::move(numbers)), Depth::stability);
    Columns still_open;
    for (std::size_t k = 0; k < open.size(); ++k) {
      const SweepResult& result = swept.results[k];
      radii[open[k]] = radius_of(result);
      if (result.bend > tolerance.bend || result.turn > tolerance.turn) still_open.push_back(open[k]);
    }
    open = std::move(still_open);
    if (open.empty() || round == max_refinements || grid->nodes > most_nodes) break;

    // Bend falls with the square of a segment's width, and turn with the width.
    std::vector<double> finer{0};
    for (Index k = 1; k < grid->nodes - 2; ++k) {
      const double excess = std::max(std::sqrt(std::sqrt(swept.bend(k)) / tolerance.bend),
                                     std::sqrt(swept.turn(k)) / tolerance.turn);
      const int parts = excess > 1 && grid->step(k) > narrowest
                            ? static_cast<int>(std::ceil(std::min(1.1 * excess, 4.0)))
                            : 1;
      for (int part = 1; part < parts; ++part)
        finer.push_back(grid->frequencies[k - 1] + grid->step(k) * part / parts);
      finer.push_back(grid->frequencies[k]);
    }
    if (finer.size() == grid->frequencies.size()) break;
    grid = make_grid(std::move(finer), grid->discount);
  }
  return radii;
}

BatchResult SpectralLoop::screen(const Batch& batch, const Matrix& K) const {
  constexpr Index probed_from = 64;  // models
  const auto& [models, selection, discount, fixed] = batch;
  BatchResult result;
  if (fixed) {
    result.radius = evaluate(batch, K, {}, Depth::stability).radii;
  } else {
    GridPointer grid = make_grid(first_frequencies(Depth::stability), discount);
    if (selection.size() >= probed_from)
      settle(grid, *models, first_of(selection.models, 2 * probes), K, {2 * probe_bend, infinity});
    result.radius = settle(grid, *models, selection.models, K, {decided, infinity});
  }
  result.unstable = std::ranges::count_if(result.radius, [](double radius) { return radius >= 1; });
  return result;
}

GridPointer SpectralLoop::grid_for(const Batch& batch, const Matrix& K, double fineness) const {
  const auto& [models, selection, discount, coarser] = batch;
  GridPointer grid = coarser ? coarser : make_grid(first_frequencies(Depth::cost, fineness), discount);
  const double square = fineness * fineness;
  settle(grid, *models, first_of(selection.models, probes), K, {probe_bend / square, cost_turn / fineness});
  settle(grid, *models, selection.models, K, {cost_bend / square, infinity});
  return grid;
}

CostValue SpectralLoop::evaluate(const Batch& batch, const Matrix& K, const QuadraticCost& cost,
                                 Depth depth) const {
  const GridPointer grid = batch.grid ? batch.grid : grid_for(batch, K, 1);
  const Closed closed = close(*grid, K);
  Spectrum W;
  if (depth >= Depth::cost) {
    W = grid->filtered.adjoint() * (cost.weights.Q * grid->filtered);
    W += closed.C.adjoint() * (cost.weights.R * closed.C);
  }
  const Swept swept = sweep_all(*grid, closed, W, *batch.models, batch.selection, depth);
  BatchResult all;
  bool coarse = false;
  for (const SweepResult& result : swept.results) {
    const bool is_probe = std::ssize(all.cost) < probes;
    coarse = coarse || result.bend > outgrown * cost_bend || (is_probe && result.turn > outgrown * cost_turn);
    all.radius.push_back(radius_of(result));
    all.cost.push_back(result.cost);
    all.unstable += result.stable ? 0 : 1;
  }
  CostValue value = mean_of(all, batch.selection);
  value.coarse = coarse;
  if (depth >= Depth::gradient && value.stable())
    differentiate(*grid, closed, swept, K, cost.weights.R, value);
  return value;
}

double SpectralLoop::avoidable(const Batch& batch, const Weights& weights, double cost) const {
  constexpr double least_share = 0.05;
  if (conditions_.step) return cost;
  const Matrix weight = congruence(feedthrough_, weights.Q);
  const auto& [numbers, shares] = batch.selection;
  double fixed = 0;
  for (std::size_t i = 0; i < numbers.size(); ++i)
    fixed += shares[i] * weight.cwiseProduct(batch.models->noise(numbers[i])).sum();
  return std::max(cost - fixed, least_share * cost);
}

std::vector<double> SpectralLoop::frequencies_for(const Batch& batch, const Matrix& K, int parts) const {
  const GridPointer first =
      batch.grid ? batch.grid : make_grid(first_frequencies(Depth::stability), batch.discount);
  const std::vector<double> coarse =
      grid_for({batch.models, batch.selection, batch.discount, first}, K, 1)->frequencies;
  std::vector<double> fine{0};
  for (std::size_t k = 1; k < coarse.size(); ++k) {
    for (int part = 1; part <= parts; ++part)
      fine.push_back(std::lerp(coarse[k - 1], coarse[k], 1.0 * part / parts));
  }
  return fine;
}

std::vector<LoopResponse> SpectralLoop::responses(const Batch& batch, const Matrix& K,
                                                  const std::vector<double>& frequencies) const {
  return linearised({batch.models, batch.selection, 1, make_grid(frequencies, 1)}, K).loops;
}

void SpectralLoop::for_each_response(const Batch& batch, const Matrix& K,
                                     const std::vector<double>& frequencies, const Visit& visit) const {
  const GridPointer grid = make_grid(frequencies, 1);
  std::ignore =
      sweep_all(*grid, close(*grid, K), {}, *batch.models, batch.selection, Depth::stability, visit);
}

Linearised SpectralLoop::linearised(const Batch& batch, const Matrix& K) const {
  const GridPointer grid = batch.grid ? batch.grid : grid_for(batch, K, 1);
  Closed closed = close(*grid, K);
  std::vector<LoopResponse> loops(batch.selection.size());
  std::ignore = sweep_all(*grid, closed, {}, *batch.models, batch.selection, Depth::stability,
                          [&](Index i, LoopResponse loop) { loops[i] = std::move(loop); });
  const Spectrum V = closed.own * Spectrum(grid->nodes, dynamics_.steered);
  return {grid->frequencies, std::move(closed.C), adjoint_of_L(V, K, inputs()).adjoint(),
          std::move(closed.seen), std::move(loops)};
}

// Such a delay shares the input between two samples, which hides a response at ω = π. For a double
// integrator, that response is up to 0.35 of the one at π/2. A slower frequency stands in at a resonance.
bool SpectralLoop::rests_on_whole_samples(const ModelArray& models, const Matrix& K) const {
  constexpr double hidden = 0.35;
  if (conditions_.period > 1 || conditions_.most_delay == std::floor(conditions_.least_delay)) return false;
  const GridPointer grid = make_grid({0, pi / 3, pi / 2, pi}, 1);
  const Spectrum C = close(*grid, K).C;
  ModelArray whole = models.chosen({0});
  whole.delay(0) = std::floor(conditions_.least_delay);
  const Spectrum G = linearised({&whole, Selection::first(1), 1, grid}, 0 * K).loops[0].load;
  return std::ranges::any_of(range(0, C.rows()), [&](Index j) {
    double gain = 0;
    for (Index i = 0; i < C.cols(); ++i)
      gain += std::abs(C(j, i)(4)) * G(i, j).segment(2, 2).abs().minCoeff();
    return hidden * gain > 1;
  });
}

// With V = (zI − A)⁻¹ steered and L = [I, −K_us V], the controller changes by dC = −L dK seen, and log χ by
// tr dK_vs V. White noise added to u costs E = H*WH + RCH + (RCH)* + R at each frequency.
void SpectralLoop::differentiate(const Grid& grid, const Closed& closed, const Swept& swept, const Matrix& K,
                                 const Matrix& R, CostValue& value) const {
  const Index r = memory_->outputs();
  const Index m = memory_->inputs();
  const Index nodes = grid.nodes;
  const Index order = dynamics_.A.rows();
  const double* next = swept.sums.data();
  const auto take = [&](Index rows, Index cols) {
    Spectrum sum = Spectrum::joined(std::exchange(next, next + 2 * grid.length * rows * cols), grid.length,
                                    nodes, rows, cols);
    for (Index k = 0; k < rows * cols; ++k) sum(k, 0)(nodes - 1) = 0;
    return sum;
  };
  const Spectrum Y = take(r, r);
  Spectrum slope = take(r, m);
  const Spectrum phase = take(1, 1);
  const ComplexVector per_density =
      take(1, 1)(0, 0).real().max(1e-300).inverse().cast<std::complex<double>>();
  const Spectrum H = take(r, m).weighted(per_density);
  Spectrum E = take(m, m).weighted(per_density);

  const Spectrum RC = R * closed.C;
  slope += Y * (Matrix(2 * identity(m)) * RC).adjoint();
  const Spectrum RCH = RC * H;
  ((E += RCH) += RCH.adjoint()) += Spectrum(nodes, R);
  const Spectrum V = closed.own * Spectrum(nodes, dynamics_.steered);
  const Spectrum L_adjoint = adjoint_of_L(V, K, m);
  value.gradient = -L_adjoint.sum_times_adjoint(closed.seen * slope);
  value.gradient.bottomRightCorner(V.cols(), order) += V.weighted(phase(0, 0)).sum().transpose();

  const Spectrum LE = L_adjoint * E;
  const Spectrum seen_Y = closed.seen * Y;
  ComplexVector widths = ComplexVector::Zero(nodes);
  for (Index k = 1; k < nodes - 1; ++k)
    widths(k) = ((k > 1 ? grid.step(k - 1) : 0) + (k < nodes - 2 ? grid.step(k) : 0)) / (2 * pi);
  value.input_weight = symmetrised(LE.weighted(widths).sum_times_adjoint(L_adjoint));
  value.covariance = symmetrised(seen_Y.sum_times_adjoint(closed.seen));
  if (K.size() > most_dense_entries) return;

  // 2 Re Σ conj(seen Y seen*) ⊗ L*EL. The products of a real part with an imaginary one are antisymmetric.
  const Matrix pairs =
      product((LE * L_adjoint.adjoint()).folded().transpose(), (seen_Y * closed.seen.adjoint()).folded());
  const Index rows = K.rows();
  Matrix half(K.size(), K.size());
  for (Index pair = 0; pair < pairs.cols(); ++pair) {
    half.block(pair % K.cols() * rows, pair / K.cols() * rows, rows, rows) =
        Eigen::Map<const Matrix>(pairs.col(pair).data(), rows, rows);
  }
  value.gauss_newton = half + half.transpose();
}

}  // namespace bayeslqr
