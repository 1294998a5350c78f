// A design's controllers, closed around the plants that it was judged on.
#pragma once

#include "design/problem.hpp"
#include "write/report/plot_data.hpp"

namespace bayeslqr::reporting {

/// The source and the design must outlive it.
struct ShownLoops {
  ShownLoops(const ModelSource& source, const Design& design);

  /// Where the controllers' states differ, the cost weighs those that they share.
  [[nodiscard]] ClosedLoop closed(const Diagram& law) const;
  /// A rival has the design's structure. It has a K, or else a system.
  [[nodiscard]] Diagram rival(const Matrix& K, const StateSpace& system = {}) const;
  /// The present tuning, where there is one that measures the same states.
  [[nodiscard]] std::optional<Diagram> present() const;

  /// Adds the steps of a law's references to those of each tracked state, on the centre and those draws on
  /// which it is stable. A PID's are first its plain block's.
  void add_steps(std::vector<std::vector<ReferenceStep>>& steps, const Diagram& law, const ModelArray& draws,
                 const plot::Style& style) const;

  const Design& design;
  Plants plants;
  Simulator simulator;
};

inline plot::Style present_style() { return {"Present tuning", plot::colour(1)}; }

/// Throws InputError unless the design `matches` what it is plotted on.
void require_match(bool matches);

}  // namespace bayeslqr::reporting
