// A controller closed around a batch of models that share one memory. The controller is a known system that
// senses x, and a gain on that: u = −Kx. All of it is in scaled units.
#pragma once

#include <vector>

#include "control/memory.hpp"

namespace bayeslqr {

/// The cost is the mean of x'Qx + u'Ru. Both are symmetric, Q ⪰ 0 and R ≻ 0.
struct Weights {
  Matrix Q;
  Matrix R;
};

class Loop {
 public:
  /// `sensing` is in the user's units, from the states that the memory offers.
  Loop(const Memory& memory, const StateSpace& sensing);

  [[nodiscard]] Index size() const { return open_.known.rows(); }
  [[nodiscard]] Index inputs() const { return input_scale_.size(); }
  [[nodiscard]] Index gain_states() const { return state_scale_.size(); }
  [[nodiscard]] bool sees_whole_state() const { return gain_states() == size(); }

  /// x[t] is seen() times the loop's state, which starts with y[t].
  [[nodiscard]] const Matrix& seen() const { return paths_.front().seen; }

  /// The loop under a scaled gain, without its cost.
  [[nodiscard]] Feedback close(const Matrix& K) const;

  /// What a scaled gain adds to Feedback::Z, which is linear in it, and the adjoint of that map.
  [[nodiscard]] Matrix steer(const Matrix& K) const;
  [[nodiscard]] Matrix steer_adjoint(const Matrix& steered_rows) const;

  /// The sum of Θ's input blocks over the lags.
  [[nodiscard]] Matrix input_effect(const Matrix& theta) const;

  // Between the user's units and the loop's. Costs are the same in both.
  [[nodiscard]] Matrix scaled(const Matrix& K) const;
  [[nodiscard]] Matrix unscaled(const Matrix& K) const;
  [[nodiscard]] Weights scaled(const Weights& weights) const;
  [[nodiscard]] const Vector& state_scale() const { return state_scale_; }

 private:
  /// The regressors from `row` on hold −K · seen · state.
  struct Path {
    Index row;
    Matrix seen;
  };

  void keep_whole_memory(const Memory& memory, const StateSpace& sensing);
  void fold_delay_line(const Memory& memory, const StateSpace& sensing);

  Feedback open_;
  std::vector<Path> paths_;
  Matrix through_;  // how u[t] enters z, and
  Matrix drive_;    // the next state, where the memory is kept whole
  Vector state_scale_;
  Vector input_scale_;
};

}  // namespace bayeslqr
