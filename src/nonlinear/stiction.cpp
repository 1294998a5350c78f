// A valve whose stem stays until the input is a band away, and then slips to within a share of that band. The
// sizes are the band's logarithm and that share, which is 1 for backlash. In form 0 the stem sticks again at
// once. In form 1 it slides on until the input stops or turns, as in Kano and others (2004).
#include "nonlinear/block.hpp"

namespace bayeslqr {
namespace {

std::vector<PlantBlock> stiction_starts(const InputSurvey& survey) {
  constexpr Index many_levels = 20;  // as under feedback, where a narrow range of bands fits a slipping stem
  std::vector<PlantBlock> starts;
  if (survey.levels < 3) return starts;  // a band would only change the gain
  const auto add = [&](double band, double share) {
    starts.push_back({&stiction_block, Vector{{std::log(band * survey.width()), share}}});
  };
  for (const double band : {0.015, 0.04, 0.08, 0.13, 0.2, 0.3}) add(band, 1);
  const int bands = survey.levels > many_levels ? 16 : 4;
  for (int k = 0; k < bands; ++k) add(0.5 * std::pow(0.1, static_cast<double>(k) / bands), 0.25);
  return starts;
}

RunningBlock stick(const PlantBlock& block, const Drive& drive) {
  const double band = size_of(block);
  const double behind = block.sizes(1) * band;
  // `sliding` is the direction in which it does.
  return [band, behind, form = block.form, stem = drive.first, last = drive.first,
          sliding = 0.0](double v) mutable {
    if (form == 0 || sliding * (v - last) <= 0) sliding = 0;
    if (std::abs(v - stem) > band) sliding = v > stem ? 1 : -1;
    if (sliding != 0) stem = v - sliding * behind;
    last = v;
    return stem;
  };
}

// The error has a valley along which the input's travel at a reversal, band · (1 + share), is the same. The
// truth is a narrow pit in it. So the first round finds the valley, the second follows it, and the others
// close in.
std::vector<PlantBlock> stiction_neighbours(const PlantBlock& block, int round) {
  const double spacing = std::pow(0.4, round);
  const int travels = round == 0 ? 8 : 3;
  const int shares = round == 0 ? 4 : (round == 1 ? 20 : 3);
  const double share_step = round == 0 ? 0.25 : spacing / 8;
  const double travel = block.sizes(0) + std::log1p(block.sizes(1));
  std::vector<PlantBlock> near;
  for (int form = 0; form < 2; ++form) {
    for (int i = -travels; i <= travels && (round < 2 || form == block.form); ++i) {
      for (int j = -shares; j <= shares; ++j) {
        const double share = (round < 2 ? 1 : block.sizes(1)) + share_step * j;
        if (share < 0 || share > 1) continue;
        near.push_back(
            {block.kind, Vector{{travel + 0.1 * spacing * i - std::log1p(share), share}}, {}, form});
      }
    }
  }
  return near;
}

}  // namespace

const BlockKind stiction_block{.option = &Options::stiction,
                               .starts = stiction_starts,
                               .running = stick,
                               .neighbours = stiction_neighbours,
                               .price = 6};

}  // namespace bayeslqr
