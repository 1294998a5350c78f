// The blocks between the feedback and the plant's inputs.
#pragma once

#include <string_view>

#include "control/diagram/diagram.hpp"
#include "control/input_nonlinearity.hpp"

namespace bayeslqr {

/// Adds the path's input, and then the inverse of any friction and dead zone, which u0 must leave out.
class FeedForward final : public Block {
 public:
  explicit FeedForward(const std::optional<InputNonlinearity>& inverse = {})
      : Block({{"feedback"}}, "wanted"), inverse(inverse.value_or(InputNonlinearity(0, 0))) {}

  void send(Program& program, const Diagram& diagram) const override;
  void update(Program& program, const Diagram& diagram) const override;
  void take_over(Program& program, const Diagram& diagram) const override;

  InputNonlinearity inverse;

 private:
  [[nodiscard]] Expression speed_at_rest(Program& program) const;
};

/// u = clip(wanted).
class LimitBlock final : public Block {
 public:
  LimitBlock() : Block({{"wanted"}}, "u") {}
  /// Each limit is empty, one value for all the inputs, or one for each. Throws InputError unless they hold
  /// u0.
  LimitBlock(const Diagram& diagram, const Vector& least, const Vector& most);

  [[nodiscard]] bool limits() const { return min.array().isFinite().any() || max.array().isFinite().any(); }
  /// As the parameters u_min and u_max.
  void declare(Program& program) const;
  void send(Program& program, const Diagram& diagram) const override;
  void update(Program& program, const Diagram& diagram) const override;
  void take_over(Program& program, const Diagram& diagram) const override;

  Vector min;  ///< Infinite, or empty, where there is no limit.
  Vector max;

 private:
  Expression apply(Program& program, const Expression& wanted) const;
};

/// From a limit that is empty, one value for all the inputs, or one for each. Throws InputError.
Vector limit_for_each(const Vector& given, Index inputs, double none, std::string_view flag);

}  // namespace bayeslqr
