// The blocks that a small model proposes for one input. They are chosen one at a time, by BIC.
#pragma once

#include "nonlinear/small_model.hpp"

namespace bayeslqr {

/// One input's blocks, with what the small model knows of them.
struct InputBlocks {
  SmallFit fit;
  Index state = 0;    ///< On which they were fitted.
  Matrix covariance;  ///< Of SmallModel::parameters.
  double low = 0;     ///< The inputs at which the log shows the plant at rest, or passing through.
  double high = 0;

  [[nodiscard]] const Chain& chain() const { return fit.chain; }
  /// With a function's standard deviation over the fit's uncertainty, to first order.
  [[nodiscard]] std::pair<double, double> value_and_doubt(
      const std::function<double(const SmallFit&)>& of) const;
};

/// Whether the options ask for a kind of block, or rule it out. None leaves it to the log. A user who has
/// fixed the model's form gets only what is asked for.
std::optional<bool> asked_for(const Options& options, std::optional<bool> Options::* option);

/// Each is a better fit than the one before, and has about one block more. None has a block that only
/// explains. `lags` serve where the plant cannot be simulated, and 1 says that they are all that it needs.
std::vector<InputBlocks> propose_blocks(const ScaledLog& log, const SmallForm& form, int lags,
                                        const Options& options);

}  // namespace bayeslqr
