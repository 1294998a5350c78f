#include "inference/disturbances.hpp"

#include <fmt/format.h>

#include <numbers>

#include "control/spectral/model_response.hpp"
#include "support/warnings.hpp"

namespace bayeslqr {
namespace {

using std::numbers::pi;

/// Rows [1, y⁺ − Θz] for stretches of the log, with zeros for the transitions that are left out.
std::vector<Matrix> unfiltered_errors(const Transitions& filtered, const Matrix& theta) {
  constexpr Index most_rows = 100'000;
  const Transitions transitions = filtered.without_notches();
  std::vector<Matrix> errors;
  for (const auto& [start, length] : transitions.by_rollout()) {
    const Index share = std::max<Index>(most_rows * length / transitions.size(), 64);
    for (const auto& [first, count] : spread_over(length, share)) {
      const Matrix rows = transitions.rows_in_time({start + first, count}, 4 * count);
      errors.emplace_back(rows.rows(), 1 + theta.rows()) << rows.col(0),
          (rows.rightCols(theta.rows()) - product(rows.middleCols(1, theta.cols()), theta.transpose()));
    }
  }
  return errors;
}

/// The complex amplitude at a frequency, under a Hann window, in a column for each block of about this
/// length.
ComplexMatrix amplitudes(const std::vector<Matrix>& errors, const Vector& mean, double frequency,
                         Index length) {
  ComplexMatrix found(mean.size(), 0);
  for (const Matrix& stretch : errors) {
    const Index count = std::min(length, stretch.rows());
    for (Index first = 0; 2 * count >= length && first + count <= stretch.rows(); first += (count + 1) / 2) {
      found.conservativeResizeLike(ComplexMatrix::Zero(mean.size(), found.cols() + 1));
      for (Index t = 0; t < count; ++t) {
        const auto time = static_cast<double>(t);
        const double weight =
            (1 - std::cos(2 * pi * (time + 0.5) / static_cast<double>(count))) / static_cast<double>(count);
        found.rightCols<1>() += std::polar(weight, -frequency * time) * stretch(first + t, 0) *
                                (stretch.row(first + t).tail(mean.size()).transpose() - mean);
      }
    }
  }
  return found;
}

}  // namespace

Disturbances measure_disturbances(const Transitions& transitions, const Matrix& theta) {
  constexpr Index drift_blocks = 10;
  const std::vector<Matrix> errors = unfiltered_errors(transitions, theta);
  Disturbances measured{.mean_error = Vector::Zero(theta.rows())};
  double rows = 0;
  Index longest = 0;
  for (const Matrix& stretch : errors) {
    measured.mean_error += stretch.rightCols(theta.rows()).colwise().sum();
    rows += stretch.col(0).sum();
    longest = std::max(longest, stretch.rows());
  }
  measured.mean_error /= rows;

  for (const Notch& notch : transitions.bank()->notches) {
    const auto length = notch.is_drift()
                            ? longest / drift_blocks
                            : static_cast<Index>(std::max(6 / notch.width, 6 * pi / notch.frequency));
    const ComplexMatrix blocks =
        amplitudes(errors, measured.mean_error, notch.frequency, std::clamp<Index>(length, 1, longest));
    // A plant that integrates has no gain at rest, so a drift is taken at half a cycle in the log.
    const double frequency =
        notch.is_drift() ? pi / static_cast<double>(transitions.log().longest_rollout()) : notch.frequency;
    const ModelResponse model(transitions.memory(), theta, Vector::Constant(1, frequency));
    const Matrix sizes = model.to_errors(0, blocks).cwiseAbs();
    if (notch.is_drift()) {
      measured.found.push_back({notch, 2 * sizes.rowwise().maxCoeff()});
    } else {
      measured.found.push_back({notch, 2 * sizes.cwiseAbs2().rowwise().mean().cwiseSqrt(),
                                model.to_inputs(0).cwiseAbs().maxCoeff() < 0.5});
    }
  }
  return measured;
}

std::vector<Warning> warnings_on(const Disturbances& disturbances, const ScaledLog& log) {
  std::vector<Warning> warnings;
  const std::optional<double> dt = log.data().dt;
  for (const auto& [notch, sizes, is_noise] : disturbances.found) {
    Index state = 0;
    const double size = sizes.maxCoeff(&state) * log.scale()(state);
    const std::string& name = log.names()[state];
    const double period = 2 * pi / notch.frequency;
    const std::string text =
        notch.is_drift()
            ? fmt::format("{} drifts by about {:.2g} in the log, beyond what the inputs explain.", name, size)
            : fmt::format(
                  "{} has a tone with an amplitude of {:.2g}, {}.", name, size,
                  dt ? fmt::format("at {:.4g} Hz, or every {:.4g} s", 1 / (period * *dt), period * *dt)
                     : fmt::format("every {:.4g} samples", period));
    warnings.push_back(warning(notch.is_drift() ? "drift" : "periodic-disturbance",
                               {text + " The model allows for it.", {name}}));
  }
  return warnings;
}

}  // namespace bayeslqr
