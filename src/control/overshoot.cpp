#include "control/overshoot.hpp"

namespace bayeslqr {

Vector overshoots(const Matrix& steps) {
  return (steps.colwise().maxCoeff() - steps.bottomRows(1).cwiseMax(1)).cwiseMax(0).transpose();
}

// A derivative of the measurement alone is one whose filter has already settled on the new set-point.
SetpointPath::SetpointPath(const Linearised& loops, const Matrix& K, Index first_filter, const Goals& goals)
    : seen(loops.seen.nodes(), loops.seen.rows(), loops.C.rows()), transform(loops.frequencies, 1.1) {
  const Index m = loops.C.rows();
  const PidForm& form = goals.form;
  ComplexVector lead = ComplexVector::Ones(seen.nodes());  // undoes the measurement's filter
  for (Index k = 0; form.filters_measurement && k < std::ssize(loops.frequencies); ++k)
    lead(k + 1) += *form.filter_time / goals.dt * (1.0 - std::polar(1.0, -loops.frequencies[k]));
  for (Index j = 0; j < m; ++j) {
    for (Index row = 0; row < seen.rows(); ++row) {
      seen(row, j) = loops.seen(row, j) * lead.array();
      if (row >= first_filter && !form.derivative_of_error) seen(row, j).setConstant(loops.seen(row, j)(1));
    }
  }
  inputs = Matrix(K.topRows(m)) * seen;
}

Matrix SetpointPath::steps(const LoopResponse& loop) const {
  const Spectrum T = loop.load * inputs;
  ComplexMatrix own(T.nodes() - 2, T.cols());
  for (Index j = 0; j < own.cols(); ++j) own.col(j) = T(j, j).segment(1, own.rows());
  return transform(own);
}

std::vector<double> overshoots_on_grid(const SpectralLoop& loop, const Batch& batch, const Matrix& K,
                                       Index first_filter, const Goals& goals) {
  const Linearised controller = loop.linearised(
      {batch.models, Selection::first(1), 1, loop.make_grid(loop.frequencies_for_steps(batch, K), 1)}, K);
  const SetpointPath path(controller, K, first_filter, goals);
  std::vector<double> found(batch.selection.size(), infinity);
  loop.for_each_response(batch, K, controller.frequencies, [&](Index i, const LoopResponse& response) {
    if (response.stable) found[i] = overshoots(path.steps(response)).maxCoeff();
  });
  return found;
}

}  // namespace bayeslqr
