#include "analysis/instability.hpp"

#include <numbers>

#include <fmt/format.h>

#include "support/warnings.hpp"

namespace bayeslqr {

Warning explain_instability(const ClosedLoop& closed, const ModelArray& centre, std::optional<double> dt,
                            std::string_view plant) {
  const auto [model, seen] = closed.plant(centre, 0);
  const ComplexVector poles = eigenvalues(model.A - product(model.B, product(closed.gain.K, seen)));
  Index worst = 0;
  poles.cwiseAbs().maxCoeff(&worst);
  const double angle = std::abs(std::arg(poles(worst)));
  const std::string motion =
      angle > 1e-9 ? fmt::format("it swings ever wider, with a period of {:.3g} {}",
                                 2 * std::numbers::pi / angle * dt.value_or(1), dt ? "s" : "samples")
                   : "it runs away without swinging";

  // The stable factor on all the gains that is nearest to 1, on one side of it.
  const auto first_stable = [&](double factor, double ratio, int tries) -> std::optional<double> {
    for (; tries > 0; --tries, factor *= ratio) {
      if (closed.loop->screen({&centre, Selection::first(1)}, factor * closed.K).unstable == 0) return factor;
    }
    return std::nullopt;
  };
  std::string cause = "No factor on its gains makes it stable.";
  if (const auto lower = first_stable(0.9, 0.9, 100)) {
    cause =
        fmt::format("The gain is too high: it is stable only below about {:.2g} times these gains.", *lower);
  } else if (const auto higher = first_stable(1.1, 1.2, 25)) {
    cause =
        fmt::format("The gain is too low: it is stable only above about {:.2g} times these gains.", *higher);
  } else if (first_stable(-30, 0.7, 40)) {
    cause = "The gain has the wrong sign for this plant.";
  }
  return warning("unstable", {fmt::format("The loop is unstable on the {}: {}. {}", plant, motion, cause)});
}

}  // namespace bayeslqr
