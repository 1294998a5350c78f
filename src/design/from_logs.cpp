// The pipeline for logs: rollouts → posterior → models → gain → verdict.
#include "analysis/operating_point.hpp"
#include "analysis/verdict.hpp"
#include "design/request.hpp"
#include "design/sdp_methods.hpp"
#include "inference/infer.hpp"
#include "linalg/given_matrix.hpp"
#include "support/error.hpp"
#include "support/parallel.hpp"
#include "synthesis/expected_cost.hpp"
#include "synthesis/nominal.hpp"

namespace bayeslqr {
namespace {

constexpr const char* unstabilisable =
    "The plants that fit the log have an unstable mode that no input reaches. Add an input that acts on it, "
    "or leave "
    "that state out.";

ModelStream stream_of(const Belief& belief, Purpose purpose, Index size) {
  return {size, [&belief, purpose](Index first, Index count) {
            return belief.posterior().draw(purpose, first, count);
          }};
}

class Pipeline {
 public:
  Pipeline(const Data& data, const Options& options)
      : options_(options),
        log_(data),
        design_(blank_design(log_.state_names(), log_.input_names(), data.dt, data.rates, options)),
        wiring_(wiring_of(design_)),
        weights_(weights_of(design_)),
        setpoint_(setpoint_of(design_, options)) {
    design_.settings = settings_of(options, data.log, data.sources);
  }

  Design design() {
    if (options_.method == Method::lspi && !design_.integrals.empty())
      refuse("--method lspi has no integral action.");
    design_.reason = integral_obstacle(design_);
    if (!design_.reason.empty() || !learn()) return std::move(design_);
    if (!design_.reason.empty()) return std::move(design_);
    draw_models(uses_sdp(options_.method) ? *inference_.markov : *inference_.chosen);
    if (models_.size() == 0) {
      design_.reason = unstabilisable;
      return std::move(design_);
    }
    adopt(design_, synthesise());
    if (design_.K.size() > 0) judge();
    if (shed_ > 0 && design_.stability->probability < 0.5) {
      adopt(design_,
            no_gain(fmt::format("The best gain found is stable with a probability of only {:.2f}. Record a "
                                "longer log, with more excitation.",
                                design_.stability->probability)));
      design_.status = Status::no_gain;
      design_.cost = {};
      design_.stability.reset();
      design_.guarantees = {};
    }
    return std::move(design_);
  }

  Design verify(const Matrix& K) {
    design_.method.reset();
    const Matrix gain = gain_matrix(K, std::ssize(design_.inputs), design_.states);
    if (!learn()) return std::move(design_);
    adopt(design_, {.K = gain, .converged = true});
    draw_models(*inference_.chosen);
    judge();
    return std::move(design_);
  }

 private:
  /// False where the log cannot identify the plant. Sets a reason also where no input holds the set-point.
  bool learn() {
    inference_ = infer(log_, options_);
    design_.warnings = inference_.warnings;
    design_.reason = inference_.reason;
    if (!inference_.chosen) return false;
    design_.model = inference_.chosen->fit();
    if (inference_.clear_offset || !setpoint_.isZero(0)) place_operating_point();
    nominal_ = with_integrals(inference_.markov->centre(), wiring_);
    lqr_ = nominal_lqr(nominal_, weights_);
    return true;
  }

  void place_operating_point() {
    OperatingPoint point = find_operating_point(*inference_.chosen, setpoint_);
    design_.x0.head(point.y.size()) = point.y;
    design_.u0 = point.u;
    if (!point.miss) return;
    // Integrals hold their own states, wherever the others then rest.
    point.miss->casts_doubt = point.miss->casts_doubt && design_.integrals.empty();
    if (point.miss->casts_doubt) design_.reason = point.miss->message;
    design_.warnings.push_back(std::move(*point.miss));
  }

  [[nodiscard]] Loop loop_of(const Belief& belief) const { return {belief.layout(), log_.scale(), wiring_}; }

  void draw_models(const Belief& belief) {
    tick(options_.progress, "Drawing models", 0);
    models_ = belief.region(sample_count(options_));
    models_loop_ = loop_of(belief);
    served_ = range(0, models_.size());
  }

  Synthesis synthesise() {
    if (options_.method == Method::nominal) return lqr_;
    if (options_.method == Method::lspi) return lspi(about_operating_point(), weights_, options_);
    if (options_.method == Method::expected_cost) return expected_cost();
    const Belief& markov = *inference_.markov;
    PaperProblem problem{
        .models = markov.open_loops(models_), .nominal = markov.centre(), .weights = weights_};
    if (needs_radii(options_.method)) problem.radii = error_radii();
    return solve_by_sdp(std::move(problem), wiring_, *models_loop_, models_, options_);
  }

  Synthesis expected_cost() {
    const Index samples = models_.size();
    const ExpectedCostProblem problem{.weights = weights_,
                                      .starts = lqr_starts(nominal_, weights_, lqr_.K),
                                      .may_shed = true,
                                      .pool = stream_of(*inference_.chosen, Purpose::pool, options_.pool)};
    auto [synthesis, served] = minimise_expected_cost(*models_loop_, models_, problem, options_);
    if (!synthesis.has_gain()) return std::move(synthesis);
    served_ = std::move(served);
    shed_ = samples - std::ssize(served_);
    if (shed_ > 0) {
      design_.warnings.push_back(
          {"models-shed",
           fmt::format("No gain was found for all {} sampled plants, so the cost leaves out {} of them. A "
                       "longer log, with more excitation, would narrow them.",
                       samples, shed_),
           {},
           true});
    }
    return std::move(synthesis);
  }

  [[nodiscard]] std::vector<Rollout> about_operating_point() const {
    std::vector<Rollout> rollouts = log_.data().rollouts;
    for (auto& [x, u] : rollouts) {
      x.rowwise() -= design_.x0.head(x.cols()).transpose();
      u.rowwise() -= design_.u0.transpose();
    }
    return rollouts;
  }

  [[nodiscard]] ErrorRadii error_radii() const {
    const Belief& markov = *inference_.markov;
    if (options_.radii.value_or(markov.assumptions().noise ? Radii::bootstrap : Radii::posterior) ==
        Radii::bootstrap) {
      return bootstrap_radii(about_operating_point(), markov.centre(), options_.confidence, options_.seed,
                             options_.progress);
    }
    return largest_errors(markov.open_loops(markov.region(5000, Purpose::radii)), markov.centre());
  }

  [[nodiscard]] std::optional<double> mean_cost(const Matrix& K) const {
    if (served_.empty()) return std::nullopt;
    return record_on(*models_loop_, models_, Selection::of(served_), weights_, K).mean_cost;
  }

  /// Whatever the design used, the verdict is on the chosen posterior.
  void judge() {
    const Belief& belief = *inference_.chosen;
    const Loop loop = loop_of(belief);
    std::vector<Matrix> gains{design_.K};
    if (lqr_.has_gain() && lqr_.K != design_.K) gains.push_back(lqr_.K);
    const auto stabilities = sampled_stability(
        loop, stream_of(belief, Purpose::validation, options_.validate), gains, options_.progress);
    design_.stability = stabilities.front();
    design_.cost.mean = mean_cost(design_.K);
    if (lqr_.has_gain()) design_.least_squares = {lqr_.K, mean_cost(lqr_.K), stabilities.back()};
    prove_radius(belief, loop, options_.confidence, design_);
    check_input_demand(belief, loop, design_);
    pronounce(design_, options_.confidence);
  }

  const Options& options_;
  const ScaledLog log_;
  Design design_;
  const Wiring wiring_;
  const Weights weights_;
  const Vector setpoint_;
  Inference inference_;
  Model nominal_;
  Synthesis lqr_;
  ModelArray models_;
  std::optional<Loop> models_loop_;
  Columns served_;
  Index shed_ = 0;
};

}  // namespace

Design design(const Data& data, const Options& options) {
  Design result;
  with_threads(options.threads, [&] { result = Pipeline(data, options).design(); });
  return result;
}

Design verify(const Data& data, const Matrix& K, const Options& options) {
  Design result;
  with_threads(options.threads, [&] { result = Pipeline(data, options).verify(K); });
  return result;
}

Design verify(const Data& data, const Design& controller, const Options& options) {
  const ScaledLog log(data);
  const Design plant = blank_design(log.state_names(), log.input_names(), data.dt, data.rates, {});
  Options completed = options_to_verify(controller, plant, options);
  if (completed.setpoint.size() == 0) completed.setpoint = controller.settings.options.setpoint;
  return verify(data, controller.K, completed);
}

Identification identify(const Data& data, const Options& options) {
  check_ranges(options);
  const ScaledLog log(data);
  Identification result{.samples = {.states = log.state_names(),
                                    .inputs = log.input_names(),
                                    .dt = data.dt,
                                    .rates = data.rates,
                                    .sources = data.sources},
                        .settings = settings_of(options, data.log, data.sources)};
  with_threads(options.threads, [&] {
    Inference inference = infer(log, options);
    result.warnings = std::move(inference.warnings);
    result.reason = std::move(inference.reason);
    if (!inference.chosen) return;
    const Belief& belief = *inference.chosen;
    result.model = belief.fit();
    result.samples.hidden_states = result.model->A.rows() - belief.layout().states;
    result.samples.models = belief.open_loops(belief.region(sample_count(options)));
    if (result.samples.models.empty()) {
      result.reason = unstabilisable;
      return;
    }
    result.reason = doubt_from(result.warnings);
    result.status = result.reason.empty() ? Status::ok : Status::doubtful;
  });
  return result;
}

}  // namespace bayeslqr
