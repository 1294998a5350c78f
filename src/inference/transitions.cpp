#include "inference/transitions.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "linalg/product.hpp"

namespace bayeslqr {
namespace {

constexpr Index checkpoint_rows = 256;

/// Until they are below a millionth of their energy's root.
Matrix impulse_responses(const Bank& bank, Index most_rows) {
  constexpr double negligible = 1e-7;
  Matrix terms = Matrix::Identity(1, bank.terms());
  Matrix responses(std::min<Index>(most_rows, 1024), bank.terms());
  Index rows = 0;
  for (; rows < most_rows && terms.cwiseAbs().maxCoeff() > negligible; ++rows) {
    if (rows == responses.rows())
      responses.conservativeResize(std::min(2 * rows, most_rows), Eigen::NoChange);
    responses.row(rows) = terms;
    bank.advance(terms);
    terms(0) = 0;
    terms = (terms.array().abs() < 1e-100).select(0, terms);  // subnormal numbers are slow
  }
  return responses.topRows(rows);
}

/// The terms at a checkpoint are [those at the one before, the signal between them] times this.
Matrix leap_of(const Bank& bank) {
  const Index n = bank.terms();
  Matrix terms = identity(n);  // the first row follows an impulse
  Matrix leap(n + checkpoint_rows, n);
  for (Index age = 1; age <= checkpoint_rows; ++age) {
    bank.advance(terms);
    terms(0, 0) = 0;
    terms = (terms.array().abs() < 1e-100).select(0, terms);
    leap.row(n + checkpoint_rows - age) = terms.row(0);
  }
  terms.row(0).setZero();
  leap.topRows(n) = terms;
  return leap;
}

}  // namespace

std::vector<Stretch> spread_over(Stretch whole, Index most) {
  if (whole.count <= most) return {whole};
  constexpr Index pieces = 8;
  const Index length = most / pieces;
  std::vector<Stretch> stretches(pieces);
  for (Index i = 0; i < pieces; ++i)
    stretches[i] = {whole.first + i * (whole.count - length) / (pieces - 1), length};
  return stretches;
}

Transitions::Transitions(const ScaledLog& log, int terms, Index first_row)
    : log_(&log), layout_(log.layout(terms)), segments_(log.segments(first_row)), starts_{0} {
  for (const Segment& segment : segments_) starts_.push_back(starts_.back() + segment.count);
}

Transitions::Transitions(const ScaledLog& log, int lags) : Transitions(log, lags, lags - 1) {}

Transitions::Transitions(const ScaledLog& log, StartedBank bank)
    : Transitions(log, bank.terms(), bank.first_row) {
  bank_ = std::move(bank);
  impulses_ = impulse_responses(*bank_, log.longest_rollout());
  start_rows_ = impulses_.rows();
  if (has_notches()) apply_notches();
  const Vector rest = bank_->at_rest();
  Matrix terms(layout_.logged + layout_.inputs, bank_->terms());
  // In a long log, one product from each checkpoint to the next is quicker than the filters' own steps.
  const Matrix leap = size() > checkpoint_rows * terms.cols() ? leap_of(*bank_) : Matrix();
  Matrix past(terms.rows(), leap.rows());
  for (Index i = 0; i < std::ssize(log.data().rollouts); ++i) {
    std::vector<Matrix>& own = checkpoints_.emplace_back();
    const Index last = log.data().rollouts[i].x.rows() - 2;
    if (last < 0) continue;
    sample(terms, i, 0);
    if (bank_->inputs_on_mean) terms.col(0).tail(layout_.inputs).setZero();
    terms = Vector(terms.col(0)) * rest.transpose();
    own.push_back(terms);
    for (Index t = 0; t < last - last % checkpoint_rows; ++t) {
      sample(terms, i, t);
      if (leap.size() > 0) {
        past.col(terms.cols() + t % checkpoint_rows) = terms.col(0);
      } else {
        bank_->advance(terms);
      }
      if ((t + 1) % checkpoint_rows > 0) continue;
      if (leap.size() > 0) {
        past.leftCols(terms.cols()) = terms;
        terms = product(leap.transpose(), past.transpose()).transpose();
      }
      own.push_back(terms);
    }
  }
}

Transitions::Transitions(const ScaledLog& log, Transitions whole, Matrix map)
    : log_(&log),
      layout_(log.layout(whole.layout_.lags)),
      segments_(whole.segments_),
      starts_(whole.starts_),
      bank_(whole.bank_),
      whole_(std::make_shared<const Transitions>(std::move(whole))),
      map_(std::move(map)) {
  if (bank_) bank_->dead_times.resize(layout_.inputs);
}

void Transitions::apply_notches() {
  const Index r = layout_.logged;
  std::vector<Matrix> notched;
  for (const Rollout& rollout : log_->data().rollouts) {
    Matrix& signals = notched.emplace_back(Matrix::Zero(rollout.x.rows(), r + layout_.inputs));
    for (Index j = 0; j < signals.cols() && signals.rows() > 1; ++j) {
      const Index signal = j < r ? j : j - r + layout_.states;
      const auto values = log_->signal(rollout, signal);
      auto own = signals.col(j).head(values.size());
      own = (values.array() - log_->mean()(signal)) / log_->scale()(signal);
      double before = j >= r && bank_->inputs_on_mean ? 0 : own(0);
      for (const Notch& notch : bank_->notches) before = notch.apply(own, before);
    }
  }
  notched_ = std::make_shared<const std::vector<Matrix>>(std::move(notched));
  for (const Notch& notch : bank_->notches) {
    constexpr double time_constants = 16;  // leave a ten-millionth
    start_rows_ = std::max(start_rows_, static_cast<Index>(time_constants / notch.width));
  }
}

Transitions Transitions::without_notches() const {
  if (whole_) return {*log_, whole_->without_notches(), map_};
  StartedBank plain = *bank_;
  plain.notches.clear();
  return {*log_, std::move(plain)};
}

Memory Transitions::memory() const {
  if (bank_) return bank_memory(*bank_, log_->signals(), log_->scale());
  Memory memory = lag_memory(layout_, log_->scale(), log_->data().rates, log_->data().dt);
  for (const Columns& signals : {range(0, layout_.logged), range(layout_.states, layout_.inputs)}) {
    for (int age = 1; age < layout_.lags; ++age) {
      for (const Index j : signals) memory.names.push_back(fmt::format("{}[-{}]", log_->names()[j], age));
    }
  }
  return memory;
}

Transitions::Place Transitions::place(Index transition) const {
  const Index i = std::ranges::upper_bound(starts_, transition) - starts_.begin() - 1;
  return {segments_[i].rollout, segments_[i].first + transition - starts_[i], transition - starts_[i]};
}

std::optional<Index> Transitions::find(Index rollout, Index row) const {
  const auto end_of = [](const Segment& segment) {
    return std::pair(segment.rollout, segment.first + segment.count);
  };
  const auto segment = std::ranges::upper_bound(segments_, std::pair(rollout, row), {}, end_of);
  if (segment == segments_.end() || segment->rollout != rollout || row < segment->first) return std::nullopt;
  return starts_[segment - segments_.begin()] + row - segment->first;
}

std::vector<Stretch> Transitions::by_rollout() const {
  std::vector<Stretch> stretches;
  for (std::size_t i = 0; i < segments_.size(); ++i) {
    if (i == 0 || segments_[i].rollout != segments_[i - 1].rollout) stretches.push_back({starts_[i], 0});
    stretches.back().count += segments_[i].count;
  }
  return stretches;
}

Index Transitions::starts() const {
  Index count = impulses_.cols();
  for (std::size_t k = 0; count > 0 && k < bank_->notches.size(); ++k) count += bank_->notches[k].order();
  return count;
}

Matrix Transitions::start_terms(Index first, Index count) const {
  Matrix terms = Matrix::Zero(count, starts());
  Index done = 0;
  while (done < count) {
    const Index since = place(first + done).row - bank_->first_row;
    const Index end = *std::ranges::upper_bound(starts_, first + done);
    const Index length = std::min({count - done, end - first - done, start_rows_ - since});
    if (length <= 0) break;
    Index column = impulses_.cols();
    if (const Index live = std::min(length, impulses_.rows() - since); live > 0)
      terms.block(done, 0, live, column) = impulses_.middleRows(since, live);
    for (const Notch& notch : bank_->notches) {
      terms.block(done, column, length, notch.order()) = notch.free_responses(since, length);
      column += notch.order();
    }
    done += length;
  }
  return terms.topRows(done);
}

double Transitions::scaled(Index rollout, Index signal, Index row) const {
  if (notched_)
    return (*notched_)[rollout](row,
                                signal < layout_.states ? signal : signal - layout_.states + layout_.logged);
  const auto& [x, u] = log_->data().rollouts[rollout];
  const double value = signal < layout_.states ? x(row, signal) : u(row, signal - layout_.states);
  return (value - log_->mean()(signal)) / log_->scale()(signal);
}

void Transitions::sample(Matrix& terms, Index rollout, Index row) const {
  for (Index j = 0; j < layout_.logged; ++j) terms(j, 0) = scaled(rollout, j, row);
  for (Index j = 0; j < layout_.inputs; ++j) {
    const Index then = row - bank_->dead_times[j];
    terms(layout_.logged + j, 0) =
        then < 0 && bank_->inputs_on_mean ? 0 : scaled(rollout, layout_.states + j, std::max<Index>(then, 0));
  }
}

void Transitions::filter(Matrix& rows, Index done, Place from, Index count, Cursor& cursor) const {
  const Index r = layout_.logged;
  if (const Index checkpoint = from.row - from.row % checkpoint_rows;
      cursor.rollout != from.rollout || cursor.row < checkpoint)
    cursor = {checkpoints_[from.rollout][from.row / checkpoint_rows], from.rollout, checkpoint};
  Matrix& terms = cursor.terms;
  // A row's entries lie far apart in memory, so a few rows are gathered and then copied together.
  constexpr Index together = 16;
  Matrix gathered = Matrix::Zero(rows.cols() - 1, together);
  for (Index& t = cursor.row; t < from.row + count; ++t, bank_->advance(terms)) {
    sample(terms, from.rollout, t);
    const Index at = t - from.row;
    if (at < 0) continue;
    const Index held = at % together;
    double* row = gathered.col(held).data();
    for (int k = 0; k < layout_.lags; ++k) {
      const double* term = terms.col(k).data();
      for (Index j = 0, first = layout_.state_at(k); j < r; ++j) row[first + j] = term[j];
      for (Index j = 0, first = layout_.input_at(k); j < layout_.inputs; ++j) row[first + j] = term[r + j];
    }
    for (Index j = 0; j < r; ++j) row[layout_.regressors() + j] = scaled(from.rollout, j, t + 1);
    if (held + 1 == together || at + 1 == count)
      rows.block(done + at - held, 1, held + 1, gathered.rows()) = gathered.leftCols(held + 1).transpose();
  }
}

void Transitions::copy_lags(Matrix& rows, Index done, Place from, Index count) const {
  const auto copy = [&](Index column, Index signal, Index signals, int age) {
    for (Index j = signal; j < signal + signals; ++j) {
      const auto values = log_->signal(log_->data().rollouts[from.rollout], j);
      rows.col(1 + column + j - signal).segment(done, count) =
          (values.segment(from.row - age, count).array() - log_->mean()(j)) * (1 / log_->scale()(j));
    }
  };
  for (int age = 0; age < layout_.lags; ++age) {
    copy(layout_.state_at(age), 0, age == 0 ? layout_.states : layout_.logged, age);
    copy(layout_.input_at(age), layout_.states, layout_.inputs, age);
  }
  copy(layout_.regressors(), 0, layout_.logged, -1);
}

Matrix Transitions::rows(Index first, Index count) const {
  if (whole_) return product(whole_->rows(first, count), map_);
  Cursor cursor;
  Matrix rows(count, 1 + layout_.regressors() + layout_.logged);
  rows.col(0).setOnes();
  for (Index done = 0; done < count;) {
    const Place from = place(first + done);
    const Index length =
        std::min(count - done, *std::ranges::upper_bound(starts_, first + done) - first - done);
    bank_&& layout_.lags > 1 ? filter(rows, done, from, length, cursor) : copy_lags(rows, done, from, length);
    if (!start_effects_.empty()) {
      const Matrix terms = start_terms(first + done, length);
      rows.middleRows(done, terms.rows()) -= product(terms, start_effects_[from.rollout]);
    }
    done += length;
  }
  return rows;
}

Matrix Transitions::rows_in_time(Stretch stretch, Index most) const {
  const Matrix kept = rows(stretch.first, std::min(stretch.count, most));
  const auto time = [&](Index i) { return place(stretch.first + i).row - place(stretch.first).row; };
  Matrix all = Matrix::Zero(std::min(time(kept.rows() - 1) + 1, most), kept.cols());
  for (Index i = 0; i < kept.rows() && time(i) < most; ++i) all.row(time(i)) = kept.row(i);
  return all;
}

Vector Transitions::at_rest() const {
  Vector values = Vector::Ones(layout_.regressors());
  if (!bank_) return values;
  const Vector rest = bank_->at_rest();
  values.segment(layout_.logged, layout_.states - layout_.logged).setZero();
  for (int k = 1; k < layout_.lags; ++k) {
    values.segment(layout_.state_at(k), layout_.logged).setConstant(rest(k));
    values.segment(layout_.input_at(k), layout_.inputs).setConstant(rest(k));
  }
  return values;
}

Vector Transitions::centre() const {
  Columns signals = layout_.signals();
  append_range(signals, 0, layout_.logged);
  Vector centre = Vector(log_->mean().cwiseQuotient(log_->scale()))(signals);
  centre.head(layout_.regressors()).array() *= at_rest().array();
  return centre;
}

}  // namespace bayeslqr
