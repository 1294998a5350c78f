// Feed-forward from logged loads. With H from a junction to y in the closed loop, and D from the load to y,
// the error after a step in the load is (D + H F) / s. Its expected square is quadratic in F at each
// frequency, so the draws are summed once, and F's gain, lead, lag and delay are fitted by least squares.
#pragma once

#include "design/problem.hpp"

namespace bayeslqr {

struct FedForward {
  std::vector<FeedForwardTerm> terms;
  std::vector<Warning> warnings;
};

/// The places among a log's exogenous signals of those in Options::feedforward. Throws InputError.
Columns signals_to_feed(const Data& data, const Options& options);

/// For those signals, under this feedback. `feedback_noise` is what that gives each input, or is empty.
FedForward design_feed_forward(const Problem& problem, const Diagram& law, const Vector& feedback_noise,
                               const Options& options);

/// The same terms, with the error that they leave on this problem's plants, where its log has their signals.
FedForward judge_feed_forward(const Problem& problem, const Diagram& law, std::vector<FeedForwardTerm> terms);

}  // namespace bayeslqr
