// Chow's test: one model for the whole log against one for each part.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "inference/checks/checks.hpp"
#include "linalg/dense.hpp"
#include "linalg/product.hpp"
#include "support/warnings.hpp"

namespace bayeslqr {
namespace {

constexpr Index most_parts = 4;
constexpr Index most_rows = 100'000;  // more would not change a test of a large effect
constexpr double false_alarm = 1e-6;
constexpr double large_change = 0.1;  // of one state's squared error

/// From [1, z, y⁺] to the regressors whose coefficients may change, then one state's target. Free
/// coefficients for a whole bank would fit a part's slow noise far better than chance allows for. So only
/// these may change: the constant, the present states, and the size of each signal's whole effect.
Matrix changeable(const IdentifiedModel& identified, Index state) {
  const Layout& layout = identified.layout();
  const Index p = layout.regressors();
  const bool whole_effects = identified.transitions().bank().has_value();
  const Index free = whole_effects ? layout.logged : p;
  const Index effects = whole_effects ? layout.states + layout.inputs : 0;
  Matrix columns = Matrix::Zero(1 + p + layout.logged, 1 + free + effects + 1);
  columns.topLeftCorner(1 + free, 1 + free).setIdentity();
  if (!identified.assumptions().offset) {
    columns.row(0).segment(1, free) = identified.regression().centre.head(free);
    columns(0, 0) = 0;
  }
  const Columns signals = layout.signals();
  const Vector theta = identified.posterior().theta().row(state);
  for (Index k = 0; whole_effects && k < p; ++k) columns(1 + k, 1 + free + signals[k]) = theta(k);
  auto error = columns.rightCols<1>();
  error(0) = -identified.constant()(state);
  error.segment(1, p) = -theta;
  error(1 + p + state) = 1;
  return columns;
}

}  // namespace

bool check_parts(const IdentifiedModel& identified, std::vector<Warning>& warnings) {
  constexpr Index rows_per_regressor = 4;
  const Transitions& transitions = identified.transitions();
  const Index r = identified.layout().logged;
  const Index size = identified.regression().triangle.cols();
  const Index parts = std::min(most_parts, transitions.size() / (rows_per_regressor * size));
  if (parts < 2) return false;
  const Index length = transitions.size() / parts;
  Matrix triangles(parts * size, size);
  Index count = 0;
  for (Index part = 0; part < parts; ++part) {
    auto stretches = spread_over(length, most_rows / parts);
    for (Stretch& stretch : stretches) stretch.first += part * length;
    const Regression own = regress(transitions, stretches);
    triangles.middleRows(part * size, size) = own.triangle;
    count += own.count;
  }

  bool differ = false;
  double largest = large_change;
  std::optional<Warning> found;
  for (Index state = 0; state < r; ++state) {
    const Matrix rows = triangles * changeable(identified, state);
    const Columns regressors = range(0, rows.cols() - 1);
    const Columns target{rows.cols() - 1};
    const double floor = static_cast<double>(count) * std::pow(identified.regression().exactness(state), 2);
    const Projection together = project(rows, regressors, target, 1e-10);
    Vector errors(parts);
    Index added = -together.rank();
    for (Index part = 0; part < parts; ++part) {
      const Projection own = project(rows.middleRows(part * size, size), regressors, target, 1e-10);
      errors(part) = own.residual().squaredNorm();
      added += own.rank();
    }
    const Index freedom = count - together.rank() - added;
    const double left = (errors.sum() + floor) / (together.residual().squaredNorm() + floor);
    const double beyond_chance =
        1 - left * static_cast<double>(freedom + added) / static_cast<double>(freedom);
    if (chance_of(-std::log(left), freedom, added, 1) * static_cast<double>(r) > false_alarm) continue;
    differ = true;
    if (beyond_chance < largest) continue;
    largest = beyond_chance;
    Index worst = 0;
    (rows.rightCols<1>().reshaped(size, parts).colwise().squaredNorm().transpose() - errors).maxCoeff(&worst);
    const auto [rollout, row, earlier] = transitions.place(worst * length);
    const std::string& name = identified.log().names()[state];
    found = warning(
        "fit-changes",
        {fmt::format(
             "The plant differs between parts of the log: a model for each of {} parts has {:.0f}% less "
             "squared error in {}. The part that differs most starts at {}.",
             parts, 100 * beyond_chance, name, identified.log().place(rollout, row)),
         {name},
         true});
  }
  if (found) warnings.push_back(std::move(*found));
  return differ;
}

}  // namespace bayeslqr
