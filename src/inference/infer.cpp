#include "inference/infer.hpp"

#include <algorithm>

#include "inference/checks/checks.hpp"
#include "inference/dither.hpp"
#include "inference/nonlinearity_search.hpp"
#include "inference/process_prior.hpp"
#include "inference/time_scale.hpp"
#include "linalg/dense.hpp"
#include "linalg/given_matrix.hpp"
#include "nonlinear/findings.hpp"
#include "support/duplicates.hpp"
#include "support/error.hpp"
#include "support/limits.hpp"
#include "support/text.hpp"
#include "support/warnings.hpp"

namespace bayeslqr {
namespace {

Matrix scaled_noise(const ScaledLog& log, const Matrix& given) {
  const Layout layout = log.layout(1);
  std::vector<std::string> names = log.signals().states;
  // A rate's noise follows from its state's, so it may be left out.
  if (std::max(given.rows(), given.cols()) != layout.states) names.resize(layout.logged);
  const Matrix noise = semidefinite(square(given, names, "--noise-cov"), "--noise-cov");
  const Vector scale = log.scale().head(layout.logged);
  return noise.topLeftCorner(layout.logged, layout.logged).cwiseQuotient(scale * scale.transpose());
}

GaussianPrior scaled_prior(const ScaledLog& log, const Prior& prior) {
  const Layout layout = log.layout(1);
  const Index r = layout.logged;
  const Index p = layout.regressors();
  if (prior.mean.cols() != p || (prior.mean.rows() != r && prior.mean.rows() != layout.states)) {
    refuse("--prior: [A B] is {} × {}, but this log needs {} × {}, with columns {}.", prior.mean.rows(),
           prior.mean.cols(), r, p, fmt::join(log.names(), ", "));
  }
  if (!prior.mean.allFinite()) refuse("--prior: every entry of A and B must be a finite number.");
  if ((prior.std.size() == 0) == (prior.covariance.size() == 0))
    refuse("--prior: give either std or covariance.");
  const auto entries = static_cast<double>(r * p);
  require_memory(48 * entries * entries, "The posterior with this prior", "Leave out --prior.");

  const auto by_row = [&](const Matrix& theta) -> Vector { return theta.topRows(r).transpose().reshaped(); };
  Matrix root;
  if (prior.std.size() > 0) {
    const Matrix std =
        prior.std.size() == 1 ? Matrix::Constant(prior.mean.rows(), p, prior.std(0, 0)) : prior.std;
    if (std.rows() != prior.mean.rows() || std.cols() != p || !std.allFinite() || std.minCoeff() < 0) {
      refuse("--prior: std must be one number or {} × {} like [A B], finite and not negative.",
             prior.mean.rows(), p);
    }
    root = range_factor(by_row(std).cwiseAbs2().asDiagonal());
  } else {
    const Index size = prior.mean.size();
    if (prior.covariance.rows() != size || prior.covariance.cols() != size) {
      refuse("--prior: covariance must be {0} × {0}, over the entries of [A B] row after row.", size);
    }
    root = range_factor(semidefinite(prior.covariance, "--prior: covariance").topLeftCorner(r * p, r * p));
  }
  const Vector to_scaled = by_row(log.scale().cwiseInverse() * log.scale().transpose());
  return {to_scaled.cwiseProduct(by_row(prior.mean)), to_scaled.asDiagonal() * root};
}

Assumptions assumptions_of(const ScaledLog& log, const Options& options) {
  Assumptions assumptions;
  if (options.noise_cov.size() > 0) assumptions.noise = scaled_noise(log, options.noise_cov);
  if (!options.prior) return assumptions;
  assumptions.prior = scaled_prior(log, *options.prior);
  if (options.lags.value_or(1) > 1)
    refuse("--prior describes the model with one lag. Leave out --lags, or the prior.");
  if (options.sampler == Sampler::exact && !assumptions.noise) {
    refuse(
        "--sampler exact: with a prior and unknown noise there is no closed form. Use gibbs, or give "
        "--noise-cov.");
  }
  return assumptions;
}

/// The transitions beyond those that the model needs. Throws InputError where the log has too few rows, and
/// is negative where only too few of them show any motion.
Index spare_transitions(const ScaledLog& log, const Assumptions& assumptions, const Options& options) {
  const int lags = options.lags.value_or(1);
  const Layout layout = log.layout(lags);
  if (layout.states + layout.logged * (lags - 1) > max_model_states) {
    refuse("--lags {} makes a model of {} states; the limit is {}. Use fewer lags.", lags,
           layout.states + layout.logged * (lags - 1), max_model_states);
  }
  const Index for_theta =
      assumptions.noise && assumptions.prior ? 1 + layout.inputs - log.controls() : layout.regressors();
  const Index needed =
      for_theta + (assumptions.noise ? 0 : layout.logged) + (options.offset.value_or(false) ? 1 : 0);
  Index all = 0;
  for (const Rollout& rollout : log.data().rollouts) all += std::max<Index>(rollout.x.rows() - lags, 0);
  if (all < needed) {
    throw TooLittleData(spelled(
        fmt::format("Too few rows: the log has {} usable transitions, and this model needs at least {}.{}",
                    all, needed, lags > 1 ? " Fewer --lags need fewer rows." : "")));
  }
  return log.transitions(lags) - needed;
}

Warning mostly_at_rest(const ScaledLog& log) {
  const Index moving = log.transitions(1);
  const std::string& input = log.signals().inputs[0];
  return warning(
      moving == 0 ? "no-excitation" : "weak-excitation",
      {fmt::format("The plant and {} are at exact rest in all but {} of the log, and rest fits any model.",
                   input, count_of(moving, "transition")),
       {input}});
}

Warning sticks_in_a_cycle(const std::string& input) {
  return warning("stiction",
                 {fmt::format("{} seems to stick, and that keeps the loop swinging. Without a change of the "
                              "set-point, the log cannot tell how wide its band is.",
                              input),
                  {input}});
}

Warning smooth_inputs(const ScaledLog& log, const Columns& inputs) {
  std::vector<std::string> names;
  for (const Index input : inputs) names.push_back(log.signals().inputs[input]);
  return warning("smooth-input",
                 {fmt::format("{} seems to have varied smoothly between samples. A controller will hold it, "
                              "so the model has the half sample of delay that this adds.",
                              fmt::join(names, ", ")),
                  names});
}

/// For the rivals, which are not worth a Gibbs chain each.
Options exact_sampling(const Options& options) {
  Options exact;
  exact.seed = options.seed;
  exact.confidence = options.confidence;
  return exact;
}

void keep_first_of_each_kind(std::vector<Warning>& warnings) {
  std::vector<Warning> kept;
  for (Warning& warning : warnings) {
    const auto same = std::ranges::find_if(kept, [&](const Warning& other) {
      return other.code == warning.code && other.columns == warning.columns;
    });
    if (same == kept.end()) {
      kept.push_back(std::move(warning));
    } else if (warning.casts_doubt && !same->casts_doubt) {
      *same = std::move(warning);
    }
  }
  warnings = std::move(kept);
}

/// From the checks on the signals to the rivals.
class Inferrer {
 public:
  Inferrer(const ScaledLog& log, const Options& options)
      : log_(&log), options_(options), free_form_(!options.lags && !options.prior) {
    result_.nonlinearity = {log.controls(), log.layout(1).logged};
  }

  Inference run() && {
    const Data& data = log_->data();
    result_.warnings = data.warnings;
    if (!has_warning(result_.warnings, "duplicate-log")) {
      if (auto twice = find_duplicate(data.rollouts)) result_.warnings.push_back(std::move(*twice));
    }
    const Assumptions assumptions = assumptions_of(*log_, options_);
    const Index spare = spare_transitions(drive(result_.nonlinearity).whole(), assumptions, options_);
    if (spare < 0) {
      give_up(found_.emplace_back(mostly_at_rest(*log_)));
    } else {
      room_for_offset_ = spare > 2;
      check_signals(*log_, found_);
      tick(options_.progress, "Fitting", 0);
      if (free_form_) mend();
      find_motor();
      choose();
    }
    keep_first_of_each_kind(found_);
    result_.warnings.insert(result_.warnings.end(), found_.begin(), found_.end());
    result_.warnings_with_rivals = free_form_ ? misfits_as_notes(result_.warnings) : result_.warnings;
    return std::move(result_);
  }

 private:
  void add(const std::vector<Warning>& warnings) {
    found_.insert(found_.end(), warnings.begin(), warnings.end());
  }
  [[nodiscard]] bool may_have_offset() const { return options_.offset.value_or(room_for_offset_); }

  const DrivenLog& drive(const InputNonlinearity& nonlinearity) {
    return *result_.driven.emplace_back(std::make_shared<DrivenLog>(*log_, nonlinearity));
  }

  void mend() {
    result_.mended = MendedLog::of(*log_);
    if (!result_.mended) return;
    // Under a late input, each of its short pulses looks like a burst of wild readings. But wild readings
    // also hide feedback, which then looks like a late input.
    if (const ScaledLog& whole = result_.driven.back()->whole(); check_timing(whole, false)) {
      const DrivenLog mended(result_.mended->log(), result_.nonlinearity);
      const ModelChoice choice = choose_model(mended.whole(), options_, may_have_offset());
      if (check_timing(whole, has_warning(choice.warnings, "feedback"))) {
        result_.mended = nullptr;
        return;
      }
    }
    add(result_.mended->warnings(*log_));
    go_on_with(result_.mended->log());
  }

  void go_on_with(const ScaledLog& log) {
    log_ = &log;
    result_.driven.clear();
    drive(result_.nonlinearity);
  }

  void find_motor() {
    result_.motor = motor_model(*log_);
    if (!free_form_ || !result_.motor || result_.motor->motor->gravity != "cosine") return;
    const std::string& angle = log_->names()[0];
    found_.push_back(warning(
        "arm-gravity", {fmt::format("{} is an arm's angle, and gravity follows its cosine. The model has the "
                                    "straight line that is nearest to that over the log.",
                                    angle),
                        {angle}}));
    result_.arm = std::make_shared<const DerivedLog>(*log_, with_gravity(*log_), true);
    go_on_with(result_.arm->log());
  }

  void give_up(const Warning& obstacle) {
    result_.reason = finding_of(obstacle);
    result_.cure = obstacle.cure;
  }

  void choose() {
    const DrivenLog& linear = *result_.driven.back();
    const ModelChoice choice = choose_model(linear.whole(), options_, may_have_offset());
    const std::optional<Warning> late = check_timing(linear.whole(), choice.obstacle.has_value());
    if (late) found_.push_back(*late);
    const auto plain = result_.driven.back();
    Modelled model{{}, nullptr, plain, choice, result_.nonlinearity, plain, choice};
    if (!late && choice.ruled_out) {
      for (const Index input : sticking_inputs(*log_, model, options_, may_have_offset()))
        found_.push_back(sticks_in_a_cycle(log_->signals().inputs[input]));
    }
    if (choice.obstacle && !options_.prior) {
      add(choice.warnings);
      give_up(late ? *late : *choice.obstacle);
      return;
    }
    find_smooth_inputs();
    if (!late && !choice.obstacle && !choice.ruled_out) {
      model =
          with_nonlinearities(*log_, std::move(model), result_.motor ? result_.motor->motor : std::nullopt,
                              options_, may_have_offset());
      add(warnings_on(model.nonlinearity, *log_, options_));
      describe_actuators(model.blocks, *log_, options_, result_.actuators, found_);
    }
    result_.blocks = model.blocks;
    result_.undone = model.undone;
    result_.nonlinearity = model.nonlinearity;
    result_.driven.insert(result_.driven.end(), {model.linear, model.driven});
    // A motor's constants are for its input past any limit. Under a curve it has none.
    if (model.undone && !result_.arm) result_.motor = motor_model(model.undone->log());
    if (std::ranges::any_of(model.blocks, varies)) result_.motor.reset();
    if (auto& bank = model.choice.with_memory; bank && free_form_ && may_have_offset()) {
      if (auto narrower = with_process_prior(*bank)) bank->regression = std::move(*narrower);
    }
    adopt(*model.driven, model.choice);
    if (!model.nonlinearity.any() || !free_form_ || options_.friction == true || options_.dead_zone == true)
      return;
    const auto without_friction =
        identified(*model.linear, model.linear_choice, false, exact_sampling(options_));
    if (auto rival = linear_rival(without_friction, *result_.chosen))
      result_.rivals.push_back(std::move(*rival));
  }

  void find_smooth_inputs() {
    const Layout layout = log_->layout(1);
    for (Index input = 0; input < layout.inputs && layout.logged <= max_spectral_outputs; ++input) {
      if (options_.smooth_input ? *options_.smooth_input : is_smooth(*log_, layout.states + input))
        smooth_.push_back(input);
    }
  }

  [[nodiscard]] bool has_clear_offset(const Regression& regression) const {
    return options_.offset.value_or(room_for_offset_ && shows_offset(regression));
  }

  /// The chosen model, or the one with one lag beside it.
  [[nodiscard]] std::shared_ptr<const IdentifiedModel> identified(const DrivenLog& driven,
                                                                  const ModelChoice& choice, bool one_lag,
                                                                  const Options& sampling) const {
    auto [transitions, regression] = driven.without_side_signals(
        one_lag ? choice.one_lag : choice.with_memory.value_or(choice.one_lag), may_have_offset());
    Assumptions assumptions = assumptions_of(driven.own(), options_);
    // A plant with memory is a real one, and those have biases. One that is too small to detect still biases
    // the slow dynamics of a model that leaves it out. A log that stays far from zero cannot detect one at
    // all: the lack of it would pin the slowest pole.
    constexpr double far = 4;  // standard deviations
    const bool is_far = log_->mean().cwiseQuotient(log_->scale()).cwiseAbs().maxCoeff() > far;
    assumptions.offset = choice.with_memory || is_far ? may_have_offset() : has_clear_offset(regression);
    // Where one lag is enough, the inputs' values between samples played no part.
    if (!one_lag && (options_.smooth_input || (choice.with_memory && choice.bank)))
      assumptions.smooth_inputs = smooth_;
    return std::make_shared<IdentifiedModel>(std::move(transitions), std::move(regression), assumptions,
                                             sampling);
  }

  void adopt(const DrivenLog& driven, const ModelChoice& choice) {
    add(choice.warnings);
    const auto& chosen = result_.chosen = identified(driven, choice, false, options_);
    const bool has_hold = !chosen->assumptions().smooth_inputs.empty();
    result_.one_lag = choice.with_memory || has_hold ? identified(driven, choice, true, options_) : chosen;
    result_.clear_offset = chosen->transitions().has_notches() || has_clear_offset(chosen->regression());
    add(warnings_on(chosen->disturbances(), *log_));
    if (has_hold && !options_.smooth_input) found_.push_back(smooth_inputs(*log_, smooth_));
    if (!choice.obstacle) check_excitation(*chosen, result_.one_lag->regression(), found_);
    if (auto late = check_dead_times(log_->data(), chosen->transitions())) found_.push_back(std::move(*late));
    if (options_.prior) check_prior(*chosen, found_);
    Misfits misfits = check_residuals(*chosen, found_);
    check_parts(*chosen, misfits, found_);

    const Options exact = exact_sampling(options_);
    if (!log_->data().exogenous_values.empty()) {
      const auto& [transitions, regression] = choice.with_memory ? *choice.with_memory : choice.one_lag;
      const Assumptions own{.offset = chosen->assumptions().offset,
                            .smooth_inputs = chosen->assumptions().smooth_inputs};
      result_.with_exogenous = std::make_shared<IdentifiedModel>(transitions, regression, own, exact);
    }
    if (choice.with_memory) result_.bank = choice.bank;
    if (free_form_) {
      const auto doubts_outliers = [](const Warning& found) {
        return found.code == "outliers" && found.casts_doubt;
      };
      if (std::ranges::any_of(found_, doubts_outliers)) {
        for (const Index transition : misfits.outliers) {
          const auto [rollout, row, earlier] = chosen->transitions().place(transition);
          result_.outliers.push_back({rollout, row, 1});
        }
      }
      if (const auto split = find_regimes(*chosen, misfits, found_))
        result_.regimes = models_of(*split, *chosen, exact);
      result_.rivals = rivals_for_misfits(driven, chosen, misfits, exact);
      if (auto faster = faster_rival(driven, choice, *chosen, misfits.any(), may_have_offset(), exact))
        result_.rivals.push_back(std::move(*faster));
    }
    if (!smooth_.empty() && !options_.smooth_input) result_.rivals.push_back(other_hold(chosen, smooth_));
  }

  const ScaledLog* log_;  // the mended one, once there is one
  const Options& options_;
  bool free_form_;  // a user who has fixed the model's form gets only what is asked for
  bool room_for_offset_ = false;
  Columns smooth_;
  std::vector<Warning> found_;
  Inference result_;
};

}  // namespace

Inference infer(const ScaledLog& log, const Options& options) {
  Inference inference = Inferrer(log, options).run();
  if (!inference.chosen || !inference.chosen->transitions().bank()) return inference;
  std::optional<Inference> again;
  for (const double counts : {1.0, 2.0}) {
    std::optional<Data> data = dithered(log, *inference.chosen, counts);
    if (!data) break;
    const auto owned = std::make_shared<const DerivedLog>(log, std::move(*data));
    again = Inferrer(owned->log(), options).run();
    again->dithered = owned;
    if (!again->chosen || !has_tone_within_a_count(log, *again->chosen)) break;
  }
  return again ? std::move(*again) : std::move(inference);
}

Vector Inference::applied(const Vector& v, const Vector& y) const {
  Vector u = nonlinearity.applied(v, y);
  for (Index j = 0; j < std::ssize(blocks); ++j) {
    if (!blocks[j].chain().blocks().empty())
      u(j) = blocks[j].chain().input_for(u(j), blocks[j].high - blocks[j].low);
  }
  return u;
}

Vector Inference::effective(Vector u, const Vector& y) const {
  for (Index j = 0; j < std::ssize(blocks); ++j) u(j) = blocks[j].chain().at_rest(u(j)).value;
  return nonlinearity.effective(u, y);
}

// With w the state of the model's own lag, the other lag needs the input w + (v − w) · its share over this
// one's.
std::shared_ptr<const IdentifiedModel> Inference::with_lag(double factor, const Options& options) const {
  struct Owned {
    Owned(const ScaledLog& original, Data data, const InputNonlinearity& none)
        : log(original, std::move(data), true), driven(log.log(), none) {}
    DerivedLog log;
    DrivenLog driven;
    std::optional<IdentifiedModel> model;
  };
  constexpr double lean = 0.5;  // as in the bank's own search
  const double share = -std::expm1(-1 / blocks[0].fit.lag());
  const double ratio = share / -std::expm1(-1 / (factor * blocks[0].fit.lag()));
  Data data = undone->log().data();
  for (Rollout& rollout : data.rollouts) {
    for (double w = rollout.u.size() > 0 ? rollout.u(0, 0) : 0; double& v : rollout.u.col(0)) {
      const double ahead = v - w;
      v = w + ratio * ahead;
      w += share * ahead;
    }
  }
  const auto owned = std::make_shared<Owned>(undone->log(), std::move(data), nonlinearity);
  const ScaledLog& whole = owned->driven.whole();
  std::optional<BankChoice> own = bank;
  if (own) own->prior = BankEvidence(Transitions(whole, own->bank)).optimum_near(own->prior, lean).prior;
  auto [transitions, regression] = owned->driven.without_side_signals(
      own ? fit_bank(whole, *own) : fit_lags(whole, chosen->layout().lags), chosen->assumptions().offset);
  Assumptions assumptions = chosen->assumptions();
  assumptions.prior.reset();
  owned->model.emplace(std::move(transitions), std::move(regression), assumptions, exact_sampling(options));
  return {owned, &*owned->model};
}

Inference with_sampling_of(Inference inference, const Options& options) {
  const auto before = inference.chosen;
  inference.chosen = std::make_shared<IdentifiedModel>(*before, options);
  inference.one_lag = inference.one_lag == before
                          ? inference.chosen
                          : std::make_shared<IdentifiedModel>(*inference.one_lag, options);
  if (auto& whole = inference.with_exogenous)
    whole = std::make_shared<IdentifiedModel>(*whole, exact_sampling(options));
  for (RivalModel& regime : inference.regimes)
    regime.model = std::make_shared<IdentifiedModel>(*regime.model, exact_sampling(options));
  for (RivalModel& rival : inference.rivals)
    rival.model = rival.model == before
                      ? inference.chosen
                      : std::make_shared<IdentifiedModel>(*rival.model, exact_sampling(options));
  return inference;
}

}  // namespace bayeslqr
