// A family of controllers, as a map from parameters θ to the scaled gain K of a loop. The optimiser moves θ.
#pragma once

#include <functional>

#include "control/diagram/diagram.hpp"
#include "control/loop.hpp"

namespace bayeslqr {

/// A θ that is computed only if it is needed. It may turn out empty.
using LazyStart = std::function<Matrix()>;

/// θ may have any shape.
class Parametrisation {
 public:
  Parametrisation(std::shared_ptr<const Loop> loop, std::vector<LazyStart> starts)
      : loop_(std::move(loop)), starts_(std::move(starts)) {}
  virtual ~Parametrisation() = default;

  [[nodiscard]] const Loop& loop() const { return *loop_; }

  /// The values of θ to search from, with the most promising first.
  [[nodiscard]] const std::vector<LazyStart>& starts() const { return starts_; }
  void add_start(LazyStart start) { starts_.push_back(std::move(start)); }

  [[nodiscard]] virtual Matrix gain(const Matrix& theta) const = 0;

  /// Which of some models θ stabilises.
  [[nodiscard]] BatchResult screen(const ModelArray& models, Columns which, const Matrix& theta) const {
    return loop_->screen({&models, Selection::of(std::move(which))}, gain(theta));
  }

  /// ∂ vec K / ∂ vec θ, where vec stacks the columns.
  [[nodiscard]] virtual Matrix jacobian(const Matrix& theta) const = 0;

  /// Whether K is θ itself, so that the chain rule can be skipped.
  [[nodiscard]] virtual bool is_identity() const { return false; }

  /// Times the cost, it is added to the diagonal of the Gauss–Newton matrix, as in Levenberg–Marquardt.
  [[nodiscard]] virtual double damping() const { return 0; }

  /// The controller itself. Only a family with a goal in time needs it.
  [[nodiscard]] virtual Diagram law(const Matrix& /*theta*/) const { return {}; }

  /// A column p for each rule p'θ ≤ 0 that its controllers should keep, unless that costs much.
  [[nodiscard]] virtual Matrix preferences() const { return {}; }
  /// A column [p; b] for each rule p'θ ≤ b that they must keep.
  [[nodiscard]] virtual Matrix bounds() const { return {}; }

 protected:
  std::shared_ptr<const Loop> loop_;
  std::vector<LazyStart> starts_;
};

/// Every entry of the gain is free.
class FullGain : public Parametrisation {
 public:
  using Parametrisation::Parametrisation;

  Matrix gain(const Matrix& theta) const final { return theta; }
  Matrix jacobian(const Matrix& theta) const final { return Matrix::Identity(theta.size(), theta.size()); }
  bool is_identity() const final { return true; }
};

}  // namespace bayeslqr
