// What the report shows of one plant under one gain, u = −Kξ.
#pragma once

#include <limits>
#include <vector>

#include "bayeslqr/models.hpp"
#include "linalg/dense.hpp"

namespace bayeslqr::reporting {

/// How far one input's loop can change, with the others closed, before it is unstable.
struct Margins {
  double gain_down = 0;  ///< The loop is stable with its gain times any factor between these two.
  double gain_up = std::numeric_limits<double>::infinity();
  double phase = std::numeric_limits<double>::infinity();  ///< In degrees, either way.
};

struct ClosedLoop {
  ComplexVector poles;
  bool stable = false;
  std::vector<Margins> margins;  ///< For each of the first inputs, where the loop is stable.
};

ClosedLoop close_loop(const Model& plant, const Matrix& K, Index inputs_with_margins);

/// Steps from 0 to at least `horizon`. Their spacing doubles now and then, so a long horizon needs few.
std::vector<Index> response_steps(Index horizon);

/// Cξ at each of response_steps(), a row each, where ξ⁺ = Fξ + push and ξ[0] = 0. Overflow gives NaN.
Matrix step_response(const Matrix& F, const Vector& push, const Matrix& C, const std::vector<Index>& steps);

/// The steps that this response takes to settle, or to show that it diverges.
Index response_horizon(const Matrix& F, const Vector& push, const Matrix& C);

}  // namespace bayeslqr::reporting
