#include "control/spectral/memory_response.hpp"

#include <cmath>

namespace bayeslqr {

MemoryResponse::MemoryResponse(const Memory& memory)
    : outputs_(memory.layout.logged),
      offered_(memory.offered),
      poles_(memory.filter.A.diagonal()),
      from_inputs_(memory.filter.B.rowwise().sum()),
      from_outputs_(memory.injection.rowwise().sum()),
      through_(memory.filter.D.rowwise().sum()),
      state_signals_(poles_.size()),
      regressors_(outputs_ + memory.layout.inputs),
      slowest_pole_(poles_.maxCoeff()) {
  const auto& [A, B, C, D] = memory.filter;
  Index found = 0;
  for (Index i = 0; i < A.rows(); ++i) {
    if (memory.injection.row(i).cwiseAbs().maxCoeff(&found) > 0) state_signals_[i] = found;
    if (B.row(i).cwiseAbs().maxCoeff(&found) > 0) state_signals_[i] = outputs_ + found;
    for (Index j = 0; j < i; ++j) {
      if (A(i, j) == 0) continue;
      below_diagonal_.push_back({i, j, A(i, j)});
      state_signals_[i] = state_signals_[j];
    }
  }
  for (Index i = 0; i < C.rows(); ++i) {
    if (D.row(i).cwiseAbs().maxCoeff(&found) > 0) {
      regressors_[outputs_ + found].push_back(i);
    } else if (C.row(i).cwiseAbs().maxCoeff(&found) > 0) {
      regressors_[state_signals_[found]].push_back(i);
      read_.push_back({i, found, C(i, found)});
    }
  }
}

// Every signal is driven at once: (zI − A) ξ = B1 + zG1, by forward substitution.
MemoryResponse::Values MemoryResponse::at(const ComplexVector& z) const {
  Spectrum states(z.size(), poles_.size(), 1);
  ComplexVector per_gap;
  auto entry = below_diagonal_.begin();
  for (Index i = 0; i < poles_.size(); ++i) {
    states(i, 0) = from_inputs_(i) + from_outputs_(i) * z.array();
    for (; entry != below_diagonal_.end() && entry->row == i; ++entry)
      states(i, 0) += entry->value * states(entry->col, 0);
    if (i == 0 || poles_(i) != poles_(i - 1)) per_gap = reciprocals(z.array() - poles_(i));
    states(i, 0) *= per_gap.array();
  }
  Spectrum all(z.size(), through_);
  for (const auto& [row, col, value] : read_) all(row, 0) += value * states(col, 0);

  Values values{.offered = Spectrum(z.size(), offered_, outputs_)};
  const ComplexVector per_z = reciprocals(z);
  for (const Columns& own : regressors_) {
    Spectrum& responses = values.regressors.emplace_back(z.size(), std::ssize(own), 1);
    for (Index k = 0; k < responses.rows(); ++k) responses(k, 0) = all(own[k], 0) * per_z.array();
  }
  for (Index i = 0; i < offered_; ++i) values.offered(i, state_signals_[i]) = states(i, 0);
  return values;
}

// An all-pass section with the pole p has the group delay (1 − p²) / |e^{iω} − p|².
double MemoryResponse::turning_rate(double frequency) const {
  Vector rates = Vector::Zero(std::ssize(regressors_));
  const double cosine = std::cos(frequency);
  for (Index i = 0; i < poles_.size(); ++i) {
    const double p = poles_(i);
    rates(state_signals_[i]) += (1 - p * p) / (1 - 2 * p * cosine + p * p);
  }
  return rates.maxCoeff();
}

}  // namespace bayeslqr
