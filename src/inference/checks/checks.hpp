// Signs that a linear model with white noise does not describe the log. A real log fails any exact test once
// it is long enough, so each check asks for a departure that is both certain and large.
#pragma once

#include <optional>
#include <vector>

#include "inference/identified_model.hpp"

namespace bayeslqr {

/// States that never move or that wrap around, and inputs that rest at a limit.
void check_signals(const ScaledLog& log, std::vector<Warning>& warnings);

/// Inputs that are nearly all feedback, have one frequency, or have no visible effect.
void check_excitation(const IdentifiedModel& identified, const Regression& one_lag,
                      std::vector<Warning>& warnings);

/// An input that was logged after its effect. Where one is `collinear` with the states, that is more likely
/// feedback.
std::optional<Warning> check_timing(const ScaledLog& log, bool collinear);

/// A user's prior that the log refutes.
void check_prior(const IdentifiedModel& identified, std::vector<Warning>& warnings);

/// Whether an input has far less of the highest frequencies than any signal does that changes only at its
/// samples.
bool is_smooth(const ScaledLog& log, Index signal);

/// What a smooth input has at the highest frequencies is the logger's noise or rounding, and no excitation.
/// This is a white noise, in the input's scale, that covers it. It is 0 for any other input.
double noise_floor(const ScaledLog& log, Index signal);

/// Whether an input that switches between a few levels was resampled. Its values between those are only
/// means.
bool is_blend_of_levels(const ScaledLog& log, Index signal);

/// What rival models should explore.
struct Misfits {
  bool errors_have_pattern = false;
  bool parts_differ = false;        ///< Beyond chance, however little.
  std::optional<Stretch> odd_part;  ///< Where they differ by much, the part that is least like the rest.
  double odd_share = 0;             ///< Of the squared error, that a model for that part removes.
  Columns outliers;                 ///< Transitions, rising.
  /// Inputs to which the plant does not respond in proportion, with the steepest gain over the fitted one.
  std::vector<std::pair<Index, double>> steepest_gains;

  /// What is left of a stretch without the outliers, and the few transitions after each.
  [[nodiscard]] std::vector<Stretch> without_outliers(Stretch whole) const;
  [[nodiscard]] bool any() const {
    return errors_have_pattern || parts_differ || !outliers.empty() || !steepest_gains.empty();
  }
};

/// Outliers, correlated residuals, a response that saturates, and more noise than was declared.
Misfits check_residuals(const IdentifiedModel& identified, std::vector<Warning>& warnings);

/// Two sets of transitions, to which the plant responds differently.
struct Regimes {
  std::array<std::string, 2> names;  ///< Such as "temp is above 50".
  std::array<Regression, 2> parts;   ///< Without any prior.
};

/// The split by level, direction or speed at which the fit changes most, where that is beyond chance and by
/// much. None where a split by time explains more. It follows check_parts.
std::optional<Regimes> find_regimes(const IdentifiedModel& identified, const Misfits& misfits,
                                    std::vector<Warning>& warnings);

/// From [1, z, y⁺] to the regressors whose coefficients may differ between parts of a log, then one state's
/// error.
Matrix changeable(const IdentifiedModel& identified, Index state);

/// A fit that changes between parts of the log.
void check_parts(const IdentifiedModel& identified, Misfits& misfits, std::vector<Warning>& warnings);

}  // namespace bayeslqr
