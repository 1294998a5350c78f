#include "analysis/reference_response.hpp"

#include "control/overshoot.hpp"
#include "control/running_law.hpp"

namespace bayeslqr {

ReferenceResponse::ReferenceResponse(const ClosedLoop& closed, const ControlLaw& law, Columns measured,
                                     const ModelArray& plants)
    : measured_(std::ssize(measured)),
      frequencies_(closed.on_frequencies().frequencies_for_steps(
          {&plants, Selection::first(std::min(plants.size(), Index{20}))}, closed.K)),
      transform_(frequencies_, 1.06),
      z_(frequencies_.size()),
      loops_(plants.size()) {
  const Index nodes = z_.size();
  const Index m = closed.K.rows();
  for (Index k = 0; k < nodes; ++k) z_(k) = std::polar(1 - SpectralLoop::inset, frequencies_[k]);
  const Spectrum C = response(as_system(law), z_);
  to_load_ = Spectrum(nodes, identity(measured_ + m).bottomRows(m));
  for (Index j = 0; j < m; ++j) {
    for (Index i = 0; i < measured_; ++i) to_load_(j, i) = -C(j, i);
  }
  const Vector& input_units = closed.loop->input_scale();
  closed.on_frequencies().for_each_response(
      {&plants, Selection::first(plants.size())}, closed.K, frequencies_,
      [&](Index k, const LoopResponse& loop) {
        if (!loop.stable) return;
        Spectrum& both = loops_[k] = Spectrum(nodes, measured_ + m, m);
        for (Index j = 0; j < m; ++j) {
          for (Index i = 0; i < measured_; ++i)
            both(i, j) = closed.memory->units(measured[i]) / input_units(j) *
                         loop.load(measured[i], j).segment(1, nodes);
          for (Index i = 0; i < m; ++i)
            both(measured_ + i, j) =
                input_units(i) / input_units(j) * loop.sensitivity(i, j).segment(1, nodes);
        }
      });
  if (loops_[0].nodes() == 0) loops_.clear();
  std::erase_if(loops_, [](const Spectrum& loop) { return loop.nodes() == 0; });
}

// G = HS⁻¹.
ComplexMatrix ReferenceResponse::plant(Index draw, Index frequency) const {
  const Spectrum& loop = loops_[draw];
  const ComplexMatrix both = ComplexMatrix::NullaryExpr(
      loop.cols(), loop.rows(), [&](Index j, Index i) { return loop(i, j)(frequency); });
  return complex_least_squares(both.rightCols(loop.cols()), both.leftCols(measured_)).transpose();
}

ComplexMatrix ReferenceResponse::transfer(const Reference& reference, Index j, Index signal,
                                          Index count) const {
  Spectrum path(z_.size(), reference.steady.col(j));
  if (reference.A.size() > 0) {
    path += response({reference.A, reference.B.col(j), reference.C, Matrix::Zero(path.rows(), 1)}, z_)
                .weighted(z_.array() - 1);
  }
  const Spectrum load = to_load_ * path;
  ComplexMatrix found = ComplexMatrix::Zero(z_.size(), std::min(count, plants()));
  for (Index k = 0; k < found.cols(); ++k) {
    for (Index i = 0; i < load.rows(); ++i) found.col(k).array() += loops_[k](signal, i) * load(i, 0);
  }
  return found;
}

ComplexMatrix ReferenceResponse::load_transfer(Index input, Index signal) const {
  ComplexMatrix found(z_.size(), plants());
  for (Index k = 0; k < found.cols(); ++k) found.col(k) = loops_[k](signal, input);
  return found;
}

Matrix simulated_step(const ClosedLoop& closed, const std::shared_ptr<const Realisation>& law,
                      const Columns& measured, const ModelArray& plants, Index draw, Index j, double size,
                      const Vector& steps) {
  const Model plant = closed.model(plants, draw);
  const Index r = std::ssize(measured);
  RunningLaw running(law);
  running.aim_at(law->r0 + size * Vector::Unit(law->r0.size(), j));
  Matrix found(steps.size(), r + law->u0.size());
  Vector state = Vector::Zero(plant.A.rows());
  for (Index t = 0, row = 0; row < steps.size(); ++t) {
    const Vector y = state(measured);
    const Vector u = running.step(law->x0.head(r) + y) - law->u0;
    if (static_cast<double>(t) == steps(row)) found.row(row++) << y.transpose(), u.transpose();
    state = product(plant.A, state) + product(plant.B, u);
  }
  return found;
}

StepFigures figures_of(const Vector& times, const Vector& response) {
  constexpr double band = 0.02;
  const Index n = response.size();
  const double last = response(n - 1);
  const Vector share = response / last;
  const auto crossing = [&](Index k, double level) {
    return k == 0 ? 0 : std::lerp(times(k - 1), times(k), (level - share(k - 1)) / (share(k) - share(k - 1)));
  };
  const auto reaches = [&](double level) {
    return crossing(std::ranges::find_if(share, [&](double value) { return value >= level; }) - share.begin(),
                    level);
  };
  StepFigures figures{.overshoot = overshoots(response)(0)};
  if (!(last > band) || !share.allFinite()) return figures;
  Index settled = n - 1;
  while (settled > 0 && std::abs(share(settled - 1) - 1) <= band) --settled;
  figures.rise_time = reaches(0.9) - reaches(0.1);
  figures.settling_time = crossing(settled, settled > 0 && share(settled - 1) > 1 ? 1 + band : 1 - band);
  return figures;
}

}  // namespace bayeslqr
