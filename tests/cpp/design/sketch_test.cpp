#include "design/sketch.hpp"

#include "bayeslqr/bayeslqr.hpp"
#include "support.hpp"

namespace bayeslqr::test {
namespace {

// Each sketch starts from the one before, as under a slider that goes back and forth.
TEST(Sketch, StaysNearTheJudgedDesign) {
  const std::vector<std::pair<std::string, LogOptions>> examples{
      {"oven", {.state = {"temp"}, .input = {"heater"}}},
      {"motor", {.state = {"angle"}, .input = {"volts"}}}};
  for (const auto& [name, columns] : examples) {
    const FittedPlant plant =
        fit(read_logs({BAYESLQR_TESTS_DIR "/../examples/simulated_" + name + ".csv"}, columns));
    std::optional<Design> last;
    Options options;
    for (const ControllerKind kind : {ControllerKind::pid, ControllerKind::pi}) {
      for (const double peak : {1.6, 1.25, 2.2, 1.4}) {
        SCOPED_TRACE(name + " at " + std::to_string(peak));
        options.controller = kind;
        options.max_sensitivity = peak;
        last = sketch(plant, options, last ? &*last : nullptr);
        const Design judged = design(plant, options);
        EXPECT_NEAR(last->pid.at(0).kp / judged.pid.at(0).kp, 1, 0.15);
        EXPECT_NEAR(*last->cost.mean / *judged.cost.mean, 1, 0.2);
        EXPECT_EQ(last->pid[0].kd == 0, kind == ControllerKind::pi);
      }
    }
  }
}

}  // namespace
}  // namespace bayeslqr::test
