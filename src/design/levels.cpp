#include "design/levels.hpp"

#include <fmt/format.h>

#include "control/polyline.hpp"
#include "nonlinear/findings.hpp"
#include "support/error.hpp"
#include "support/text.hpp"
#include "support/warnings.hpp"

namespace bayeslqr {
namespace {

constexpr Index range_points = 129;
constexpr double near_share = 0.1;  // of the log's range: so far is near a set-point, and near the log
constexpr double alike = 0.03;      // in the logarithm of a gain or a lag

double fast_gain_of(const Rest& rest) { return rest.gain / rest.lag; }

double distance(const Rest& a, const Rest& b) {
  return std::max(std::abs(std::log(fast_gain_of(a) / fast_gain_of(b))), std::abs(std::log(a.lag / b.lag)));
}

/// The applied input's change for a unit of the controller's output.
double table_slope(const std::vector<Schedule::Output>& tables, const std::string& input, double applied) {
  const auto table = std::ranges::find(tables, input, &Schedule::Output::input);
  return table == tables.end() ? 1 : 1 / Polyline{table->applied, table->output}.slope(applied);
}

/// From low to high, with a new point wherever the slope has changed by a factor since the last.
std::vector<double> corners_of(const Chain& chain, double low, double high, double factor) {
  constexpr int halvings = 40;
  const Vector grid = Vector::LinSpaced(range_points, low, high);
  std::vector<double> corners{low};
  const auto is_far = [&](double input) {
    return std::abs(std::log(chain.at_rest(input).gain / chain.at_rest(corners.back()).gain)) >
           std::log(factor);
  };
  for (Index k = 1; k < grid.size(); ++k) {
    if (!is_far(grid(k))) continue;
    std::array ends{grid(k - 1), grid(k)};
    for (int halving = 0; halving < halvings; ++halving) {
      const double middle = (ends[0] + ends[1]) / 2;
      ends[is_far(middle) ? 1 : 0] = middle;
    }
    if (k + 1 < grid.size()) corners.push_back(ends[1]);
  }
  corners.push_back(high);
  return corners;
}

}  // namespace

Levels::Levels(const ModelSource& source, Vector y, Vector u, const Options& options)
    : source_(source), y_(std::move(y)), u_(std::move(u)), options_(options) {
  const bool is_moves = options.range.size() == 0 && options.move.size() > 0;
  const Matrix asked = is_moves ? Matrix(options.move.transpose()) : options.range;
  if (asked.rows() > y_.size())
    refuse("--range has {} rows, for {}.", asked.rows(), count_of(y_.size(), "state"));
  const std::vector<InputBlocks>& all = source.inference.blocks;
  for (Index j = 0; j < std::ssize(all); ++j) {
    if (!varies(all[j])) continue;
    const InputBlocks& blocks = all[j];
    Varying own{j, &blocks, blocks.low, blocks.high};
    const Index state = blocks.state;
    const bool rests = blocks.fit.gain != 0;
    Eigen::Vector2d ends(own.low, own.high);
    if (state < asked.rows() && rests) {
      ends << input_at(own, asked(state, 0)), input_at(own, asked(state, 1));
    } else if (options.setpoint.size() > 0 && !options.schedule && asked.size() == 0) {
      // A load moves the input while the state stays.
      ends = u_(j) + near_share * (own.high - own.low) * Eigen::Array2d(-1, 1);
      const double near = near_share * (source.log->highest() - source.log->lowest())(state);
      for (const double side : {-near, near}) {
        const double input = rests ? input_at(own, y_(state) + side) : u_(j);
        ends << std::min(ends(0), input), std::max(ends(1), input);
      }
    }
    own.low = std::clamp(std::min(ends.minCoeff(), u_(j)), blocks.low, blocks.high);
    own.high = std::clamp(std::max(ends.maxCoeff(), u_(j)), blocks.low, blocks.high);
    varying_.push_back(own);
  }
}

std::optional<double> Levels::state_at(const Varying& own, double input) const {
  const auto& [chain, gain] = std::tie(own.blocks->chain(), own.blocks->fit.gain);
  if (gain == 0) return std::nullopt;
  return y_(own.blocks->state) + gain * (chain.at_rest(input).value - chain.at_rest(u_(own.input)).value);
}

double Levels::input_at(const Varying& own, double state) const {
  const InputBlocks& blocks = *own.blocks;
  const double change = (state - y_(blocks.state)) / blocks.fit.gain;
  return blocks.chain().input_for(blocks.chain().at_rest(u_(own.input)).value + change,
                                  blocks.high - blocks.low);
}

// Beyond what the log saw, the plant is taken to be as at its end.
Rest Levels::rest_at(const Varying& own, double input, const std::vector<Schedule::Output>& tables) const {
  Rest rest = own.blocks->chain().at_rest(std::clamp(input, own.blocks->low, own.blocks->high));
  rest.gain *= table_slope(tables, source_.subject.signals.inputs[own.input], input);
  return rest;
}

// The margins are least where a gain or a lag is at its highest or its lowest.
std::vector<double> Levels::extremes(const Varying& own, const std::vector<Schedule::Output>& tables) const {
  const Vector grid = Vector::LinSpaced(range_points, own.low, own.high);
  Matrix measures(grid.size(), 3);
  for (Index k = 0; k < grid.size(); ++k) {
    const Rest rest = rest_at(own, grid(k), tables);
    measures.row(k) << fast_gain_of(rest), rest.lag, rest.gain;
  }
  std::vector<double> inputs{u_(own.input)};
  for (Index column = 0; column < measures.cols(); ++column) {
    for (const double sign : {1.0, -1.0}) {
      Index at = 0;
      (sign * measures.col(column)).maxCoeff(&at);
      const auto is_alike = [&](double other) {
        return distance(rest_at(own, other, tables), rest_at(own, grid(at), tables)) <
               (column == 0 ? alike / 6 : 3 * alike);
      };
      if (std::ranges::none_of(inputs, is_alike)) inputs.push_back(grid(at));
    }
  }
  return inputs;
}

LocalPlant Levels::local(const Vector& inputs, const std::vector<Schedule::Output>& tables) const {
  constexpr double least_doubt = 0.015;  // for a curve that has no knot where it should
  constexpr double most_doubt = 0.3;     // beyond which a first-order estimate means nothing
  const Inference& inference = source_.inference;
  const Index m = inputs.size();
  LocalPlant plant{inference.chosen, Vector::Ones(m), Vector::Ones(m), Vector::Zero(m)};
  for (Index j = 0; j < m; ++j)
    plant.gain(j) = plant.fast_gain(j) = table_slope(tables, source_.subject.signals.inputs[j], inputs(j));
  for (const Varying& own : varying_) {
    const Index j = own.input;
    const Rest rest = rest_at(own, inputs(j), tables);
    const double seen = std::clamp(inputs(j), own.blocks->low, own.blocks->high);
    const double doubt = own.blocks
                             ->value_and_doubt([&](const SmallFit& fit) {
                               return std::log(fast_gain_of(fit.chain.at_rest(seen)));
                             })
                             .second;
    plant.gain(j) = rest.gain;
    plant.fast_gain(j) = fast_gain_of(rest);
    plant.doubt(j) = std::min(most_doubt, std::hypot(doubt, least_doubt));
    if (std::abs(std::log(rest.lag)) > 1e-6) set_lag(plant, rest.lag);
  }
  return plant;
}

// Only a single input has a lag that varies. The other model's log has its own scale.
void Levels::set_lag(LocalPlant& plant, double factor) const {
  const auto scale = [&] { return plant.model->log().scale().tail(1)(0); };
  plant.gain *= scale();
  plant.model = source_.inference.with_lag(factor, options_);
  plant.gain /= scale();
}

// Each regime is met where the gain is highest.
std::vector<LocalPlant> Levels::with_regimes(std::vector<LocalPlant> plants) const {
  const std::vector<RivalModel>& regimes = source_.inference.regimes;
  LocalPlant steepest =
      std::ranges::max(plants, {}, [](const LocalPlant& plant) { return plant.fast_gain.prod(); });
  steepest.gain = steepest.fast_gain;
  for (const RivalModel& regime : regimes) {
    steepest.model = regime.model;
    plants.push_back(steepest);
  }
  const std::vector<InputBlocks>& blocks = source_.inference.blocks;
  if (const PlantBlock* slow = blocks.empty() ? nullptr : blocks[0].chain().find(one_way_lag_block)) {
    plants.push_back(plants[0]);
    LocalPlant& other = plants.back();
    set_lag(other, size_of(*slow) * blocks[0].chain().at_rest(u_(0)).lag);
    other.fast_gain /= size_of(*slow);
  }
  if (plants.size() == 1 && plants[0].doubt.isZero(0) && plants[0].gain.isOnes(0)) plants.clear();
  return plants;
}

std::vector<LocalPlant> Levels::over_range(const std::vector<Schedule::Output>& tables) const {
  if (source_.given) return {};
  std::vector<std::vector<double>> each;
  each.reserve(varying_.size());
  for (const Varying& own : varying_) each.push_back(extremes(own, tables));
  std::vector<LocalPlant> plants{local(u_, tables)};
  // The inputs go through their extremes together. Then each second one takes its opposite extreme.
  const std::size_t count = each.empty() ? 0 : std::ranges::max(each, {}, &std::vector<double>::size).size();
  for (std::size_t opposed = 0; opposed < std::min<std::size_t>(each.size(), 2); ++opposed) {
    for (std::size_t k = 1; k < count; ++k) {
      Vector inputs = u_;
      for (std::size_t i = 0; i < each.size(); ++i)
        inputs(varying_[i].input) = each[i][(opposed * i % 2 == 1 ? count - k : k) % each[i].size()];
      plants.push_back(local(inputs, tables));
    }
  }
  // A given table may bend where this log shows no curve.
  for (const Schedule::Output& table : tables) {
    const std::vector<std::string>& names = source_.subject.signals.inputs;
    const Index j = std::ranges::find(names, table.input) - names.begin();
    if (j == std::ssize(names) || std::ranges::count(varying_, j, &Varying::input) > 0) continue;
    const Index n = table.output.size() - 1;
    const Vector slopes = (table.applied.tail(n) - table.applied.head(n))
                              .cwiseQuotient(table.output.tail(n) - table.output.head(n));
    for (const double slope : {slopes.minCoeff(), slopes.maxCoeff()}) {
      plants.push_back(plants[0]);
      plants.back().gain(j) = plants.back().fast_gain(j) = slope;
    }
  }
  return with_regimes(std::move(plants));
}

std::vector<LocalPlant> Levels::at_state(double state, const std::vector<Schedule::Output>& tables) const {
  if (source_.given) return {};
  if (varying_.empty() || varying_[0].blocks->fit.gain == 0) return over_range(tables);
  const Varying& own = varying_[0];
  // A table's corner may lie at any level, so the steeper of its two lines counts.
  const double input = input_at(own, state);
  const double reach = (own.blocks->high - own.blocks->low) / range_points;
  const double steepest = std::ranges::max({input, input - reach, input + reach}, {}, [&](double near) {
    return table_slope(tables, source_.subject.signals.inputs[0], near);
  });
  return with_regimes({local(Vector::Constant(1, steepest), tables)});
}

Matrix Levels::state_range() const {
  Matrix range(0, 2);
  for (const Varying& own : varying_) {
    const auto low = state_at(own, own.low);
    if (!low || own.blocks->state != range.rows()) break;
    const auto ends = std::minmax({*low, *state_at(own, own.high)});
    range.conservativeResize(range.rows() + 1, 2);
    range.bottomRows(1) << ends.first, ends.second;
  }
  return range;
}

std::vector<Schedule::Output> Levels::straightening() const {
  constexpr std::size_t most_points = 21;  // as in the function generators of PLCs
  std::vector<Schedule::Output> tables;
  for (const Varying& own : varying_) {
    if (own.blocks->chain().find(curve_block) == nullptr) continue;
    const Chain chain = own.blocks->chain().before(varying_lag_block);
    std::vector<double> corners;
    for (double factor = 1.08; corners.empty() || corners.size() > most_points; factor *= 1.02)
      corners = corners_of(chain, own.blocks->low, own.blocks->high, factor);
    Polyline curve{Vector::Map(corners.data(), std::ssize(corners))};
    curve.y = curve.x.unaryExpr([&](double input) { return chain.at_rest(input).value; });
    const double u0 = u_(own.input);
    tables.push_back({source_.subject.signals.inputs[own.input],
                      u0 + (curve.y.array() - curve(u0)) / curve.slope(u0), curve.x});
  }
  return tables;
}

Vector Levels::schedule_points() const {
  constexpr double spacing = 0.25;  // in the logarithm of a gain or a lag
  constexpr double most_gaps = 10;
  if (varying_.empty() || varying_[0].blocks->state != 0 ||
      varying_[0].blocks->chain().find(varying_lag_block) == nullptr)
    return {};
  const Varying& own = varying_[0];
  // The points are evenly spaced along the plant's change, and a little along the input too.
  Polyline length{Vector::LinSpaced(range_points, own.low, own.high), Vector::Zero(range_points)};
  const auto rest = [&](Index k) {
    const Chain& chain = own.blocks->chain();
    return varying_lag_block.at_rest(*chain.find(varying_lag_block),
                                     chain.before(varying_lag_block).at_rest(length.x(k)).value);
  };
  for (Index k = 1; k < range_points; ++k)
    length.y(k) = length.y(k - 1) + distance(rest(k), rest(k - 1)) + spacing / (range_points - 1);
  const double whole = length.y(range_points - 1);
  const double gaps = std::min(std::ceil(whole / spacing), most_gaps);
  const double here = length.held(u_(0));
  std::vector<double> states{y_(0)};
  for (int k = 0; k <= gaps && own.high > own.low; ++k) {
    const double along = whole * k / gaps;
    if (std::abs(along - here) > whole / gaps / 3) states.push_back(*state_at(own, length.inverse()(along)));
  }
  std::ranges::sort(states);
  return Vector::Map(states.data(), states.size() > 1 ? std::ssize(states) : 0);
}

std::vector<Level> Levels::described() const {
  constexpr Index shown = 7;
  const Signals& signals = source_.subject.signals;
  std::vector<Level> levels;
  for (const Varying& own : varying_) {
    const InputBlocks& blocks = *own.blocks;
    const double here = std::clamp(u_(own.input), blocks.low, blocks.high);
    for (const double input : Vector::LinSpaced(shown, blocks.low, blocks.high)) {
      Level& level = levels.emplace_back(
          Level{signals.states[blocks.state], signals.inputs[own.input], state_at(own, input), input,
                estimate_of(blocks, [&](const SmallFit& fit) {
                  return fit.chain.at_rest(input).gain / fit.chain.at_rest(here).gain;
                })});
      if (blocks.chain().find(varying_lag_block) == nullptr) continue;
      level.lag = estimate_of(blocks, [&](const SmallFit& fit) {
        return signals.dt.value_or(1) * fit.lag() * fit.chain.at_rest(input).lag;
      });
    }
  }
  return levels;
}

std::vector<Warning> Levels::warnings(bool is_scheduled) const {
  constexpr double worth_telling = 1.2;
  std::vector<Warning> found;
  if (source_.given) return found;
  const ScaledLog& log = *source_.log;
  const auto is_beyond = [&](Index state, double value) {
    return std::max(log.lowest()(state) - value, value - log.highest()(state)) >
           near_share * (log.highest() - log.lowest())(state);
  };
  for (Index state = 0; state < options_.range.rows(); ++state) {
    if (!is_beyond(state, options_.range(state, 0)) && !is_beyond(state, options_.range(state, 1))) continue;
    found.push_back(warning(
        "range-beyond-log",
        {fmt::format("--range asks for {} from {:.4g} to {:.4g}, but the log saw only {:.4g} to {:.4g}.",
                     log.names()[state], options_.range(state, 0), options_.range(state, 1),
                     log.lowest()(state), log.highest()(state)),
         {log.names()[state]}}));
  }
  for (const Varying& own : varying_) {
    const auto ratio_of = [&](double low, double high, double (*measure)(const Rest&)) {
      const Vector values = Vector::LinSpaced(range_points, low, high).unaryExpr([&](double input) {
        return measure(rest_at(own, input));
      });
      return values.maxCoeff() / values.minCoeff();
    };
    const InputBlocks& blocks = *own.blocks;
    const std::string& input = log.signals().inputs[own.input];
    const std::string& state = log.names()[blocks.state];
    const double lags = ratio_of(blocks.low, blocks.high, [](const Rest& rest) { return rest.lag; });
    Finding finding{
        fmt::format("Within the log, the gain from {} to {} changes by a factor of {:.2g}{}. The verdict and "
                    "the goals cover "
                    "{} from {:.4g} to {:.4g}",
                    input, state,
                    ratio_of(blocks.low, blocks.high, [](const Rest& rest) { return rest.gain; }),
                    lags > worth_telling ? fmt::format(", and the main lag by one of {:.2g}", lags) : "",
                    input, own.low, own.high),
        {input, state}};
    const auto low = state_at(own, own.low);
    const auto ends = std::minmax({low.value_or(0), state_at(own, own.high).value_or(0)});
    finding.text +=
        low ? fmt::format(", where {} rests at {:.4g} to {:.4g}.", state, ends.first, ends.second) : ".";
    // The integrated error after a load is 1 / ki, and the steepest level limits ki.
    if (const double gained = ratio_of(own.low, own.high, fast_gain_of);
        gained > worth_telling && !is_scheduled)
      finding.cure = {fmt::format("Where the plant is weakest, --schedule would leave about {:.2g} times "
                                  "less error after a load.",
                                  gained),
                      "--schedule"};
    if (options_.setpoint.size() > 0 && is_beyond(blocks.state, y_(blocks.state))) {
      finding.severe = true;
      finding.cure = {"The set-point lies beyond that, where the gain is not known. Record near it."};
    }
    found.push_back(warning("gain-varies", std::move(finding)));
  }
  return found;
}

}  // namespace bayeslqr
