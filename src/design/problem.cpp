#include "design/problem.hpp"

#include "analysis/loop_margins.hpp"
#include "control/spectral/memory_response.hpp"
#include "synthesis/nominal.hpp"

namespace bayeslqr {
namespace {

void scale_input(ModelArray& models, Index i, const MemoryResponse& signals, Index input, double gain) {
  for (const Index column : signals.regressors_of(signals.outputs() + input))
    models.theta(i).col(column) *= gain;
}

Random random_for(const Plants& plants, Purpose use, Purpose purpose, Index draw) {
  return {plants.source.settings.options.seed, use,
          static_cast<std::uint64_t>(purpose) << 56U | static_cast<std::uint64_t>(draw)};
}

/// A rival's models first … of a purpose's stream, with its doubt about the gains.
ModelArray doubted(const Plants& plants, const RivalModel& rival, ModelArray models, Purpose purpose,
                   Index first) {
  const MemoryResponse signals(rival.memory);
  for (Index i = 0; rival.gain_doubt > 0 && i < models.size(); ++i) {
    Random random = random_for(plants, Purpose::gains, purpose, first + i);
    for (Index j = 0; j < signals.inputs(); ++j)
      scale_input(models, i, signals, j, std::exp(rival.gain_doubt * random.normal()));
  }
  return models;
}

/// Gives models first … of a purpose's stream their delay and their inputs' gains. "Anything in this range"
/// includes its ends, so a sixth of the draws lie at each, and the rest evenly between.
ModelArray varied(const Plants& plants, ModelArray models, const Memory& memory, Purpose purpose,
                  Index first) {
  const OperatingConditions& conditions = plants.conditions;
  if (conditions.gain_drift == 0 && conditions.most_delay == 0) return models;
  const MemoryResponse signals(memory);
  for (Index i = 0; i < models.size(); ++i) {
    Random random = random_for(plants, Purpose::conditions, purpose, first + i);
    const auto between = [&](double low, double high) {
      return std::lerp(low, high, std::clamp(random.uniform(-0.25, 1.25), 0.0, 1.0));
    };
    models.delay(i) = between(conditions.least_delay, conditions.most_delay);
    for (Index j = 0; j < signals.inputs(); ++j)
      scale_input(models, i, signals, j, std::pow(1 + conditions.gain_drift, between(-1, 1)));
  }
  return models;
}

constexpr Index rival_every = 4;

/// The level of a draw. Rivals must meet every level.
const LocalPlant& level_of(const Plants& plants, Index draw) {
  return plants.levels[(plants.rivals.empty() ? draw : draw / rival_every) % std::ssize(plants.levels)];
}

/// Gives models first … of a purpose's stream the gains of their levels.
ModelArray levelled(const Plants& plants, ModelArray models, const Memory& memory, Vector LocalPlant::* gain,
                    Purpose purpose, Index first) {
  if (plants.levels.empty()) return models;
  const MemoryResponse signals(memory);
  for (Index i = 0; i < models.size(); ++i) {
    const LocalPlant& level = level_of(plants, first + i);
    Random random = random_for(plants, Purpose::levels, purpose, first + i);
    for (Index j = 0; j < signals.inputs(); ++j)
      scale_input(models, i, signals, j,
                  (level.*gain)(j)*std::exp(plants.is_known ? 0 : level.doubt(j) * random.normal()));
  }
  return models;
}

/// Draws of the chosen model at each level and of the rivals, for the joined memory. Each Θ is zero outside
/// its own regressors.
ModelArray mixed(const Plants& plants, Purpose purpose, Index first,
                 const std::function<ModelArray(const IdentifiedModel&)>& draw) {
  const auto draw_own = [&](const IdentifiedModel& model) {
    ModelArray models = draw(model);
    for (Index i = 0; plants.is_known && i < models.size(); ++i) models.theta(i) = model.posterior().theta();
    return models;
  };
  const IdentifiedModel& chosen = *plants.source.identified();
  ModelArray own = draw_own(plants.levels.empty() ? chosen : *plants.levels[0].model);
  for (const LocalPlant& level : plants.levels) {
    if (level.model == plants.levels[0].model) continue;
    const ModelArray theirs = draw_own(*level.model);
    for (Index i = 0; i < std::min(own.size(), theirs.size()); ++i) {
      if (&level_of(plants, first + i) == &level) own.assign(i, theirs, i);
    }
  }
  own = levelled(plants, std::move(own), chosen.memory(), &LocalPlant::gain, purpose, first);
  if (plants.rivals.empty()) return own;
  ModelArray all(own.rows(), plants.memory().filter.C.rows(), own.size());
  Index column = 0;
  for (Index k = -1; k < std::ssize(plants.rivals); ++k) {
    if (k >= 0) {
      const RivalModel& rival = *plants.rivals[k];
      own = levelled(plants, doubted(plants, rival, draw(*rival.model), purpose, first), rival.memory,
                     &LocalPlant::fast_gain, purpose, first);
    }
    for (Index i = 0; i < std::min(own.size(), all.size()); ++i) {
      if (k >= 0 && (first + i) % (rival_every * std::ssize(plants.rivals)) != rival_every * (k + 1) - 1)
        continue;
      all.theta(i).setZero();
      all.theta(i).middleCols(column, own.regressors()) = own.theta(i);
      all.noise(i) = own.noise(i);
    }
    column += (k < 0 ? chosen : *plants.rivals[k]->model).layout().regressors();
  }
  return all;
}

/// A stream in which each of the posterior's draws comes so many times in a row.
ModelStream repeated(const Plants& plants, Purpose purpose, Index size, Index times) {
  if (plants.source.given) return {};
  return {size, [&plants, purpose, times](Index first, Index count) {
            const auto draw = [&](const IdentifiedModel& model) {
              if (times == 1) return model.posterior().draw(purpose, first, count);
              Columns places = range(first % times, count);
              for (Index& place : places) place /= times;
              return model.posterior().draw(purpose, first / times, places.back() + 1).chosen(places);
            };
            return varied(plants, mixed(plants, purpose, first, draw), plants.memory(), purpose, first);
          }};
}

}  // namespace

Plants Plants::with(std::vector<const RivalModel*> others) const {
  Memory all = source.identified()->memory();
  for (const RivalModel* rival : others) all = joined(all, rival->memory);
  return {source,   conditions, std::move(others), std::make_shared<const Memory>(std::move(all)),
          is_known, levels};
}

ModelArray Plants::draws_of(const RivalModel& rival, Index count) const {
  constexpr Purpose purpose = Purpose::checks;
  ModelArray own = doubted(*this, rival, rival.model->posterior().draw(purpose, 0, count), purpose, 0);
  own = levelled(*this, std::move(own), rival.memory, &LocalPlant::fast_gain, purpose, 0);
  return varied(*this, std::move(own), rival.memory, purpose, 0);
}

const Memory& Plants::memory() const {
  if (joined_memory) return *joined_memory;
  return source.given ? source.given->memory() : source.identified()->memory();
}

Model Plants::nominal() const {
  Model model = source.given ? source.given->mean() : source.inference.one_lag->centre();
  if (!levels.empty()) model.B *= levels[0].fast_gain.asDiagonal();
  return model;
}

Samples Plants::centre() const {
  ModelArray one(memory().layout.logged, memory().filter.C.rows(), 1);
  one.delay(0) = conditions.middle_delay();
  one.theta(0).setZero();
  if (source.given) {
    const ModelArray& given = source.given->scaled();
    one.noise(0).setZero();
    for (Index i = 0; i < given.size(); ++i) {
      one.theta(0) += given.theta(i) / static_cast<double>(given.size());
      one.noise(0) += given.noise(i) / static_cast<double>(given.size());
    }
  } else {
    const Posterior& posterior = (levels.empty() ? *source.identified() : *levels[0].model).posterior();
    one.theta(0).leftCols(posterior.theta().cols()) = posterior.theta();
    one.noise(0) = posterior.noise();
    for (Index j = 0; !levels.empty() && j < levels[0].gain.size(); ++j)
      scale_input(one, 0, MemoryResponse(memory()), j, levels[0].gain(j));
  }
  return {memory(), std::move(one), true};
}

Samples Plants::samples(Index count, bool one_lag) const {
  if (!source.given) {
    const Memory& own = one_lag ? source.inference.one_lag->memory() : memory();
    const auto region = [&](const IdentifiedModel& model) { return model.region(count); };
    ModelArray drawn = one_lag ? levelled(*this, region(*source.inference.one_lag), own,
                                          &LocalPlant::fast_gain, Purpose::design, 0)
                               : mixed(*this, Purpose::design, 0, region);
    return {own, varied(*this, std::move(drawn), own, Purpose::design, 0)};
  }
  constexpr Index fewest_variants = 16;  // of each given model
  constexpr Index usual_total = 256;
  const ModelArray& given = source.given->scaled();
  const bool varies = conditions.gain_drift > 0 || conditions.least_delay < conditions.most_delay;
  const Index variants = varies ? std::max(fewest_variants, usual_total / given.size()) : 1;
  ModelArray models(given.rows(), given.regressors(), given.size() * variants);
  for (Index i = 0; i < models.size(); ++i) models.assign(i, given, i / variants);
  return {memory(), varied(*this, std::move(models), memory(), Purpose::design, 0)};
}

ModelStream Plants::stream(Purpose purpose, Index size) const { return repeated(*this, purpose, size, 1); }

ModelStream Plants::at_each_level(Purpose purpose, Index size) const {
  const Index count = std::max<Index>(1, std::ssize(levels));
  return repeated(*this, purpose, std::max<Index>(1, size / count) * count, count);
}

ModelArray Plants::inspected() const {
  return draws(Purpose::report, margin_draws * std::max<Index>(1, std::ssize(levels)));
}

Problem::Problem(Plants plants, ControllerStructure structure, OperatingPoint point, Weights weights,
                 Goals goals)
    : plants(std::move(plants)),
      structure(std::move(structure)),
      point(std::move(point)),
      weights(std::move(weights)),
      goals(std::move(goals)),
      filter(measurement_filter(this->structure, this->plants.source.subject.signals)),
      nominal(augmented(
          under_conditions(this->plants.nominal(), {.period = this->plants.conditions.period}, 0), filter)),
      state_feedback(nominal.seen.rows() == nominal.seen.cols() && nominal.seen.isIdentity(0)),
      lqr(state_feedback && !this->plants.conditions.step ? nominal_lqr(nominal.model, this->weights)
                                                          : Synthesis()) {}

Vector Problem::linear_input() const {
  const ModelSource& source = plants.source;
  return source.inference.effective(point.u0, resting_states(structure, point.x0, source.subject.signals));
}

Vector resting_states(const ControllerStructure& structure, const Vector& x0, const Signals& plant) {
  const Columns measured = measured_by(structure, plant);
  Vector x = Vector::Zero(std::ssize(plant.states));
  x(measured) = x0.head(std::ssize(measured));
  return x.head(plant.logged());
}

}  // namespace bayeslqr
