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
    read_.push_back({i, 0, 0});
    const bool reads_state = C.row(i).cwiseAbs().maxCoeff(&found) > 0;
    if (reads_state) read_.back() = {i, found, C(i, found)};
    if (D.row(i).cwiseAbs().maxCoeff(&found) > 0) {
      regressors_[outputs_ + found].push_back(i);
    } else if (reads_state) {
      regressors_[state_signals_[read_.back().col]].push_back(i);
    }
  }
}

// Every signal is driven at once: (zI − A) ξ/z = B1/z + G1, by forward substitution.
MemoryResponse::Values MemoryResponse::at(const ComplexVector& z, Index length) const {
  const auto split = [&](const ComplexVector& series) { return Vector(Spectrum(series).split(length)); };
  const Vector one = split(ComplexVector::Ones(z.size()));
  const Vector per_z = split(reciprocals(z));
  Matrix states(2 * length, poles_.size());
  Vector driven;
  Vector per_gap;
  auto entry = below_diagonal_.begin();
  for (Index i = 0; i < poles_.size(); ++i) {
    driven = from_inputs_(i) * per_z + from_outputs_(i) * one;
    for (; entry != below_diagonal_.end() && entry->row == i; ++entry)
      driven += entry->value * states.col(entry->col);
    if (i == 0 || poles_(i) != poles_(i - 1)) per_gap = split(reciprocals(z.array() - poles_(i)));
    const auto a = driven.head(length).array();
    const auto b = driven.tail(length).array();
    states.col(i).head(length) = a * per_gap.head(length).array() - b * per_gap.tail(length).array();
    states.col(i).tail(length) = a * per_gap.tail(length).array() + b * per_gap.head(length).array();
  }

  Values values{.offered = Spectrum(z.size(), offered_, outputs_)};
  for (const Columns& own : regressors_) {
    Matrix& responses = values.regressors.emplace_back(2 * length, std::ssize(own));
    for (Index k = 0; k < responses.cols(); ++k) {
      const auto& [row, state, weight] = read_[own[k]];
      responses.col(k) = through_(row) * per_z + weight * states.col(state);
    }
  }
  const Spectrum offered = Spectrum::joined(states.data(), length, z.size(), offered_, 1);
  for (Index i = 0; i < offered_; ++i) values.offered(i, state_signals_[i]) = offered(i, 0) * z.array();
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
