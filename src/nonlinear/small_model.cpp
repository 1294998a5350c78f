#include "nonlinear/small_model.hpp"

#include <numbers>
#include <utility>

#include "linalg/dense.hpp"
#include "linalg/local_search.hpp"
#include "linalg/product.hpp"
#include "support/random.hpp"

namespace bayeslqr {
namespace {

enum PathEntry : std::uint8_t { log_lag, log_time, log_damping, dead_time, path_entries };

constexpr Index shortest_piece = 16;
constexpr Index most_pieces = 6;
constexpr Index filter_order = 2;
constexpr double ridge = 1e-11;

/// Half the mean squared change of a signal over so many samples, in units of its variance.
double variogram(const ScaledLog& log, Index signal, Index span) {
  constexpr Index enough = 2000;
  const Index stride = 1 + log.transitions(1) / enough;
  double sum = 0;
  double count = 0;
  for (const Rollout& rollout : log.data().rollouts) {
    const auto values = log.signal(rollout, signal);
    for (Index t = span; t < values.size(); t += stride, ++count)
      sum += std::pow(values(t) - values(t - span), 2);
  }
  return count > 0 ? sum / (2 * count) / std::pow(log.scale()(signal), 2) : infinity;
}

/// The samples to average for a row. That brings the log within `most_rows`, unless it would blur the
/// signals.
Index samples_in_a_row(const ScaledLog& log, const Columns& signals, Index most_rows) {
  constexpr double blurred = 0.2;
  Index step = 1 + (log.transitions(1) - 1) / most_rows;
  const auto blurs = [&](Index signal) {
    return variogram(log, signal, step) - variogram(log, signal, 1) > blurred;
  };
  while (step > 1 &&
         (2 * shortest_piece * step > log.longest_rollout() || std::ranges::any_of(signals, blurs)))
    step = 2 * step / 3;
  return step;
}

/// A path from one row to the next.
struct SampledPath {
  SampledPath(const double* path, double step)
      : share(-std::expm1(-step * std::exp(-path[log_lag]))),
        whole(static_cast<Index>(1 + path[dead_time] / step)),
        part(1 + path[dead_time] / step - static_cast<double>(whole)) {
    const double turn = step * std::exp(-path[log_time]);
    const double damping = std::exp(path[log_damping]);
    const double root = turn * std::sqrt(std::abs(damping * damping - 1));
    const double decay = -damping * turn;
    a1 = damping < 1 ? 2 * std::exp(decay) * std::cos(root) : std::exp(decay + root) + std::exp(decay - root);
    a2 = std::exp(2 * decay);
  }
  double share;  ///< Of the way that the main lag goes.
  double a1;     ///< The second-order section's denominator is 1 − a₁q⁻¹ + a₂q⁻².
  double a2;
  Index whole;  ///< The rows of delay,
  double part;  ///< and the share of one more.
};

/// A path's response from rest, and that response's change in each row.
void respond(const double* path, double step, std::span<const double> v, double* response, double* change) {
  const auto [share, a1, a2, whole, part] = SampledPath(path, step);
  const double b = 1 - a1 + a2;
  double older = v[0];
  double w = older;
  double x = older;
  double last = older;
  for (Index t = 0; t < std::ssize(v); ++t) {
    const double newer = v[std::max<Index>(t - whole, 0)];
    w = (1 - share) * w + share * (newer + part * (older - newer));
    older = newer;
    last = std::exchange(x, a1 * x + (b * w - a2 * last));
    response[t] = x;
    change[t] = x - last;
  }
}

/// Makes the main lag the slowest. An overdamped section is two lags, whose product is T².
void order_lags(Eigen::Ref<Vector> path) {
  const double damping = std::exp(path(log_damping));
  if (damping <= 1) return;
  const double spread = std::acosh(damping);
  const double fast = path(log_time) - spread;
  double slow = path(log_time) + spread;
  if (slow > path(log_lag)) std::swap(slow, path(log_lag));
  path(log_time) = (slow + fast) / 2;
  path(log_damping) = std::log(std::cosh((slow - fast) / 2));
}

/// The free response of 1 / (1 − a₁q⁻¹ + a₂q⁻²), until it has died away.
void fade(double a1, double a2, std::span<double> values) {
  double x = 1;
  double last = 0;
  for (double& value : values) {
    value = x;
    last = std::exchange(x, a1 * x - a2 * last);
    if (std::abs(x) + std::abs(last) < 1e-9) break;
  }
}

}  // namespace

// A row has each state's mean up to its time, and each input's mean from then on. So no input looks ahead.
SmallModel::SmallModel(const ScaledLog& log, const SmallForm& form, Index most_rows, int lags, bool means)
    : lags_(lags),
      input_mean_(log.mean()(log.layout(1).states + form.input)),
      input_scale_(log.scale()(log.layout(1).states + form.input)),
      state_mean_(log.mean()(form.state)),
      state_scale_(log.scale()(form.state)) {
  constexpr double unseen = 1e-3;  // of the state's spread: a smaller misfit counts for nothing
  const auto& [input, state, others, tones] = form;
  const Layout layout = log.layout(1);
  const std::vector<Rollout>& rollouts = log.data().rollouts;
  Columns signals{layout.states + input, state};
  if (lags == 0 || means) step_ = samples_in_a_row(log, signals, most_rows);
  for (const Index j : others) signals.push_back(layout.states + j);
  if (lags > 0) append_range(signals, 0, layout.logged);

  const auto rows_of = [&](Index i) { return rollouts[i].x.rows() / step_ - 1; };
  Columns usable = range(0, std::ssize(rollouts));
  std::erase_if(usable, [&](Index i) { return rows_of(i) < shortest_piece; });
  const Columns chosen = evenly(std::ssize(usable), lags > 0 ? most_rows / shortest_piece : most_pieces);
  Index total = 0;
  for (const Index k : chosen) total += rows_of(usable[k]);
  Matrix all(std::min(total, most_rows + shortest_piece * std::ssize(chosen)), signals.size());
  Index done = 0;
  for (const Index k : chosen) {
    const Index available = rows_of(usable[k]);
    const Index share = std::min(available, std::max(shortest_piece, available * most_rows / total));
    const Index parts = chosen.size() == 1 && 2 * share < available ? 3 : 1;
    for (Index part = 0; part < parts; ++part) {
      const Index count = share / parts;
      const Index first = part * (available - count) / std::max<Index>(parts - 1, 1);
      for (Index j = 0; j < all.cols(); ++j) {
        const double* values = log.signal(rollouts[usable[k]], signals[j]).data() + first * step_ +
                               (signals[j] < layout.states || lags > 0 ? 0 : step_ - 1);
        all.col(j).segment(done, count) = Matrix::Map(values, step_, count).colwise().mean();
      }
      pieces_.push_back({std::exchange(done, done + count), count});
    }
  }
  input_ = all.col(0).head(done);
  for (Index j = 1; j < all.cols(); ++j)
    all.col(j).head(done) =
        (all.col(j).head(done).array() - log.mean()(signals[j])) / log.scale()(signals[j]);
  y_ = all.col(1).head(done) + unseen * Random(0, Purpose::dither).normal(done, 1);
  others_ = all.topRightCorner(done, all.cols() - 2);
  tones_.setZero(done, std::ssize(pieces_) <= most_pieces ? 2 * std::ssize(tones) * std::ssize(pieces_) : 0);
  for (Index k = 0; k < tones_.cols(); k += 2) {
    const auto [first, count] = pieces_[k / 2 % pieces_.size()];
    const Eigen::ArrayXd angles = tones[k / 2 / pieces_.size()] * static_cast<double>(step_) *
                                  Eigen::ArrayXd::LinSpaced(count, 1, static_cast<double>(count));
    tones_.block(first, k, count, 2) << angles.sin(), angles.cos();
  }
}

bool SmallModel::can_fit() const {
  constexpr Index rows_per_parameter = 5;
  const Index each = lags_ > 0 ? lags_ : path_entries + 2;
  return rows() > rows_per_parameter * ((1 + others_.cols()) * each + 2 * std::ssize(pieces_) + 4) &&
         input_.minCoeff() < input_.maxCoeff();
}

// A row that is a mean over a step does not last, and is passed over.
bool SmallModel::has_one_step_size() const {
  constexpr double alike = 1.2;
  std::vector<double> sizes;
  Index lasting = 0;
  for (const auto& [first, count] : pieces_) {
    std::optional<double> held;
    for (Index t = first + 1; t < first + count; ++t) {
      if (input_(t) != input_(t - 1)) continue;
      ++lasting;
      if (held && *held != input_(t)) sizes.push_back(std::abs(input_(t) - *held));
      held = input_(t);
    }
  }
  return 2 * lasting > rows() && !sizes.empty() && std::ranges::max(sizes) < alike * std::ranges::min(sizes);
}

Vector SmallModel::driven(const SmallFit& fit, const Chain& chain) const {
  Vector v = input_;
  for (const auto& [first, count] : pieces_)
    chain.apply(std::span(v.data() + first, count), static_cast<double>(step_), fit.lag());
  return v;
}

// The input's columns come first, then the constant, and the last column is left for the state.
Matrix SmallModel::regressors(const SmallFit& fit) const {
  const Vector v = (driven(fit, fit.chain).array() - input_mean_) / input_scale_;
  const Index signals = 1 + others_.cols();
  const Index each = lags_ > 0 ? lags_ : 2;
  const auto step = static_cast<double>(step_);
  Matrix all =
      Matrix::Zero(rows(), each * signals + (lags_ > 0 ? 0 : 2 * std::ssize(pieces_)) + tones_.cols() + 2);
  all.middleCols(all.cols() - 1 - tones_.cols(), tones_.cols()) = tones_;
  all.col(each).setOnes();
  Index start = each * signals + 1;
  for (const auto& [first, count] : pieces_) {
    for (Index j = 0; j < signals; ++j) {
      const double* values = j == 0 ? &v(first) : &others_(first, j - 1);
      const Index column = j == 0 ? 0 : 1 + each * j;
      for (Index age = 1; age <= lags_; ++age)
        std::copy_n(values, count - age, &all(first + age, column + age - 1));
      if (lags_ == 0)
        respond(&fit.paths(0, j), step, std::span(values, count), &all(first, column),
                &all(first, column + 1));
    }
    if (lags_ > 0) continue;
    const SampledPath path(fit.paths.data(), step);
    fade(1 - path.share, 0, std::span(&all(first, start++), count));
    fade(path.a1, path.a2, std::span(&all(first, start++), count));
  }
  if (lags_ == 0 && !fit.has_zero) all.col(1).setZero();
  return all;
}

// The first rows of each piece have no past, and become 0.
Matrix SmallModel::whitened(Matrix columns, const Eigen::Vector3d& filter) const {
  const double a1 = filter(0);
  const double a2 = filter(1);
  const double c = filter(2);
  const Index skipped = std::max<Index>(filter_order, lags_);
  for (Index j = 0; j < columns.cols(); ++j) {
    for (const auto& [first, count] : pieces_) {
      double* e = &columns(first, j);
      double last = e[1];
      double before = e[0];
      double out = 0;
      for (Index t = filter_order; t < count && lags_ == 0; ++t) {
        // The constant keeps a response that dies away from becoming subnormal, which is slow.
        out = c * out + (e[t] - a1 * last - a2 * before + 1e-30);
        before = std::exchange(last, e[t]);
        e[t] = out;
      }
      std::fill_n(e, skipped, 0);
    }
  }
  return columns;
}

struct SmallModel::Solved {
  Matrix plain;  ///< The regressors, then the state.
  Matrix white;
  Matrix normal;
  Vector weights;  ///< Minus the coefficients, then 1.
  Vector errors;   ///< Whitened.
};

SmallModel::Solved SmallModel::solved(const SmallFit& fit) const {
  Solved at{regressors(fit)};
  const Index n = at.plain.cols() - 1;
  at.plain.col(n) = y_;
  at.white = whitened(at.plain, fit.whitening);
  const Matrix gram = product(at.white.transpose(), at.white);
  at.normal = gram.topLeftCorner(n, n);
  at.normal.diagonal() = (1 + ridge) * at.normal.diagonal().array() + ridge;
  at.weights.setOnes(n + 1);
  at.weights.head(n) = -solve(at.normal, gram.topRightCorner(n, 1));
  at.errors = product(at.white, at.weights);
  return at;
}

// A quick free response may take any size in a piece's first rows, which the whitened errors leave out.
Vector SmallModel::plain_errors(const Solved& at) const {
  Vector errors = product(at.plain, at.weights);
  for (const auto& [first, count] : pieces_)
    errors.segment(first, filter_order).setConstant(errors(first + filter_order));
  return errors;
}

SmallFit SmallModel::scored(SmallFit fit) const {
  const Solved at = solved(fit);
  const auto n = static_cast<double>(rows());
  fit.score = n / 2 * std::log(at.errors.squaredNorm() / n);
  for (const PlantBlock& block : fit.chain.blocks())
    fit.score += block.kind->price + static_cast<double>(block.sizes.size()) / 2 * std::log(n);
  if (fit.has_zero) fit.score += std::log(n);
  if (!std::isfinite(fit.score)) fit.score = infinity;
  if (lags_ > 0) return fit;
  // A whitening that differences the errors says nothing of their mean.
  const Vector errors = plain_errors(at);
  fit.explained =
      1 - (errors.array() - errors.mean()).square().sum() / (y_.array() - y_.mean()).square().sum();
  fit.gain = -at.weights(0) * state_scale_ / input_scale_;
  fit.offset = state_mean_ + state_scale_ * (errors.mean() - at.weights(2)) - fit.gain * input_mean_;
  return fit;
}

bool SmallFit::has_slowest_first() const {
  Vector ordered = paths.col(0);
  order_lags(ordered);
  return ordered(log_lag) < paths(log_lag, 0) + std::numbers::ln2;
}

bool SmallFit::is_pure_delay() const {
  constexpr double resolved = 2;  // samples
  constexpr double lags = 20;
  return lag() < resolved && paths(dead_time, 0) > lags * lag();
}

bool SmallFit::rings() const {
  constexpr double least_damping = 0.3;
  constexpr double far_faster = 3;  // in the logarithm of their times
  return paths(log_damping, 0) < std::log(least_damping) &&
         paths(log_time, 0) > paths(log_lag, 0) - far_faster;
}

Vector SmallModel::parameters(const SmallFit& fit) {
  Vector theta(fit.chain.sizes().size() + fit.paths.size());
  theta << fit.chain.sizes(), fit.paths.reshaped();
  return theta;
}

SmallFit SmallModel::with_parameters(SmallFit fit, const Vector& theta) {
  fit.chain.set_sizes(theta);
  fit.paths.reshaped() = theta.tail(fit.paths.size());
  return fit;
}

// Kaufman's (1975): the slopes at fixed coefficients, less what the regressors explain of them.
Matrix SmallModel::jacobian(const SmallFit& fit, const Solved& at) const {
  constexpr double h = 1e-4;
  const Vector theta = parameters(fit);
  const Index n = at.normal.rows();
  const Vector here = product(at.plain.leftCols(n), at.weights.head(n));
  Columns free = range(theta.size() - fit.paths.size(), fit.paths.size());
  for (Index first = 0; const PlantBlock& block : fit.chain.blocks()) {
    if (block.kind->neighbours == nullptr) append_range(free, first, block.sizes.size());
    first += block.sizes.size();
  }
  Matrix J = Matrix::Zero(rows(), theta.size());
  for (const Index i : free)
    J.col(i) =
        (product(regressors(with_parameters(fit, theta + h * Vector::Unit(theta.size(), i))), at.weights) -
         here) /
        h;
  J = whitened(std::move(J), fit.whitening);
  const auto white = at.white.leftCols(n);
  return J - product(white, solve(at.normal, product(white.transpose(), J)));
}

namespace {

/// 1 over each parameter's deviation in its prior.
Vector precision_of(const SmallFit& fit) {
  Vector precision = Vector::Zero(fit.chain.sizes().size() + fit.paths.size());
  for (Index first = 0; const PlantBlock& block : fit.chain.blocks()) {
    if (block.kind->prior > 0)
      precision.segment(first, block.sizes.size()).setConstant(1 / block.kind->prior);
    first += block.sizes.size();
  }
  return precision;
}

}  // namespace

Matrix SmallModel::covariance(const SmallFit& fit) const {
  constexpr double flat = 1e-2;  // the precision that stands for none
  const Solved at = solved(fit);
  const Matrix J = jacobian(fit, at) * std::sqrt(static_cast<double>(rows())) / at.errors.norm();
  const Vector moves = (J.colwise().norm().array() > 0).cast<double>();
  const Vector prior = precision_of(fit).cwiseAbs2().array() + flat;
  return moves.asDiagonal() * inverse(product(J.transpose(), J) + Matrix(prior.asDiagonal())) *
         moves.asDiagonal();
}

// For each c of a few, the a follow by least squares.
Eigen::Vector3d SmallModel::whitening_for(const Vector& errors) const {
  Eigen::Vector3d best = Eigen::Vector3d::Zero();
  double least = infinity;
  const Vector centred = errors.array() - errors.mean();
  Matrix lagged = Matrix::Zero(rows(), filter_order + 1);
  for (Index age = 0; age <= filter_order; ++age)
    lagged.col(age).tail(rows() - age) = centred.head(rows() - age);
  for (const double c : {0.0, 0.4, 0.65, 0.8, 0.9, 0.96}) {
    const Matrix filtered = whitened(lagged, {0, 0, c});
    const Matrix gram = product(filtered.transpose(), filtered);
    const Vector a =
        solve(gram.bottomRightCorner(filter_order, filter_order), gram.col(0).tail(filter_order));
    if (const double left = gram(0, 0) - a.dot(gram.col(0).tail(filter_order)); left < least) {
      least = left;
      best = {a(0), a(1), c};
    }
  }
  return best;
}

SmallFit SmallModel::improved(SmallFit fit, int steps) const {
  constexpr double enough = 0.5;  // in the sum of squares, which is twice the nats
  const Vector precision = precision_of(fit);
  const Index n = precision.size();
  Vector last = parameters(fit);
  Solved at = solved(fit);
  const double noise = at.errors.norm() / std::sqrt(static_cast<double>(rows()));
  if (n == 0 || !(noise > 0 && noise < infinity)) return scored(std::move(fit));
  const auto move_to = [&](const Vector& theta) {
    if (theta != last) at = solved(with_parameters(fit, last = theta));
  };
  const auto step = static_cast<double>(step_);
  const double length = step * static_cast<double>(rows());
  CurveFit problem{
      .errors =
          [&](const Vector& theta) {
            move_to(theta);
            return Vector(
                (Vector(rows() + n) << at.errors / noise, precision.cwiseProduct(theta)).finished());
          },
      .jacobian =
          [&](const Vector& theta) {
            move_to(theta);
            Matrix J(rows() + n, n);
            J << jacobian(with_parameters(fit, theta), at) / noise, Matrix(precision.asDiagonal());
            return J;
          },
      .low = last.array() - 3,
      .high = last.array() + 3,
      .most_steps = steps,
      .least_gain = enough};
  const Eigen::Vector4d low(std::log(step / 4), std::log(step / 10), std::log(0.01), 0);
  const Eigen::Vector4d high(std::log(30 * length), std::log(length), std::log(10.0), length / 4);
  problem.low.tail(fit.paths.size()) = low.replicate(fit.paths.cols(), 1);
  problem.high.tail(fit.paths.size()) = high.replicate(fit.paths.cols(), 1);
  const Vector best = levenberg_marquardt(problem, last.cwiseMax(problem.low).cwiseMin(problem.high));
  move_to(best);
  SmallFit found = with_parameters(fit, best);
  if (lags_ == 0 && std::ranges::none_of(found.chain.blocks(),
                                         [](const PlantBlock& block) { return block.kind->uses_lag; }))
    order_lags(found.paths.col(0));
  return scored(std::move(found));
}

SmallFit SmallModel::rewhitened(SmallFit fit) const {
  if (lags_ > 0) return fit;
  SmallFit other = fit;
  other.whitening = whitening_for(plain_errors(solved(fit)));
  other = scored(std::move(other));
  return other.score < fit.score ? other : fit;
}

SmallFit SmallModel::settled(SmallFit fit, int most_rounds) const {
  fit = scored(std::move(fit));
  for (int round = 0; round < most_rounds; ++round) {
    const double before = fit.score;
    fit = improved(rewhitened(fit), 6);
    if (!(fit.score < before - 1)) break;
  }
  return fit;
}

SmallFit SmallModel::detrended(SmallFit fit) const {
  constexpr double spans = 15;  // of the filter's time constant, in the longest piece
  const auto longest = static_cast<double>(std::ranges::max(pieces_, {}, &Piece::count).count);
  fit.whitening = {1, 0, std::max(0.8, 1 - spans / longest)};
  return scored(std::move(fit));
}

// The best of a grid of lags, dead times and resonances is the start.
SmallFit SmallModel::fitted_paths(const Chain& chain) const {
  if (lags_ > 0) return scored({chain});
  const auto step = static_cast<double>(step_);
  const auto longest = static_cast<double>(std::ranges::max(pieces_, {}, &Piece::count).count);
  SmallFit best;
  const auto consider = [&](double lag, double time, double damping, double late) {
    const Eigen::Vector4d path(std::log(step * lag), std::log(step * time), std::log(damping), step * late);
    SmallFit tried = detrended({chain, path.replicate(1, 1 + others_.cols())});
    if (best.paths.size() == 0 || tried.score < best.score) best = std::move(tried);
  };
  const auto rising = [](double value, double factor, double end) {
    std::vector<double> values;
    while (value < end) values.push_back(std::exchange(value, value * factor));
    return values;
  };
  for (const double lag : rising(2, 5, longest)) {
    for (const double late : rising(1, 4, std::min({longest / 4, 100.0, 20 * lag})))
      consider(lag, std::min(late, lag) / 3, 1, late / 2);
  }
  for (const double time : rising(1, 2.5, std::min(longest / 20, 30.0))) consider(time / 2, time, 0.2, 0.2);
  return improved(std::move(best), 8);
}

ComplexMatrix SmallModel::responses(const SmallFit& fit, const Vector& frequencies) const {
  constexpr double h = 1e-4;
  const Eigen::ArrayXcd back = frequencies.unaryExpr([](double angle) { return std::polar(1.0, -angle); });
  const auto through = [&](const Vector& path) -> Eigen::ArrayXcd {
    const auto [share, a1, a2, whole, part] = SampledPath(path.data(), static_cast<double>(step_));
    return share * (1 - a1 + a2) * back.pow(static_cast<double>(whole)) * (1 - part + part * back) /
           ((1 - (1 - share) * back) * (1 - a1 * back + a2 * back.square()));
  };
  const Vector weights = solved(fit).weights;
  const Eigen::ArrayXcd numerator = -weights(0) - weights(1) * (1 - back);
  const Eigen::ArrayXcd plain = through(fit.paths.col(0));
  ComplexMatrix all(frequencies.size(), 2 + path_entries);
  all.col(0) = all.col(1) = numerator * plain;
  for (Index i = 0; i < path_entries; ++i)
    all.col(2 + i) = numerator * (through(fit.paths.col(0) + h * Vector::Unit(path_entries, i)) - plain) / h;
  return all;
}

InputSurvey SmallModel::survey(const SmallFit& fit, const BlockKind& kind) const {
  constexpr double apart = 0.01;
  const Vector v = driven(fit, fit.chain.before(kind));
  const auto step = static_cast<double>(step_);
  InputSurvey found{.low = v.minCoeff(), .high = v.maxCoeff()};
  // A mean over a step is no level of the input, so a value must last, unless hardly any does.
  std::array<std::vector<bool>, 2> seen{std::vector<bool>(102), std::vector<bool>(102)};
  Index lasting = 0;
  for (Index t = 1; t < v.size() && found.width() > 0; ++t) {
    const auto level = static_cast<std::size_t>(std::lround((v(t) - found.low) / found.width() / apart));
    const bool lasts = v(t) == v(t - 1);
    seen[0][level] = true;
    if (lasts) seen[1][level] = true;
    lasting += lasts ? 1 : 0;
  }
  found.levels = std::ranges::count(seen[step_ > 1 && 2 * lasting > v.size() ? 1 : 0], true);
  const double share = -std::expm1(-step / fit.lag());
  found.lowest_held = found.highest_held = v(0);
  for (const auto& [first, count] : pieces_) {
    double w = v(first);
    for (Index t = first + 1; t < first + count; ++t) {
      found.fastest = std::max(found.fastest, std::abs(v(t) - v(t - 1)) / step);
      if (lags_ > 0) continue;
      found.fastest_held = std::max(found.fastest_held, std::abs(v(t) - w) / fit.lag());
      w += share * (v(t) - w);
      found.lowest_held = std::min(found.lowest_held, w);
      found.highest_held = std::max(found.highest_held, w);
    }
  }
  found.settles = lags_ == 0 && 2 * fit.lag() < step * static_cast<double>(rows());
  return found;
}

}  // namespace bayeslqr
