#include "nonlinear/block.hpp"

namespace bayeslqr {
namespace {

auto place_of(const BlockKind* kind) { return std::ranges::find(block_kinds, kind); }

}  // namespace

const PlantBlock* Chain::find(const BlockKind& kind) const {
  const auto found = std::ranges::find(blocks_, &kind, &PlantBlock::kind);
  return found == blocks_.end() ? nullptr : &*found;
}

Chain Chain::with(PlantBlock block) const {
  Chain other = without(*block.kind);
  const Index place = std::ssize(before(*block.kind).blocks_);
  other.blocks_.insert(other.blocks_.begin() + place, std::move(block));
  return other;
}

Chain Chain::without(const BlockKind& kind) const {
  Chain other = *this;
  std::erase_if(other.blocks_, [&](const PlantBlock& block) { return block.kind == &kind; });
  return other;
}

Chain Chain::modelled() const {
  Chain other = *this;
  std::erase_if(other.blocks_, [](const PlantBlock& block) { return block.kind->only_explains; });
  return other;
}

Chain Chain::before(const BlockKind& kind) const {
  Chain other = *this;
  std::erase_if(other.blocks_,
                [&](const PlantBlock& block) { return place_of(block.kind) >= place_of(&kind); });
  return other;
}

Vector Chain::sizes() const {
  std::vector<double> all;
  for (const PlantBlock& block : blocks_) all.insert(all.end(), block.sizes.begin(), block.sizes.end());
  return Vector::Map(all.data(), std::ssize(all));
}

void Chain::set_sizes(const Vector& sizes) {
  Index first = 0;
  for (PlantBlock& block : blocks_) {
    block.sizes = sizes.segment(first, block.sizes.size());
    first += block.sizes.size();
  }
}

RunningBlock Chain::running(Drive drive) const {
  std::vector<RunningBlock> all;
  for (const PlantBlock& block : blocks_) {
    all.push_back(block.kind->running(block, drive));
    drive.first = RunningBlock(all.back())(drive.first);
  }
  if (all.size() == 1) return all[0];
  return [all](double v) {
    for (const RunningBlock& each : all) v = each(v);
    return v;
  };
}

void Chain::apply(std::span<double> v, double step, double lag) const {
  if (!blocks_.empty()) std::ranges::transform(v, v.begin(), running({v[0], step, lag, std::ssize(v)}));
}

Rest Chain::at_rest(double input) const {
  Rest whole{input};
  for (const PlantBlock& block : blocks_) {
    if (block.kind->at_rest == nullptr) continue;
    const Rest own = block.kind->at_rest(block, whole.value);
    whole = {own.value, whole.gain * own.gain, whole.lag * own.lag};
  }
  return whole;
}

// By bisection, since every block rises with its input.
double Chain::input_for(double value, double width) const {
  constexpr double reach = 100;  // widths
  constexpr int halvings = 60;
  double low = value - reach * width;
  double high = value + reach * width;
  const double margin = 1e-9 * width;
  const double wanted = std::min(std::max(value, at_rest(low).value + margin), at_rest(high).value - margin);
  for (int halving = 0; halving < halvings; ++halving) {
    const double middle = (low + high) / 2;
    (at_rest(middle).value < wanted ? low : high) = middle;
  }
  return std::abs(high - value) < margin ? value : high;
}

std::vector<PlantBlock> sized_blocks(const BlockKind& kind, double whole,
                                     std::initializer_list<double> shares) {
  std::vector<PlantBlock> blocks;
  for (const double share : shares) {
    if (whole > 0) blocks.push_back({&kind, Vector::Constant(1, std::log(share * whole))});
  }
  return blocks;
}

}  // namespace bayeslqr
