// A controller closed around a batch of models that share one memory. The controller is a known system that
// senses x, and a gain on that: u = −Kx. All of it is in scaled units.
#pragma once

#include <vector>

#include "control/spectral/spectral_loop.hpp"
#include "control/state_space.hpp"

namespace bayeslqr {

class Loop {
 public:
  /// `sensing` is in the user's units, from the states that the memory offers.
  Loop(const Memory& memory, const StateSpace& sensing, const Service& service = {});

  /// The same with a controller that has states of its own, in scaled units.
  [[nodiscard]] Loop with_dynamics(const Dynamics& dynamics) const;

  /// Null where Lyapunov equations serve: for plain lags and a static gain, with nothing more in the service.
  [[nodiscard]] const SpectralLoop* spectral() const { return on_grid_ ? &spectral_ : nullptr; }

  /// Which models a scaled gain stabilises.
  [[nodiscard]] BatchResult screen(const ModelArray& models, const Selection& selection,
                                   const Matrix& K) const;

  [[nodiscard]] Matrix zero_gain() const { return Matrix::Zero(row_scale_.size(), column_scale_.size()); }
  [[nodiscard]] Index size() const { return open_.known.rows(); }
  [[nodiscard]] Index inputs() const { return input_scale_.size(); }
  [[nodiscard]] Index gain_states() const { return state_scale_.size(); }
  [[nodiscard]] bool sees_whole_state() const { return !on_grid_ && gain_states() == size(); }

  /// x[t] is seen() times the loop's state, which starts with y[t].
  [[nodiscard]] const Matrix& seen() const { return paths_.front().seen; }

  /// The loop under a static scaled gain, without its cost and its service.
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
  [[nodiscard]] const Vector& input_scale() const { return input_scale_; }

 private:
  /// The regressors from `row` on hold −K · seen · state.
  struct Path {
    Index row;
    Matrix seen;
  };

  Loop(const Memory& memory, const ScaledSystem& sensing, const Service& service);

  void keep_whole_memory(const Memory& memory, const StateSpace& sensing);
  void fold_delay_line(const Memory& memory, const StateSpace& sensing);

  Feedback open_;
  std::vector<Path> paths_;
  Matrix through_;  // how u[t] enters z, and
  Matrix drive_;    // the next state, where the memory is kept whole
  Vector state_scale_;
  Vector input_scale_;
  Vector row_scale_;  // of the gain
  Vector column_scale_;
  SpectralLoop spectral_;
  bool on_grid_;
};

}  // namespace bayeslqr
