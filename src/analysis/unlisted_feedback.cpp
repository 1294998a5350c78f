// A suspect is a column that the input follows, that the plant moves, and that has a sensor of its own. A
// set-point is not moved, and an error or a controller's term only repeats the states' noise. The loop is
// then closed on a model that has the suspect as a state: on plain lags, which are quick, and if that is
// unstable on a whole fit.
#include "analysis/unlisted_feedback.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "control/conditions.hpp"
#include "control/state_space.hpp"
#include "linalg/dense.hpp"
#include "support/limits.hpp"
#include "support/warnings.hpp"

namespace bayeslqr {
namespace {

constexpr int screening_lags = 8;

Columns together(Columns first, const Columns& second) {
  first.insert(first.end(), second.begin(), second.end());
  return first;
}

/// From its first number. A cell without one keeps the value before it.
Vector held(Vector column) {
  const auto is_usable = [](double value) { return std::abs(value) < 1e50; };
  const auto first = std::find_if(column.begin(), column.end(), is_usable);
  const double origin = first == column.end() ? 0 : *first;
  double last = 0;
  for (double& value : column) value = last = is_usable(value) ? value - origin : last;
  return column;
}

/// The stretch of the log with a column after its logged states, and without rates.
Data with_state(Data stretch, const Vector& column) {
  Matrix& x = stretch.rollouts[0].x;
  x.conservativeResize(Eigen::NoChange, x.cols() - std::ssize(stretch.rates.of) + 1);
  x.rightCols<1>() = column;
  stretch.states = {};
  stretch.rates = {};
  return stretch;
}

/// The errors in predicting the inputs and the states, at the last few samples. A smooth set-point is
/// predicted by the signals that follow it, but not by these.
Matrix surprises_in(const Matrix& rows, const Columns& past, const Columns& inputs, const Columns& states) {
  constexpr Index ages = 4;
  const Matrix known = rows(Eigen::indexing::all, past);
  const Matrix values = rows(Eigen::indexing::all, together(inputs, states));
  const Matrix errors = values - product(known, least_squares(product(known.transpose(), known),
                                                              product(known.transpose(), values)));
  Matrix lagged = Matrix::Zero(rows.rows(), ages * errors.cols() + std::ssize(inputs));
  lagged.rightCols(std::ssize(inputs)) = errors.leftCols(std::ssize(inputs));
  for (Index age = 1; age <= ages; ++age)
    lagged.block(age, (age - 1) * errors.cols(), rows.rows() - age, errors.cols()) =
        errors.topRows(rows.rows() - age);
  return lagged;
}

/// Whether it only repeats an input, perhaps rounded, scaled or a row or two apart. No fit can tell the two
/// apart.
bool repeats_input(const Vector& column, const Matrix& inputs) {
  constexpr Index apart = 2;
  constexpr double same = 0.9995;  // a correlation
  const Index rows = inputs.rows() - 2 * apart;
  const auto direction = [](const Vector& values) -> Vector {
    return (values.array() - values.mean()).matrix().normalized();
  };
  for (Index first = 0; first <= 2 * apart; ++first) {
    const Vector own = direction(column.segment(first, rows));
    for (Index j = 0; j < inputs.cols(); ++j) {
      if (std::abs(own.dot(direction(inputs.col(j).segment(apart, rows)))) > same) return true;
    }
  }
  return false;
}

/// The columns that are suspects, with those that the inputs follow most closely first.
Columns suspects_in(const ScaledLog& stretch, const Matrix& others) {
  constexpr double least_gain = 0.02;  // in log det, since a long real log always gains a little
  constexpr double same_noise = 1.4;   // likewise: the states' errors explain three quarters of the column's
  constexpr double false_alarm = 1e-4;
  const Transitions transitions(stretch, screening_lags);
  const Layout& layout = transitions.layout();
  const Index count = transitions.size();
  if (count < 6 * (layout.regressors() + screening_lags)) return {};
  const Columns z = range(0, 1 + layout.regressors());
  const Columns inputs = range(1 + layout.input_at(0), layout.inputs);
  const Columns states = range(std::ssize(z), layout.logged);
  Matrix rows = transitions.rows(0, count);
  const Matrix errors = surprises_in(rows, without(z, inputs), inputs, states);
  const Columns surprises = range(rows.cols(), errors.cols());
  rows = (Matrix(count, rows.cols() + errors.cols()) << rows, errors).finished();
  const Index known = rows.cols();
  Matrix gram = Matrix::Zero(known, known);  // of those rows, then the column's next step and its past
  add_gram(gram, rows);
  gram.conservativeResize(known + 1 + screening_lags, known + 1 + screening_lags);
  const auto gain = [&](const Columns& targets, const Columns& given, const Columns& added) {
    const Columns both = together(given, added);
    const double fall = log_unexplained(gram, given, targets) - log_unexplained(gram, both, targets);
    const double chance = chance_of(fall, count - std::ssize(both), std::ssize(added), std::ssize(targets));
    return fall > least_gain && chance < false_alarm ? fall : 0;
  };
  const Columns past = range(known + 1, screening_lags);
  Columns next(count);
  for (Index i = 0; i < count; ++i) next[i] = transitions.place(i).row + 1;
  Vector followed = Vector::Zero(others.cols());
  for (Index j = 0; j < others.cols(); ++j) {
    const Vector column = held(others.col(j));
    if (column.isZero(0) || repeats_input(column, stretch.data().rollouts[0].u)) continue;
    // Its steps and its oldest value span the same, and keep the small noise of a large integral.
    const Matrix lags = Matrix::NullaryExpr(count, 1 + screening_lags, [&](Index i, Index age) {
      return column(next[i] - age) - (age < screening_lags ? column(next[i] - age - 1) : 0);
    });
    gram.bottomRows(lags.cols()) << product(lags.transpose(), rows), product(lags.transpose(), lags);
    if (gain({known}, together({0}, past), surprises) > 0 &&
        gain({known}, together(z, past), states) < same_noise)
      followed(j) = gain(inputs, without(z, inputs), past);
  }
  Columns suspects = range(0, others.cols());
  std::erase_if(suspects, [&](Index j) { return followed(j) == 0; });
  std::ranges::stable_sort(suspects, std::greater(), [&](Index j) { return followed(j); });
  return suspects;
}

}  // namespace

std::optional<Warning> check_unlisted_feedback(const ScaledLog& log, const Inference& inference,
                                               const StateSpace& controller, const Columns& measured,
                                               Index period) {
  constexpr std::size_t most_suspects = 6;
  constexpr double clear_growth = 10;  // nats over the stretch: a drift or an integrator shows a few
  constexpr Index draws = 32;
  constexpr double deviations = 2;  // of their growth, so that nearly all of them diverge
  const Data& data = inference.mended ? inference.mended->log().data() : log.data();
  const auto& [names, rollout, first, values] = data.others;
  const Layout layout = log.layout(1);
  const bool fits = rollout >= 0 && rollout < std::ssize(data.rollouts) && first >= 0 && values.rows() > 1 &&
                    first + values.rows() <= data.rollouts[rollout].x.rows() &&
                    std::ssize(names) == values.cols();
  if (!fits || layout.logged >= max_spectral_outputs) return std::nullopt;
  const Data stretch = part_of(data, {{rollout, first, values.rows() - 1}});

  const auto growth = [&](const Model& model) {
    const Model plant = under_conditions(model, {.period = period}, 0);
    const Matrix read = identity(plant.A.rows())(measured, Eigen::indexing::all);
    auto [closed, inputs] =
        augmented(plant, {controller.A, controller.B * read, controller.C, controller.D * read});
    const double radius = spectral_radius(closed.A + product(closed.B, inputs));
    return std::log(radius) * static_cast<double>(values.rows()) / static_cast<double>(period);
  };
  const auto diverges = [&](const Model& model) { return growth(model) > clear_growth; };
  const auto on_lags = [&](const ScaledLog& wider) {
    const Transitions lags(wider, screening_lags);
    return diverges(IdentifiedModel(lags, regress(lags, {{0, lags.size()}}), {.offset = true}, {}).centre());
  };
  const auto on_whole_fit = [&](const ScaledLog& wider) {
    const Inference whole = infer(wider, {});
    if (!whole.chosen || !diverges(whole.chosen->centre())) return false;
    const ModelArray models = whole.chosen->posterior().draw(Purpose::checks, 0, draws);
    const std::vector<Model> plants = whole.chosen->memory().open_loops(models);
    const Eigen::ArrayXd rates = Vector::NullaryExpr(draws, [&](Index i) { return growth(plants[i]); });
    return rates.mean() - deviations * std::sqrt((rates - rates.mean()).square().mean()) > clear_growth;
  };
  Columns suspects = suspects_in(ScaledLog(stretch), values);
  suspects.resize(std::min(suspects.size(), most_suspects));
  std::ranges::sort(suspects);
  std::vector<std::string> found;
  for (const Index j : suspects) {
    const Data data_with = with_state(stretch, held(values.col(j)));
    const ScaledLog wider(data_with);
    if (!on_lags(wider)) continue;
    if (found.empty() && diverges(inference.chosen->centre()))
      return std::nullopt;  // it fails without them too
    if (!found.empty() || on_whole_fit(wider)) found.push_back(names[j]);
  }
  if (found.empty()) return std::nullopt;
  return warning(
      "unlisted-feedback",
      {fmt::format("{} followed {} in the log, which --state does not name. On a model that has {} too, "
                   "the loop is unstable.",
                   fmt::join(log.signals().inputs, ", "), fmt::join(found, " and "), found[0]),
       found});
}

}  // namespace bayeslqr
