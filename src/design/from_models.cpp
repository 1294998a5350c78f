// The pipeline for given models: models → gain → verdict.
#include "analysis/verdict.hpp"
#include "design/given_models.hpp"
#include "design/request.hpp"
#include "design/sdp_methods.hpp"
#include "linalg/dense.hpp"
#include "linalg/given_matrix.hpp"
#include "linalg/lyapunov.hpp"
#include "support/error.hpp"
#include "support/parallel.hpp"
#include "synthesis/expected_cost.hpp"
#include "synthesis/nominal.hpp"

namespace bayeslqr {
namespace {

class Pipeline {
 public:
  Pipeline(const ModelSet& set, const Options& options)
      : options_(options),
        given_(set),
        design_(blank_design(given_.states(), given_.inputs(), set.dt, set.rates, options)),
        weights_(weights_of(design_)),
        loop_(given_.loop(design_.integrals)),
        nominal_(with_integrals(given_.mean(), wiring_of(design_))),
        lqr_(loop_.sees_whole_state() ? nominal_lqr(nominal_, weights_) : Synthesis{}) {
    if (options.setpoint.size() > 0)
      refuse("--setpoint needs a log: given models are linear about the origin.");
    design_.settings = settings_of(options, {}, set.sources);
  }

  Design design() {
    design_.reason = integral_obstacle(design_);
    if (design_.reason.empty()) adopt(design_, synthesise());
    if (design_.K.size() > 0) judge();
    return std::move(design_);
  }

  Design verify(const Matrix& K) {
    design_.method.reset();
    adopt(design_, {.K = gain_matrix(K, loop_.inputs(), design_.states), .converged = true});
    judge();
    return std::move(design_);
  }

 private:
  Synthesis synthesise() {
    const Method method = options_.method;
    if (method == Method::expected_cost) {
      const ExpectedCostProblem problem{
          .weights = weights_,
          .starts = loop_.sees_whole_state() ? lqr_starts(nominal_, weights_, lqr_.K)
                                             : std::vector<LazyGain>{[this] { return projected_lqr(); }}};
      return minimise_expected_cost(loop_, given_.scaled(), problem, options_).synthesis;
    }
    if (method == Method::lspi) refuse("--method lspi learns from a log, not from models.");
    if (!loop_.sees_whole_state()) {
      refuse(
          "--method {} needs a gain on the whole state, but these models have memory. Identify with --lags "
          "1, or "
          "design from the log.",
          to_string(method));
    }
    if (method == Method::nominal) return lqr_;

    PaperProblem problem{.nominal = given_.mean(), .weights = weights_};
    for (Index i = 0; i < given_.scaled().size(); ++i) problem.models.push_back(given_.model(i));
    if (needs_radii(method)) {
      if (options_.radii == Radii::bootstrap)
        refuse("--radii bootstrap needs a log. Leave it out to use the models' spread.");
      problem.radii = largest_errors(problem.models, problem.nominal);
    }
    return solve_by_sdp(std::move(problem), wiring_of(design_), loop_, given_.scaled(), options_);
  }

  /// The gain on the visible states that best imitates the mean model's LQR in its own closed loop.
  [[nodiscard]] Matrix projected_lqr() const {
    const Index n = nominal_.A.rows();
    Columns visible = range(0, std::ssize(given_.states()));
    append_range(visible, given_.mean().A.rows(), std::ssize(design_.integrals));
    const Matrix C = identity(n)(visible, Eigen::all);
    const Synthesis full = nominal_lqr(nominal_, {congruence(C, weights_.Q), weights_.R});
    if (!full.has_gain()) return {};
    const StableMatrix closed(nominal_.A - nominal_.B * full.K);
    if (!closed.stable()) return {};
    const Matrix unit_rows = loop_.state_scale().cwiseInverse().asDiagonal() * C;
    const Matrix cross = unit_rows * closed.covariance(nominal_.noise_cov);
    const Matrix imitation = least_squares(cross * unit_rows.transpose(), cross * full.K.transpose());
    return imitation.transpose() * loop_.state_scale().cwiseInverse().asDiagonal();
  }

  void judge() {
    const Selection all = Selection::first(given_.scaled().size());
    const Record record = record_on(loop_, given_.scaled(), all, weights_, design_.K);
    design_.stability = record.stability;
    design_.cost.mean = record.mean_cost;
    if (lqr_.has_gain()) {
      const Record plain = record_on(loop_, given_.scaled(), all, weights_, lqr_.K);
      design_.least_squares = {lqr_.K, plain.mean_cost, plain.stability};
    }
    pronounce(design_, options_.confidence);
  }

  const Options& options_;
  GivenModels given_;
  Design design_;
  const Weights weights_;
  const Loop loop_;
  const Model nominal_;
  const Synthesis lqr_;
};

}  // namespace

Design design(const ModelSet& models, const Options& options) {
  Design result;
  with_threads(options.threads, [&] { result = Pipeline(models, options).design(); });
  return result;
}

Design verify(const ModelSet& models, const Matrix& K, const Options& options) {
  Design result;
  with_threads(options.threads, [&] { result = Pipeline(models, options).verify(K); });
  return result;
}

Design verify(const ModelSet& models, const Design& controller, const Options& options) {
  const GivenModels given(models);
  const Design plant = blank_design(given.states(), given.inputs(), models.dt, models.rates, {});
  return verify(models, controller.K, options_to_verify(controller, plant, options));
}

}  // namespace bayeslqr
