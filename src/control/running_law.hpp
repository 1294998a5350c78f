// A Realisation with its memory, stepped once a sample. The exported code follows it line for line. Arguments
// are not checked.
#pragma once

#include <memory>

#include "control/realisation.hpp"

namespace bayeslqr {

class RunningLaw {
 public:
  explicit RunningLaw(std::shared_ptr<const Realisation> law) : law_(std::move(law)) { reset(); }

  [[nodiscard]] const Realisation& law() const { return *law_; }

  void reset();
  void start(const Vector& y, const Vector& u);

  /// Later steps shape a move to this reference.
  void aim_at(const Vector& r) { target_ = r; }
  Vector step(const Vector& y);
  Vector step_along(const Vector& y, const Vector& r, const Vector& rate, const Vector& acceleration);

 private:
  /// The share of the gap to the target that keeps the inputs within their limits from now on.
  [[nodiscard]] double allowed_share(const Vector& gap) const;
  /// The path's y − y0 and u − u0 where the reference rests.
  [[nodiscard]] Vector resting_path() const;
  /// `moving` is the rest of the path.
  Vector feedback(const Vector& y, const Vector& moving);

  std::shared_ptr<const Realisation> law_;
  bool started_ = false;
  Vector s_;
  Vector last_y_;
  Vector offset_;  // what start() adds to the inputs that no integral holds
  Vector target_;
  Vector reference_;  // on its way to the target
  Vector transient_;
  Vector base_;  // the last input that was wanted, without the path's moving part
};

}  // namespace bayeslqr
