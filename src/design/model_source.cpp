#include "design/model_source.hpp"

#include "design/given_models.hpp"
#include "inference/infer.hpp"
#include "support/error.hpp"

namespace bayeslqr {
namespace {

class PosteriorSource final : public ModelSource {
 public:
  PosteriorSource(const Data& data, const Options& options) : log_(data), inference_(infer(log_, options)) {}

  const std::vector<Warning>& warnings() const override { return inference_.warnings; }
  std::string obstacle() const override { return inference_.reason; }
  const Belief* belief() const override { return inference_.chosen.get(); }
  bool has_offset() const override { return inference_.clear_offset; }
  Model nominal() const override { return inference_.markov->centre(); }

  Samples samples(Index count, bool one_lag) const override {
    const Belief& from = one_lag ? *inference_.markov : *inference_.chosen;
    return {from.memory(), from.region(count)};
  }

  ModelStream stream(Purpose purpose, Index size) const override {
    return {size, [this, purpose](Index first, Index count) {
              return belief()->posterior().draw(purpose, first, count);
            }};
  }

  ErrorRadii error_radii(const Design& design, const Options& options) const override {
    constexpr Index draws = 5000;  // as in the paper
    const Belief& markov = *inference_.markov;
    if (options.radii.value_or(markov.assumptions().noise ? Radii::bootstrap : Radii::posterior) ==
        Radii::bootstrap)
      return bootstrap_radii(rollouts(design), nominal(), options.confidence, options.seed, options.progress);
    return largest_errors(markov.memory().open_loops(markov.region(draws, Purpose::radii)), nominal());
  }

  std::vector<Rollout> rollouts(const Design& design) const override {
    std::vector<Rollout> shifted = log_.data().rollouts;
    for (auto& [x, u] : shifted) {
      x.rowwise() -= design.x0.head(x.cols()).transpose();
      u.rowwise() -= design.u0.transpose();
    }
    return shifted;
  }

 private:
  ScaledLog log_;
  Inference inference_;
};

class GivenSource final : public ModelSource {
 public:
  explicit GivenSource(const ModelSet& set) : set_(set), given_(set) {}

  const std::vector<Warning>& warnings() const override { return set_.warnings; }
  Model nominal() const override { return given_.mean(); }
  Samples samples(Index /*count*/, bool /*one_lag*/) const override {
    return {given_.memory(), given_.scaled()};
  }

  ErrorRadii error_radii(const Design& /*design*/, const Options& options) const override {
    if (options.radii == Radii::bootstrap)
      refuse("--radii bootstrap needs a log. Leave it out to use the models' spread.");
    return largest_errors(set_.models, nominal());
  }

  std::vector<Rollout> rollouts(const Design& /*design*/) const override {
    refuse("--method lspi learns from a log, not from models.");
  }

 private:
  const ModelSet& set_;
  GivenModels given_;
};

}  // namespace

std::unique_ptr<ModelSource> model_source(const Data& data, const Options& options) {
  return std::make_unique<PosteriorSource>(data, options);
}

std::unique_ptr<ModelSource> model_source(const ModelSet& set, const Options& options) {
  if (options.setpoint.size() > 0)
    refuse("--setpoint needs a log: given models are linear about the origin.");
  return std::make_unique<GivenSource>(set);
}

}  // namespace bayeslqr
