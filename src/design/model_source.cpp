#include "design/model_source.hpp"

#include <algorithm>
#include <cmath>

#include "control/spectral/memory_response.hpp"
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
  const Belief* one_lag() const override { return inference_.markov.get(); }
  bool has_offset() const override { return inference_.clear_offset; }
  Model nominal() const override { return inference_.markov->centre(); }

  std::optional<Fit> fit() const override {
    if (belief() == nullptr) return std::nullopt;
    Fit centre = belief()->fit();
    inference_.bends.write_to(centre);
    return centre;
  }

  // A bench log has sensor noise and hardly any load, and the best controller for that does far too little.
  Vector usual_load() const override {
    constexpr double share = 0.1;
    return belief()->transitions().bank() ? Vector(share * log_.scale().tail(belief()->layout().inputs))
                                          : Vector();
  }

  Samples centre() const override {
    return only(belief()->memory(), belief()->posterior().theta(), belief()->posterior().noise());
  }

  Samples samples(Index count, bool one_lag) const override {
    const Belief& from = one_lag ? *inference_.markov : *inference_.chosen;
    return {from.memory(), varied(from.region(count), from.memory(), Purpose::design, 0)};
  }

  ModelStream stream(Purpose purpose, Index size) const override {
    return {size, [this, purpose](Index first, Index count) {
              return varied(belief()->posterior().draw(purpose, first, count), belief()->memory(), purpose,
                            first);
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
    std::vector<Rollout> shifted = belief()->log().data().rollouts;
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
    constexpr Index fewest_variants = 16;  // of each model
    constexpr Index usual_total = 256;
    const ModelArray& given = given_.scaled();
    const bool varies = service().gain_drift > 0 || service().least_delay < service().most_delay;
    const Index variants = varies ? std::max(fewest_variants, usual_total / given.size()) : 1;
    ModelArray models(given.rows(), given.regressors(), given.size() * variants);
    for (Index i = 0; i < models.size(); ++i) models.assign(i, given, i / variants);
    return {given_.memory(), varied(std::move(models), given_.memory(), Purpose::design, 0)};
  }

  Samples centre() const override {
    const ModelArray& given = given_.scaled();
    Matrix theta = Matrix::Zero(given.rows(), given.regressors());
    Matrix noise = Matrix::Zero(given.rows(), given.rows());
    for (Index i = 0; i < given.size(); ++i) {
      theta += given.theta(i) / static_cast<double>(given.size());
      noise += given.noise(i) / static_cast<double>(given.size());
    }
    return only(given_.memory(), theta, noise);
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

// "Anything in this range" includes its ends, so a sixth of the draws lie at each, and the rest evenly
// between.
ModelArray ModelSource::varied(ModelArray models, const Memory& memory, Purpose purpose, Index first) const {
  if (service_.gain_drift == 0 && service_.most_delay == 0) return models;
  const MemoryResponse signals(memory);
  for (Index i = 0; i < models.size(); ++i) {
    Random random(seed_, Purpose::service,
                  static_cast<std::uint64_t>(purpose) << 56U | static_cast<std::uint64_t>(first + i));
    const auto between = [&](double low, double high) {
      return std::lerp(low, high, std::clamp(random.uniform(-0.25, 1.25), 0.0, 1.0));
    };
    models.delay(i) = between(service_.least_delay, service_.most_delay);
    for (Index j = 0; j < signals.inputs(); ++j) {
      const double gain = std::pow(1 + service_.gain_drift, between(-1, 1));
      for (const Index column : signals.regressors_of(signals.outputs() + j))
        models.theta(i).col(column) *= gain;
    }
  }
  return models;
}

Samples ModelSource::only(const Memory& memory, const Matrix& theta, const Matrix& noise) const {
  Samples one{memory, ModelArray(theta.rows(), theta.cols(), 1)};
  one.models.theta(0) = theta;
  one.models.noise(0) = noise;
  one.models.delay(0) = service_.middle_delay();
  return one;
}

std::unique_ptr<ModelSource> model_source(const Data& data, const Options& options) {
  return std::make_unique<PosteriorSource>(data, options);
}

std::unique_ptr<ModelSource> model_source(const ModelSet& set, const Options& options) {
  if (options.setpoint.size() > 0)
    refuse("--setpoint needs a log: given models are linear about the origin.");
  return std::make_unique<GivenSource>(set);
}

}  // namespace bayeslqr
