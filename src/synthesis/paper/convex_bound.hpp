// The paper's convex upper bound on the cost (section 4.2), and the iteration that minimises one such bound
// after another. T(X, X̄) = 2X̄⁻¹ − X̄⁻¹XX̄⁻¹ ⪯ X⁻¹ is 2I − X in the frame of X̄, where every LMI is stated.
#pragma once

#include <span>
#include <vector>

#include "synthesis/paper/programs.hpp"

namespace bayeslqr::paper {

/// The program whose optimal value at a fixed K is Ĵ(K, K̄).
struct BoundProgram {
  sdp::Program program;
  sdp::Affine K;
};

/// Tight at `at`. With `fixed`, K is that gain, and no variable.
BoundProgram bound_program(std::span<const Model> models, const Weights& weights, const Evaluation& at,
                           const Matrix& fixed = {});

/// A constraint on K that is made convex about the last iterate, as the cost is.
class SideConstraint {
 public:
  virtual ~SideConstraint() = default;
  virtual void add_to(BoundProgram& bound) = 0;

  /// Moves to a solution of the last program, if the true constraint holds there.
  [[nodiscard]] virtual bool move_to(const sdp::Solution& solution, const Matrix& K) = 0;
};

/// [P, F'; F, T(P, P̄)] ≻ 0 for each model, with one P for all or one each.
class Stable final : public SideConstraint {
 public:
  /// The `P` prove K stable. With `weights`, each model's next P̄ is its X̄, as in Algorithm 1, wherever that
  /// has the margin; otherwise it is the last P. The models and the weights must outlive this.
  Stable(std::span<const Model> models, const Matrix& K, std::vector<Matrix> P,
         const Weights* weights = nullptr);

  void add_to(BoundProgram& bound) override;
  [[nodiscard]] bool move_to(const sdp::Solution& solution, const Matrix& K) override;
  [[nodiscard]] const std::vector<Matrix>& P() const { return P_; }

 private:
  [[nodiscard]] std::span<const Model> served_by(std::size_t i) const;
  [[nodiscard]] double margin(const Matrix& K, const std::vector<Matrix>& P) const;

  std::span<const Model> models_;
  const Weights* weights_;
  std::vector<Matrix> P_;
  std::vector<sdp::Affine> next_P_;
  double decay_;  ///< F'PF ⪯ (1 − decay) P stands for the strict inequality.
};

/// The constraint of alternate_r: worst_case's, with P = X⁻¹ and T(P, P̄) for P⁻¹.
class RobustlyStable final : public SideConstraint {
 public:
  RobustlyStable(const PaperProblem& problem, Matrix P) : problem_(&problem), P_(std::move(P)) {}

  void add_to(BoundProgram& bound) override;
  [[nodiscard]] bool move_to(const sdp::Solution& solution, const Matrix& K) override;

 private:
  const PaperProblem* problem_;
  Matrix P_;
  sdp::Affine next_P_;
  sdp::Affine alpha_;
};

/// Algorithm 1's loop on the mean cost of `models`, from the gain K. The constraint may be null.
Synthesis minimise_bounds(std::span<const Model> models, const Weights& weights, const Matrix& K,
                          SideConstraint* constraint, const Options& options);

/// PaperProblem::start, or else the common-Lyapunov gain. Without a gain, the reason names the cure.
Synthesis first_gain(const PaperProblem& problem, const Options& options);

}  // namespace bayeslqr::paper
