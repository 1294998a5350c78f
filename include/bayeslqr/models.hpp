// Linear plants, and sets of them.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "bayeslqr/data.hpp"

namespace bayeslqr {

/// x⁺ = Ax + Bu + w, w ~ N(0, noise_cov).
struct Model {
  Matrix A;
  Matrix B;
  Matrix noise_cov;  ///< Default: the identity.
};

/// Plants of one size that one gain must serve. Only `models` is required.
struct ModelSet {
  std::vector<Model> models;
  std::vector<std::string> states;  ///< The states that the gain sees. Default: x1, x2, …
  std::vector<std::string> inputs;  ///< Default: u1, u2, …
  std::optional<double> dt;
  Index hidden_states = 0;  ///< The last this many states of A are memory, which the gain cannot see.
  Rates rates;              ///< How the controller derives its rates, where it does.
  std::vector<Source> sources;
  std::vector<Warning> warnings;  ///< On the log that they came from; they pass on to the result.
};

}  // namespace bayeslqr
