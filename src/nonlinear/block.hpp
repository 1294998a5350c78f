// The nonlinear blocks that may stand before the linear model. Each turns an input into the one that a linear
// plant would have needed, to do what this plant did. A kind of block is a file, and an entry of block_kinds.
#pragma once

#include <array>
#include <span>

#include "bayeslqr/options.hpp"
#include "bayeslqr/plant.hpp"

namespace bayeslqr {

/// One rollout of an input, which has long rested at its first value. Times count the log's samples.
struct Drive {
  double first;
  double step;  ///< From one value to the next.
  double lag;   ///< The plant's main lag.
  Index count = 0;
};

/// Passes on each of those values in turn. A copy has its own memory.
using RunningBlock = std::function<double(double)>;

/// What a log does with an input, where a block would act on it.
struct InputSurvey {
  double low = 0;
  double high = 0;
  Index levels = 0;    ///< The distinct values, as far as a hundredth of the range tells them apart.
  double fastest = 0;  ///< Its largest change in a row, over the log's samples in a row.
  // Of the main lag's state w, which rests at the input's value. A model without that lag has no range of it.
  double lowest_held = 0;
  double highest_held = 0;
  double fastest_held = 0;  ///< The largest |w′|.
  bool settles = false;     ///< Whether the log is longer than the lag.

  [[nodiscard]] double width() const { return high - low; }
};

/// Blocks at rest, and their response to small changes from there.
struct Rest {
  double value;
  double gain = 1;
  double lag = 1;  ///< A factor on the main lag.
};

struct BlockKind;

struct PlantBlock {
  const BlockKind* kind = nullptr;
  Vector sizes;  ///< Those that are fitted. Each is of order 1.
  Vector fixed;  ///< Knots and units.
  int form = 0;
};

struct BlockKind {
  std::optional<bool> Options::* option;  ///< That asks for it, or rules it out.
  /// Guesses to fit from. There are none where this log could not show such a block.
  std::vector<PlantBlock> (*starts)(const InputSurvey& survey);
  RunningBlock (*running)(const PlantBlock& block, const Drive& drive);
  /// Null where small, slow changes pass unchanged.
  Rest (*at_rest)(const PlantBlock& block, double value) = nullptr;
  /// The same block with more sizes, if the log has room for them.
  std::vector<PlantBlock> (*finer)(const PlantBlock& block, const InputSurvey& survey) = nullptr;
  /// Where the error jumps with the sizes, these stand in for a descent. Each round's lie closer to the
  /// block.
  std::vector<PlantBlock> (*neighbours)(const PlantBlock& block, int round) = nullptr;
  double prior = 0;       ///< The standard deviation of each size, about 0. It is 0 for a flat prior.
  bool uses_lag = false;  ///< It acts on the main lag.
  double price = 0;       ///< In nats, so that a commoner kind wins where the log cannot tell them apart.
  /// Another part of the fit models it. Here it only keeps other blocks from standing in for it.
  bool only_explains = false;
};

extern const BlockKind rate_limit_block;
extern const BlockKind saturation_block;
extern const BlockKind stiction_block;
extern const BlockKind curve_block;
extern const BlockKind dead_zone_block;
extern const BlockKind gain_change_block;
extern const BlockKind acceleration_limit_block;
extern const BlockKind one_way_lag_block;
extern const BlockKind varying_lag_block;

/// In the order in which the input passes them.
inline constexpr std::array block_kinds{
    &rate_limit_block,  &saturation_block,         &stiction_block,    &curve_block,      &dead_zone_block,
    &gain_change_block, &acceleration_limit_block, &one_way_lag_block, &varying_lag_block};

/// One input's blocks: at most one of each kind, in that order.
class Chain {
 public:
  [[nodiscard]] const std::vector<PlantBlock>& blocks() const { return blocks_; }
  [[nodiscard]] const PlantBlock* find(const BlockKind& kind) const;
  /// In place of any other of its kind.
  [[nodiscard]] Chain with(PlantBlock block) const;
  [[nodiscard]] Chain without(const BlockKind& kind) const;
  /// Without the blocks that only explain.
  [[nodiscard]] Chain modelled() const;
  /// The blocks that come before this kind.
  [[nodiscard]] Chain before(const BlockKind& kind) const;

  /// Each block's in turn.
  [[nodiscard]] Vector sizes() const;
  void set_sizes(const Vector& sizes);

  [[nodiscard]] RunningBlock running(Drive drive) const;
  /// To a whole rollout, in place. `step` and `lag` are as in Drive.
  void apply(std::span<double> v, double step, double lag) const;
  [[nodiscard]] Rest at_rest(double input) const;
  /// The input that gives this value at rest, or the nearest one. `width` is the size of its range.
  [[nodiscard]] double input_for(double value, double width) const;

 private:
  std::vector<PlantBlock> blocks_;
};

/// The first size of most kinds is the logarithm of this.
inline double size_of(const PlantBlock& block) { return std::exp(block.sizes(0)); }

/// Blocks of one size each, at these shares of a whole.
std::vector<PlantBlock> sized_blocks(const BlockKind& kind, double whole,
                                     std::initializer_list<double> shares);

}  // namespace bayeslqr
