// The bank and the prior that the evidence chooses.
#pragma once

#include "inference/bank/evidence.hpp"
#include "support/progress.hpp"

namespace bayeslqr {

struct BankChoice {
  StartedBank bank;
  BankPrior prior;
  double gain = 0;          ///< In log evidence, over one lag under the same kind of prior.
  bool wants_more = false;  ///< The evidence was still growing at the largest bank allowed.
};

/// `peak_lags` has for each input a lag near which to look for a dead time, or 0. A notch needs an offset.
BankChoice choose_bank(const ScaledLog& log, const Columns& peak_lags, bool offset, const Progress& progress);

/// A bank whose terms reach to higher frequencies, with its own prior. Its gain is over the given one.
BankChoice faster_bank(const ScaledLog& log, const StartedBank& bank, const BankPrior& prior);

}  // namespace bayeslqr
