#include "control/running_law.hpp"

#include <utility>

namespace bayeslqr {
namespace {

/// Nearer to 0 by `band`, but not past it.
Vector shrunk(const Vector& values, const Vector& band) {
  return values - values.cwiseMin(band).cwiseMax(-band);
}

}  // namespace

void RunningLaw::reset() {
  started_ = false;
  offset_.setZero(law_->u0.size());
  target_ = reference_ = law_->r0;
  transient_.setZero(law_->reference.A.rows());
  base_ = law_->u0;
}

Vector RunningLaw::resting_path() const { return law_->reference.steady.lazyProduct(reference_ - law_->r0); }

void RunningLaw::start(const Vector& y, const Vector& u) {
  const Realisation& law = *law_;
  reset();
  started_ = true;
  last_y_ = y;
  base_ = u;
  target_ = reference_ = y(law.reference.tracked);
  const Vector path = resting_path();
  const Vector push = shrunk(u, law.compensation.dead_zone) - law.u0 - path.tail(u.size());
  const Vector speed = law.compensation.speed.leftCols(y.size()).lazyProduct(y);
  const Vector& friction = law.compensation.friction;
  Vector both(path.size());
  both << y - law.x0.head(y.size()) - path.head(y.size()),
      (speed.array().abs() > 1)
          .select(push - friction.cwiseProduct(speed.cwiseSign()), shrunk(push, friction));
  s_ = law.takeover.topRows(law.start.rows()).lazyProduct(both);
  offset_ = law.takeover.bottomRows(u.size()).lazyProduct(both);
}

double RunningLaw::allowed_share(const Vector& gap) const {
  const Realisation& law = *law_;
  const Vector pushes = law.ahead_by_jump.lazyProduct(gap);
  const Vector coming = law.ahead.lazyProduct(transient_);
  double share = 1;
  for (Index k = 0; k < pushes.size(); ++k) {
    const Index i = k % base_.size();
    const double room = pushes(k) > 0 ? std::max(law.max(i) - base_(i), law.least_room(i)) - coming(k)
                                      : std::max(base_(i) - law.min(i), law.least_room(i)) + coming(k);
    if (share * std::abs(pushes(k)) > room) share = room > 0 ? room / std::abs(pushes(k)) : 0;
  }
  return share;
}

Vector RunningLaw::step(const Vector& y) {
  const Reference& path = law_->reference;
  const double share = allowed_share(target_ - reference_);
  const Vector moved = share < 1 ? reference_ + share * (target_ - reference_) : target_;
  transient_ += path.B.lazyProduct(moved - reference_);
  reference_ = moved;
  const Vector moving = path.C.lazyProduct(transient_);
  transient_ = path.A.lazyProduct(transient_).eval();
  return feedback(y, moving);
}

Vector RunningLaw::step_along(const Vector& y, const Vector& r, const Vector& rate,
                              const Vector& acceleration) {
  const Reference& path = law_->reference;
  target_ = reference_ = r;
  transient_.setZero();
  return feedback(y, path.rate.lazyProduct(rate) + path.acceleration.lazyProduct(acceleration));
}

Vector RunningLaw::feedback(const Vector& y, const Vector& moving) {
  const Realisation& law = *law_;
  const auto& [A, B, C, D] = law.filter;
  const Index measured = y.size();
  const Index inputs = law.u0.size();
  const Vector resting = resting_path();
  const Vector error = y - law.x0.head(measured) - resting.head(measured) - moving.head(measured);
  if (!std::exchange(started_, true)) {
    s_ = law.start.lazyProduct(error);
    last_y_ = y;
  }

  Vector x = C.lazyProduct(s_) + D.lazyProduct(error);
  x.tail(x.size() - measured) -= law.x0.tail(x.size() - measured);
  const Vector push = moving.tail(inputs) + offset_ - law.K.lazyProduct(x);
  Vector wanted = law.u0 + resting.tail(inputs) + push;
  if (const InputNonlinearity& inverse = law.compensation; inverse.any()) {
    const Vector speed = inverse.speed.leftCols(measured).lazyProduct(y) +
                         inverse.speed.rightCols(measured).lazyProduct(y - last_y_);
    // At rest, friction opposes the push.
    wanted +=
        inverse.friction.cwiseProduct(Vector((speed.array().abs() > 1).select(speed, push)).cwiseSign());
    wanted += inverse.dead_zone.cwiseProduct(wanted.cwiseSign());
  }
  Vector u = wanted.cwiseMax(law.min).cwiseMin(law.max);

  Vector next = A.lazyProduct(s_) + B.lazyProduct(error) + law.windup.lazyProduct(u - wanted);
  for (Index i = law.first_held; i < next.size(); ++i) {
    if (((wanted - u).array() * law.push.col(i).array() * (next(i) - s_(i)) > 0).any()) next(i) = s_(i);
  }
  s_ = std::move(next);
  last_y_ = y;
  offset_ *= law.fade;
  base_ = wanted - moving.tail(inputs);
  return u;
}

}  // namespace bayeslqr
