// Where a design's models come from: a log's posterior, or a given set.
#pragma once

#include <memory>
#include <string>
#include <vector>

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

  /// Whether the plant rests away from the origin.
  [[nodiscard]] virtual bool has_offset() const { return false; }

  /// The models of the mean cost. A log's can be those of the one-lag model, whatever it calls for.
  [[nodiscard]] virtual Samples samples(Index count, bool one_lag) const = 0;

  /// Fresh draws from the whole posterior. A given set has none.
  [[nodiscard]] virtual ModelStream stream(Purpose /*purpose*/, Index /*size*/) const { return {}; }

  /// The least-squares model with one lag, or the mean of the given ones.
  [[nodiscard]] virtual Model nominal() const = 0;

  // These two are about the design's operating point, and throw InputError where they need a log.
  [[nodiscard]] virtual ErrorRadii error_radii(const Design& design, const Options& options) const = 0;
  [[nodiscard]] virtual std::vector<Rollout> rollouts(const Design& design) const = 0;
};

// The first argument must outlive the source. Both throw InputError.
std::unique_ptr<ModelSource> model_source(const Data& data, const Options& options);
std::unique_ptr<ModelSource> model_source(const ModelSet& set, const Options& options);

}  // namespace bayeslqr
