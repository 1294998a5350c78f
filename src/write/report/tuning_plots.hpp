// The plots that follow a slider. All come from each controller's ReferenceResponse.
#pragma once

#include "analysis/reference_response.hpp"
#include "write/report/plot_data.hpp"

namespace bayeslqr::reporting {

class TuningPlots {
 public:
  /// `load` is the step at each input. The design must outlive it.
  TuningPlots(const Design& design, Vector load, Index loops)
      : design_(design), load_(std::move(load)), loops_(loops) {}

  void add(const ReferenceResponse& response, const plot::Style& style);

  /// For each loop: any step of its state and its input, its state under the load, and its gain and phase.
  [[nodiscard]] std::vector<BandPlot> with_steps(const std::vector<std::vector<ReferenceStep>>& steps) const;

 private:
  struct Loop {
    std::vector<BandPlot::Curve> load;
    std::vector<BandPlot::Curve> gain;
    std::vector<BandPlot::Curve> phase;
  };

  [[nodiscard]] plot::Values in_time(const Vector& steps) const;

  const Design& design_;
  Vector load_;
  std::vector<Loop> loops_;
};

}  // namespace bayeslqr::reporting
