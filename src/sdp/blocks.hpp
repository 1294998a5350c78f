// All of a program's LMIs, in batches that run in parallel.
#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "sdp/batch.hpp"

namespace bayeslqr::sdp {

/// The Schur matrix is a block arrow: each LMI's own unknowns meet only each other and the shared ones.
/// Eliminating them LMI by LMI leaves a small system in the shared unknowns, at a cost linear in the LMIs.
class Blocks {
 public:
  /// Starts at S = Z = I. Throws InputError if the memory is not to be had.
  explicit Blocks(const Program& program);
  Blocks(const Blocks&) = delete;
  Blocks& operator=(const Blocks&) = delete;

  /// The sum of the LMIs' sizes.
  [[nodiscard]] Index degree() const { return degree_; }

  void for_each(const std::function<void(Batch&)>& step);

  /// The sums of what the last step yielded.
  [[nodiscard]] Vector yielded_vector(Index column = 0) const;
  [[nodiscard]] Products yielded_products() const;

  /// Batch::linearise, then factors what is left. False if that fails.
  [[nodiscard]] bool linearise();

  /// Solves with the Schur matrix, for one or two columns.
  Matrix solve(const Matrix& right_sides);

  /// Runs `find_direction` on each batch, and returns the least Batch::longest_step.
  double step_along(const std::function<void(Batch&)>& find_direction, double limit, double precision);

 private:
  /// Tasks are runs of batches. They depend on the program alone, so threads change no sum.
  void for_each_task(const std::function<void(Index task, Batch&)>& step);

  Analysis analysis_;
  Index unknowns_;
  Index degree_ = 0;
  std::vector<std::optional<Batch>> batches_;
  std::vector<Matrix> reduced_;  ///< One for each task.
  Matrix lower_;                 ///< The Cholesky factor of their sum.
  Matrix upper_;
};

}  // namespace bayeslqr::sdp
