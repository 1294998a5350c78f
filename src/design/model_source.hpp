// Where a design's models come from: a log's posterior, or a given set.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "control/service.hpp"
#include "inference/belief.hpp"
#include "synthesis/model_stream.hpp"
#include "synthesis/paper/methods.hpp"

namespace bayeslqr {

struct Samples {
  Memory memory;
  ModelArray models;  ///< None where no draw is stabilisable.
};

class ModelSource {
 public:
  virtual ~ModelSource() = default;

  [[nodiscard]] virtual const std::vector<Warning>& warnings() const = 0;

  /// Why there are no models, or nothing. The rest may be called only where there are.
  [[nodiscard]] virtual std::string obstacle() const { return {}; }

  /// The posterior, for what only a log can tell. Null for given models.
  [[nodiscard]] virtual const Belief* belief() const { return nullptr; }

  [[nodiscard]] virtual const Belief* one_lag() const { return nullptr; }

  /// The posterior's centre, with its dead zones and friction. None for given models.
  [[nodiscard]] virtual std::optional<Fit> fit() const { return std::nullopt; }

  /// Whether the plant rests away from the origin.
  [[nodiscard]] virtual bool has_offset() const { return false; }

  /// The size of load to assume at each input, where none is stated. Empty for none.
  [[nodiscard]] virtual Vector usual_load() const { return {}; }

  /// From now on, models have the service's delay and gain drift.
  void put_in(const Service& service, std::uint64_t seed) {
    service_ = service;
    seed_ = seed;
  }
  [[nodiscard]] const Service& service() const { return service_; }

  /// One model: the posterior's centre, or the mean of the given ones, with the middle delay.
  [[nodiscard]] virtual Samples centre() const = 0;

  /// The models of the mean cost. A log's can be those of the one-lag model, whatever it calls for.
  [[nodiscard]] virtual Samples samples(Index count, bool one_lag) const = 0;

  /// Fresh draws from the whole posterior. A given set has none.
  [[nodiscard]] virtual ModelStream stream(Purpose /*purpose*/, Index /*size*/) const { return {}; }

  /// The least-squares model with one lag, or the mean of the given ones.
  [[nodiscard]] virtual Model nominal() const = 0;

  // These two are about the design's operating point, and throw InputError where they need a log.
  [[nodiscard]] virtual ErrorRadii error_radii(const Design& design, const Options& options) const = 0;
  [[nodiscard]] virtual std::vector<Rollout> rollouts(const Design& design) const = 0;

 protected:
  /// Gives models first … of a purpose's stream their delay and their inputs' gains.
  [[nodiscard]] ModelArray varied(ModelArray models, const Memory& memory, Purpose purpose,
                                  Index first) const;
  [[nodiscard]] Samples only(const Memory& memory, const Matrix& theta, const Matrix& noise) const;

 private:
  Service service_;
  std::uint64_t seed_ = 0;
};

// The first argument must outlive the source. Both throw InputError.
std::unique_ptr<ModelSource> model_source(const Data& data, const Options& options);
std::unique_ptr<ModelSource> model_source(const ModelSet& set, const Options& options);

}  // namespace bayeslqr
