#include "design/model_source.hpp"

#include <fmt/format.h>

#include "analysis/verdict.hpp"
#include "control/firmware.hpp"
#include "design/next_log.hpp"
#include "inference/jumps.hpp"
#include "inference/present_tuning.hpp"
#include "inference/time_scale.hpp"
#include "options/checks.hpp"
#include "support/error.hpp"
#include "support/limits.hpp"
#include "support/parallel.hpp"
#include "support/statistics.hpp"
#include "support/warnings.hpp"

namespace bayeslqr {
namespace {

std::optional<Fit> centre_of(const Inference& inference) {
  if (!inference.chosen) return std::nullopt;
  Fit centre = inference.chosen->fit();
  inference.nonlinearity.write_to(centre);
  return centre;
}

/// The log as it is fitted, where that is at a longer sample time. Options that describe one sample rule it
/// out.
std::shared_ptr<const Data> slower(const Data& data, const Options& options) {
  if (options.lags || options.prior || options.noise_cov.size() > 0) return nullptr;
  const Firmware* firmware = firmware_named(options.firmware);
  const bool is_fixed = !options.control_period && firmware != nullptr && firmware->fixed_period;
  auto slow = at_slower_rate(data, is_fixed ? firmware->period : options.control_period);
  // A switch's cycle becomes the control period, which may span only so many samples.
  if (const auto switching = slow ? std::nullopt : find_switching(data);
      switching && switching->cycle > static_cast<double>(max_period) * *data.dt) {
    const auto samples = std::llround(switching->cycle / *data.dt);
    Index factor = 1 + (samples - 1) / max_period;
    while (samples % factor != 0 && 16 * factor < samples) ++factor;
    slow = decimated(data, factor);
    slow->warnings.push_back(
        warning("slower-rate",
                {fmt::format("The model has one in {} rows, with the inputs' means between them.", factor),
                 signals_of(data).inputs,
                 false,
                 {"That is ample for the switch's cycle."}}));
  }
  return slow ? std::make_shared<const Data>(std::move(*slow)) : nullptr;
}

std::optional<double> usual_level(const Data& data) {
  constexpr Index most_rows = 1000;
  if (signals_of(data).logged() != 1) return std::nullopt;
  std::map<double, Index> setpoints;
  for (const Matrix& values : data.logged_setpoints) {
    for (const Index t : evenly(values.cols() > 0 ? values.rows() : 0, most_rows)) {
      if (values(t, 0) > 0) setpoints[values(t, 0)] += 1 + values.rows() / most_rows;
    }
  }
  if (!setpoints.empty())
    return std::ranges::max_element(setpoints, {}, [](const auto& each) { return each.second; })->first;
  const Matrix& x =
      std::ranges::max_element(data.rollouts, {}, [](const Rollout& one) { return one.x.rows(); })->x;
  if (x.rows() < 2 || !x.col(0).allFinite()) return std::nullopt;
  const Vector late = x.col(0).tail(x.rows() / 2)(evenly(x.rows() / 2, most_rows));
  return roundest(quantile({late.begin(), late.end()}, 0.5), (late.maxCoeff() - late.minCoeff()) / 10);
}

/// `slow` is from slower(), and may be null.
Subject as_logged(const Data& data, const Data* slow) {
  return {signals_of(slow != nullptr ? *slow : data),
          true,
          data.log,
          data.sources,
          data.state_columns,
          find_switching(data),
          usual_level(data)};
}

/// Fits again without the jumps in the state, and keeps that fit if it leaves no outliers. A large jump can
/// hide a smaller one.
void leave_out_jumps(ModelSource& source, const Options& options) {
  constexpr int most_rounds = 3;
  ModelSource tried = source;
  for (int round = 0; round < most_rounds; ++round) {
    std::optional<Data> cut = cut_at_jumps(*tried.log, tried.inference.outliers);
    if (!cut) return;
    tried.data = std::make_shared<const Data>(std::move(*cut));
    tried.log = std::make_shared<ScaledLog>(*tried.data);
    tried.inference = infer(*tried.log, options);
    if (!tried.inference.chosen) return;
    if (tried.inference.outliers.empty()) break;
  }
  if (tried.inference.outliers.empty()) source = std::move(tried);
}

}  // namespace

Settings Subject::settings(const Options& options) const {
  Settings kept{version(), options, log, sources};
  kept.options.threads = 0;
  kept.options.progress = nullptr;
  kept.options.compare = nullptr;
  return kept;
}

Subject subject_of(const Data& data, const Options& options) {
  return as_logged(data, slower(data, options).get());
}
Subject subject_of(const ModelSet& set, const Options& /*options*/) {
  return {.signals = signals_of(set), .sources = set.sources};
}
Subject subject_of(const FittedPlant& plant, const Options& /*options*/) {
  return ModelSource::of(plant).subject;
}

ModelSource fitted(const Data& data, const Options& options) {
  ModelSource source{.data = slower(data, options)};
  source.log = std::make_shared<ScaledLog>(source.data ? *source.data : data);
  source.subject = as_logged(data, source.data.get());
  source.settings = source.subject.settings(options);
  try {
    source.inference = infer(*source.log, options);
    leave_out_jumps(source, options);
  } catch (const TooLittleData& error) {
    throw InputError(with_cure(error.what(), Adviser{source.log.get(), {}}(more_data)));
  }
  std::vector<Warning> on_tuning;
  source.present = recover_tuning(data, on_tuning);
  if (data.log.logged_setpoint.empty() && !data.sources.empty())
    on_tuning.clear();  // the log chose its own column
  for (auto* warnings : {&source.inference.warnings, &source.inference.warnings_with_rivals}) {
    warnings->insert(warnings->end(), on_tuning.begin(), on_tuning.end());
    *warnings = by_likeliest_cause(std::move(*warnings));
    adapt_cures(*warnings, source.settings);
  }
  // A design has its own advice, for its own loop.
  Adviser advised{source.log.get(), source.inference.warnings};
  for (Warning& found : source.inference.warnings) {
    if (found.cure.needs_data) set_cure(found, advised(found.cure));
  }
  source.fit = centre_of(source.inference);
  return source;
}

ModelSource fitted(const ModelSet& set, const Options& options) {
  if (options.setpoint.size() > 0)
    refuse("--setpoint needs a log: given models are linear about the origin.");
  const Subject subject = subject_of(set, options);
  return {.subject = subject,
          .settings = subject.settings(options),
          .inference = {.warnings = by_likeliest_cause(set.warnings),
                        .nonlinearity = {std::ssize(subject.signals.inputs), subject.signals.logged()},
                        .warnings_with_rivals = by_likeliest_cause(set.warnings)},
          .given = std::make_shared<GivenModels>(set)};
}

ModelSource fitted(const FittedPlant& plant, const Options& options) {
  ModelSource source = ModelSource::of(plant);
  Options& own = source.settings.options;
  if (!source.fit || (options.seed == own.seed && options.confidence == own.confidence)) return source;
  own.seed = options.seed;
  own.confidence = options.confidence;
  source.inference = with_sampling_of(std::move(source.inference), options);
  source.fit = centre_of(source.inference);  // a Gibbs sampler's depends on the seed
  return source;
}

FittedPlant ModelSource::published() && {
  FittedPlant plant;
  plant.source_ = std::make_shared<const ModelSource>(std::move(*this));
  return plant;
}

FittedPlant fit(Data data, const Options& options) {
  const Options own = options_of_fit(options);
  check_options(own, Task::identify, true);
  const auto owned = std::make_shared<const Data>(std::move(data));
  ModelSource source;
  with_threads(options.threads, [&] { source = fitted(*owned, own); });
  if (!source.data) source.data = owned;
  if (source.fit) source.identified()->posterior().keep_draws();
  return std::move(source).published();
}

Status FittedPlant::status() const {
  return !model() ? Status::no_gain : (reason().empty() ? Status::ok : Status::doubtful);
}
std::string FittedPlant::reason() const {
  return model() ? doubt_from(warnings())
                 : with_cure(source_->inference.reason,
                             Adviser{source_->log.get(), warnings()}(source_->inference.cure));
}
const std::optional<Fit>& FittedPlant::model() const { return source_->fit; }
const std::vector<Warning>& FittedPlant::warnings() const { return source_->inference.warnings; }
const Settings& FittedPlant::settings() const { return source_->settings; }

}  // namespace bayeslqr
