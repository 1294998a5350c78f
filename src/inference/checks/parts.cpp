// Chow's test: one model for the whole log against one for each part.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "inference/checks/checks.hpp"
#include "linalg/dense.hpp"
#include "linalg/product.hpp"
#include "support/numbers.hpp"
#include "support/warnings.hpp"

namespace bayeslqr {
namespace {

constexpr Index most_parts = 4;
constexpr Index most_rows = 100'000;  // more would not change a test of a large effect
constexpr double false_alarm = 1e-6;
constexpr double large_change = 0.1;  // of one state's squared error

/// The stretch for which a model of its own, and one for the rest, leave the least error in this state, and
/// that error over the one of a single model. A short stretch would fit a kick, so outliers are left out.
std::pair<Stretch, double> odd_part(const IdentifiedModel& identified, const Misfits& misfits, Index state) {
  constexpr Index blocks = 32;
  const Transitions& transitions = identified.transitions();
  const auto edge = [&](Index block) { return block * transitions.size() / blocks; };
  const Matrix columns = changeable(identified, state);
  std::vector<Matrix> before{
      Matrix::Zero(columns.cols(), columns.cols())};  // the Gram matrix up to each edge
  for (Index block = 0; block < blocks; ++block) {
    const Stretch own{edge(block), edge(block + 1) - edge(block)};
    before.push_back(before.back());
    for (const Stretch some : spread_over(own, most_rows / blocks)) {
      for (const auto& [first, count] : misfits.without_outliers(some))
        add_gram(before.back(), product(transitions.rows(first, count), columns));
    }
  }
  const auto error = [&](const Matrix& gram) {
    return std::exp(log_unexplained(gram, range(0, gram.cols() - 1), {gram.cols() - 1}));
  };
  Stretch best{edge(blocks / 2), edge(blocks) - edge(blocks / 2)};
  double least = infinity;
  for (Index first = 1; first < blocks; ++first) {
    for (Index end = first + 2; end <= blocks; ++end) {
      const Matrix inside = before[end] - before[first];
      if (const double both = error(inside) + error(before.back() - inside); both < least) {
        least = both;
        best = {edge(first), edge(end) - edge(first)};
      }
    }
  }
  return {best, least / error(before.back())};
}

}  // namespace

// Free coefficients for a whole bank would fit a part's slow noise far better than chance allows for. So only
// these may change: the constant, the present states, and the size of each signal's whole effect.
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

void check_parts(const IdentifiedModel& identified, Misfits& misfits, std::vector<Warning>& warnings) {
  constexpr Index rows_per_regressor = 4;
  const Transitions& transitions = identified.transitions();
  const Index r = identified.layout().logged;
  const Index size = identified.regression().triangle.cols();
  const Index parts = std::min(most_parts, transitions.size() / (rows_per_regressor * size));
  if (parts < 2) return;
  const Index length = transitions.size() / parts;
  Matrix triangles(parts * size, size);
  Index count = 0;
  for (Index part = 0; part < parts; ++part) {
    const Regression own = regress(transitions, spread_over({part * length, length}, most_rows / parts));
    triangles.middleRows(part * size, size) = own.triangle;
    count += own.count;
  }

  double largest = large_change;
  std::optional<Index> changed;
  for (Index state = 0; state < r; ++state) {
    const Matrix rows = triangles * changeable(identified, state);
    const Columns regressors = range(0, rows.cols() - 1);
    const Columns target{rows.cols() - 1};
    const double floor = static_cast<double>(count) * std::pow(identified.regression().exactness(state), 2);
    const Projection together = project(rows, regressors, target, 1e-10);
    double errors = 0;
    Index added = -together.rank();
    for (Index part = 0; part < parts; ++part) {
      const Projection own = project(rows.middleRows(part * size, size), regressors, target, 1e-10);
      errors += own.residual().squaredNorm();
      added += own.rank();
    }
    const Index freedom = count - together.rank() - added;
    const double left = (errors + floor) / (together.residual().squaredNorm() + floor);
    if (chance_of(-std::log(left), freedom, added, 1) * static_cast<double>(r) > false_alarm) continue;
    misfits.parts_differ = true;
    // A change that falls within the equal parts hardly shows in them.
    const auto [stretch, left_by_stretch] = odd_part(identified, misfits, state);
    const double least_left = std::min(left, left_by_stretch);
    const double beyond_chance =
        1 - least_left * static_cast<double>(freedom + added) / static_cast<double>(freedom);
    if (beyond_chance < largest) continue;
    largest = beyond_chance;
    misfits.odd_part = stretch;
    misfits.odd_share = beyond_chance;
    changed = state;
  }
  if (!changed) return;
  const auto [rollout, row, earlier] = transitions.place(misfits.odd_part->first);
  const std::string& name = identified.log().names()[*changed];
  warnings.push_back(warning(
      "fit-changes",
      {fmt::format("The plant differs between parts of the log: a model for each part has {:.0f}% less "
                   "squared error in {}. The part that differs most starts at {}.",
                   100 * largest, name, identified.log().place(rollout, row)),
       {name},
       true}));
}

}  // namespace bayeslqr
