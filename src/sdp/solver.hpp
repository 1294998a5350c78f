// A primal–dual interior-point solver for many small LMIs that share a few variables.
#pragma once

#include <cstdint>
#include <functional>
#include <limits>
#include <vector>

#include "sdp/program.hpp"

namespace bayeslqr::sdp {

enum class Outcome : std::uint8_t {
  optimal,     ///< Solution::error is at most Settings::acceptable.
  infeasible,  ///< Solution::Z has passed proves_infeasible.
  stalled,     ///< Neither. This includes programs that are unbounded, or infeasible by no margin.
};

struct Solution {
  Outcome outcome = Outcome::stalled;
  double objective = std::numeric_limits<double>::infinity();  ///< Finite only when optimal.
  double error = std::numeric_limits<double>::infinity();      ///< The largest relative residual or gap at y.
  int iterations = 0;
  Vector y;               ///< The best point that was met.
  std::vector<Matrix> S;  ///< Each LMI's value at the last point,
  std::vector<Matrix> Z;  ///< and its multiplier.

  [[nodiscard]] bool optimal() const { return outcome == Outcome::optimal; }
  [[nodiscard]] Matrix operator[](const Affine& expression) const { return expression.value(y); }
};

/// The tolerances suit programs whose variables and constants are scaled to about 1.
struct Settings {
  double tolerance = 1e-8;         ///< The error to aim for: about the least that the Schur matrix allows.
  double acceptable = 1e-6;        ///< The error that still counts as optimal, once rounding stops progress.
  int max_iterations = 100;        ///< Several times what a well-scaled program needs.
  const Solution* near = nullptr;  ///< The optimum of a similar program of the same shape, to start from.
  std::function<void()> on_iteration;  ///< May throw, to end the work.
};

/// Throws InputError if the program is too large for the memory.
Solution solve(const Program& program, const Settings& settings = {});

/// Whether Z ⪰ 0 and ‖𝒜*(Z)‖ < −10⁻⁸ ⟨F, Z⟩, for the LMIs F + 𝒜(y) ⪰ 0. Then ⟨F + 𝒜(y), Z⟩ < 0, and so no y
/// is feasible, for all ‖y‖ ≤ 10⁸. It shares no arithmetic with the solver.
bool proves_infeasible(const Program& program, const std::vector<Matrix>& Z);

}  // namespace bayeslqr::sdp
