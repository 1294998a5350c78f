#include "inference/bank/evidence.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "linalg/dense.hpp"
#include "linalg/product.hpp"
#include "support/parallel.hpp"

namespace bayeslqr {
namespace {

constexpr Index block_rows = 512;
constexpr Index most_rollouts = 64;   // each costs as much as the rest of an evaluation
constexpr double resolvable = 1e13;   // N λ², past which sums of squares lose the prior in rounding
constexpr double enough_nats = 0.02;  // of evidence still to gain
constexpr double longest_step = 2;    // in the logarithm of any deviation's factors

Matrix exponents_of(const Transitions& transitions) {
  const Layout& layout = transitions.layout();
  const Index p = layout.regressors();
  Matrix exponents = Matrix::Zero(p + transitions.starts(), BankPrior::size);
  exponents.col(BankPrior::log_starts).tail(transitions.starts() - layout.lags).setOnes();
  for (int k = 0; k < layout.lags; ++k) {
    const auto set = [&](Index first, Index count, BankPrior::Entry owner) {
      const bool slow = k > transitions.bank()->laguerre;
      exponents.col(owner).segment(first, count).setOnes();
      exponents.col(slow ? BankPrior::gamma : BankPrior::beta)
          .segment(first, count)
          .setConstant(slow ? 1 : -k);
    };
    set(layout.state_at(k), k == 0 ? layout.states : layout.logged, BankPrior::log_states);
    set(layout.input_at(k), layout.inputs, BankPrior::log_inputs);
    set(p + k, 1, BankPrior::log_starts);
  }
  return exponents;
}

/// Calls visit(first, count) on blocks of a stretch.
void for_blocks(Stretch stretch, const auto& visit) {
  for (Index done = 0; done < stretch.count; done += block_rows)
    visit(stretch.first + done, std::min(block_rows, stretch.count - done));
}

/// L⁻¹ for LL' = I + D S D.
std::optional<Matrix> whitener(const Matrix& S, const Vector& deviations) {
  const auto root = cholesky(identity(S.rows()) + deviations.asDiagonal() * S * deviations.asDiagonal());
  return root ? std::optional(inverse_lower(*root)) : std::nullopt;
}

}  // namespace

Vector BankPrior::deviations(const Transitions& transitions) const {
  return (product(exponents_of(transitions), values)).array().exp();
}

BankEvidence::BankEvidence(const Transitions& transitions)
    : outputs_(transitions.layout().logged), exponents_(exponents_of(transitions)) {
  const Index terms = transitions.starts();
  const Index size = 1 + transitions.layout().regressors() + outputs_;
  // Which rows are used must not depend on the bank, or its evidence could not be compared.
  const std::vector<Stretch> all = transitions.by_rollout();
  const Index used = std::min(std::ssize(all), most_rollouts);
  gram_.setZero(size, size);
  for (Index i = 0; i < used; ++i) {
    const Stretch rollout = all[i * std::ssize(all) / used];
    Start start{Matrix::Zero(terms, terms), Matrix::Zero(terms, size)};
    const Index share = std::max(most_rows / used, most_rows * rollout.count / transitions.size());
    for (const Stretch stretch : spread_over(rollout, share)) {
      for_blocks(stretch, [&](Index first, Index count) {
        Matrix rows = transitions.rows(first, count);
        rows.rightCols(outputs_) -= rows.middleCols(1, outputs_);
        add_gram(gram_, rows);
        const Matrix H = transitions.start_terms(first, count);
        start.own += product(H.transpose(), H);
        start.cross += product(H.transpose(), rows.topRows(H.rows()));
        count_ += count;
      });
    }
    starts_.push_back(std::move(start));
  }
  gram_ = Matrix(gram_.selfadjointView<Eigen::Lower>());
  auto changes = gram_.diagonal().tail(outputs_);
  changes += 1e-13 * changes + static_cast<double>(count_) * transitions.log().exactness().cwiseAbs2();

  const double widest = std::log(resolvable / static_cast<double>(count_)) / 2;
  lowest_ = Vector{{-8, -8, -4, 0, -14}};
  highest_ = Vector{{widest, widest, widest - 2, 4, -1}};
}

// With the starts eliminated, and each regressor in units of its deviation, the Gram matrix with the prior is
// LL'. The score is Σ wᵢ log Lᵢᵢ, with w = r for a regressor and N for a target, and its derivative in the
// logarithm of deviation j is r − Σ wᵢ (L⁻¹)ᵢⱼ².
BankEvidence::Value BankEvidence::at(const Vector& values, double lean) const {
  Value failed{std::numeric_limits<double>::infinity()};
  const auto r = static_cast<double>(outputs_);
  const Index size = gram_.rows();
  const Index p = size - 1 - outputs_;
  const Index terms = exponents_.rows() - p;
  const Vector deviations = (product(exponents_, values)).array().exp();
  Vector units = Vector::Ones(size);
  units.segment(1, p) = deviations.head(p);
  Vector weights = Vector::Constant(size, r);
  weights.tail(outputs_).setConstant(static_cast<double>(count_ - 1));

  double score = 0;
  std::vector<Matrix> whiteners;
  Matrix explained(terms * std::ssize(starts_), size);
  for (const Start& start : starts_) {
    auto whiten = whitener(start.own, deviations.tail(terms));
    if (!whiten) return failed;
    score -= r * whiten->diagonal().array().log().sum();
    explained.middleRows(terms * std::ssize(whiteners), terms) =
        product(*whiten, deviations.tail(terms).asDiagonal() * start.cross * units.asDiagonal());
    whiteners.push_back(std::move(*whiten));
  }
  Matrix left = Matrix::Zero(size, size);
  add_gram(left, explained);
  left = units.asDiagonal() * gram_ * units.asDiagonal() - left;
  left.diagonal().segment(1, p).array() += 1;
  const auto root = cholesky(left);
  if (!root) return failed;
  score += weights.dot(root->diagonal().array().log().matrix());

  const Matrix inverted = inverse_lower(*root);
  const Matrix squares = inverted.middleCols(1, p).cwiseAbs2();
  Vector slopes = Vector::Zero(p + terms);
  Vector shares = Vector::Zero(p + terms);
  slopes.head(p) = r - (product(squares.transpose(), weights)).array();
  shares.head(p) = 1 - squares.topRows(1 + p).colwise().sum().array();
  const Matrix carried = product(inverted, explained.transpose());
  for (Index i = 0; i < std::ssize(starts_); ++i) {
    const Matrix below = (product(carried.middleCols(i * terms, terms), whiteners[i])).cwiseAbs2();
    const Vector own = 1 - whiteners[i].colwise().squaredNorm().array();
    shares.tail(terms) += own;
    slopes.tail(terms) += r * own - product(below.transpose(), weights);
  }
  Vector reward = Vector::Constant(BankPrior::size, lean);
  reward(BankPrior::beta) = 0;
  const Matrix changes =
      product(root->bottomRightCorner(outputs_, outputs_), inverted.block(1 + p, 1, outputs_, p));
  return {score - reward.dot(values), product(exponents_.transpose(), slopes) - reward, std::move(shares),
          Matrix::Identity(outputs_, p) - changes * deviations.head(p).asDiagonal()};
}

// BFGS within bounds, from Fisher's information.
BankEvidence::Optimum BankEvidence::optimum_near(BankPrior prior, double lean) const {
  constexpr int most_steps = 40;
  Vector& x = prior.values;
  const auto bounded = [&](const Vector& values) -> Vector {
    return values.cwiseMax(lowest_).cwiseMin(highest_);
  };
  x = bounded(x);
  Value now = at(x, lean);
  if (!std::isfinite(now.score)) return {prior, now.score};
  Matrix curvature =
      congruence(exponents_, Matrix((static_cast<double>(outputs_) * now.shares.cwiseMax(0)).asDiagonal())) +
      0.3 * identity(x.size());
  for (int iteration = 0; iteration < most_steps; ++iteration) {
    Columns free;
    for (Index i = 0; i < x.size(); ++i) {
      if (x(i) != (now.gradient(i) > 0 ? lowest_(i) : highest_(i))) free.push_back(i);
    }
    if (free.empty()) break;
    Vector step = Vector::Zero(x.size());
    step(free) = -solve(curvature(free, free), now.gradient(free)).col(0);
    if (-step.dot(now.gradient) < enough_nats) break;
    step /= std::max({1.0, step.cwiseAbs().maxCoeff() / longest_step,
                      std::abs(step(BankPrior::beta)) / (0.2 + x(BankPrior::beta))});
    Value next = at(bounded(x + step), lean);
    for (int attempt = 0; attempt < 6 && !(next.score < now.score); ++attempt)
      next = at(bounded(x + (step *= 0.3)), lean);
    if (!(next.score < now.score)) break;

    step = bounded(x + step) - x;
    const Vector pushed = product(curvature, step);
    Vector change = next.gradient - now.gradient;
    // Powell's damping, since the score is not convex.
    const double expected = step.dot(pushed);
    if (const double seen = step.dot(change); seen < 0.2 * expected)
      change += (0.2 * expected - seen) / (expected - seen) * (pushed - change);
    curvature += change * change.transpose() / step.dot(change) - pushed * pushed.transpose() / expected;
    x = bounded(x + step);
    now = std::move(next);
  }
  return {std::move(prior), now.score, std::move(now.theta)};
}

Vector BankEvidence::leverage(const BankPrior& prior) const {
  const Index p = gram_.rows() - 1 - outputs_;
  return (2 * (product(exponents_.topRows(p), prior.values))).array().exp() *
         gram_.diagonal().segment(1, p).array();
}

bool BankEvidence::is_widest(const BankPrior& prior) const {
  return prior.values.head(2).maxCoeff() >= highest_(0) - 0.1;
}

// The start's coefficients that fit each column best are (H'H + D⁻¹)⁻¹ H' times it. With their effect taken
// off the rows, and D^−½ times them as more rows, what remains is the regression with the start integrated
// out.
Regression regress_with_prior(Transitions& transitions, const BankPrior& prior, const Vector& input_noise) {
  const Layout& layout = transitions.layout();
  const Index p = layout.regressors();
  const Index size = 1 + p + layout.logged;
  const Vector deviations = prior.deviations(transitions);
  const Index starts = transitions.starts();
  const Vector of_starts = deviations.tail(starts);
  const std::vector<Stretch> rollouts = transitions.by_rollout();
  std::vector<Matrix> effects(transitions.log().data().rollouts.size());
  Matrix penalties(starts * std::ssize(rollouts), size);
  parallel_for(std::ssize(rollouts), [&](Index i) {
    Matrix own = Matrix::Zero(starts, starts);
    Matrix cross = Matrix::Zero(starts, size);
    for_blocks(rollouts[i], [&](Index first, Index count) {
      const Matrix H = transitions.start_terms(first, count);
      own += product(H.transpose(), H);
      cross += product(H.transpose(), transitions.rows(first, H.rows()));
    });
    const Matrix whiten = whitener(own, of_starts).value_or(Matrix::Zero(starts, starts));
    const Matrix scaled = product(whiten.transpose(), product(whiten, of_starts.asDiagonal() * cross));
    penalties.middleRows(i * starts, starts) = scaled;
    effects[transitions.place(rollouts[i].first).rollout] = of_starts.asDiagonal() * scaled;
  });
  transitions.remove_starts(std::move(effects));

  Regression regression = regress(transitions, {{0, transitions.size()}});
  Vector of_terms = deviations.head(p);
  of_terms.segment(layout.logged, layout.states - layout.logged).setZero();
  for (Index j = 0; j < input_noise.size(); ++j) {
    for (const Index term : layout.history(j, 0, layout.lags))
      of_terms(term) /= std::hypot(1, of_terms(term) * input_noise(j) * std::sqrt(regression.count));
  }
  regression.use_prior(of_terms);
  regression.absorb(penalties);
  return regression;
}

}  // namespace bayeslqr
