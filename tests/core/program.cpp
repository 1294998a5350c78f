// A design on the core alone. It reads rows of "y u" from standard input, and prints the status and the cost.
#include <bayeslqr/export.hpp>
#include <iomanip>
#include <iostream>

#include "platform/native/instruction_set.hpp"

// NOLINTNEXTLINE(bugprone-exception-escape)
int main() {
  using namespace bayeslqr;
  cap_instruction_set();
  std::vector<double> values;
  for (double value = 0; std::cin >> value;) values.push_back(value);
  const Eigen::Map<const Matrix> rows(values.data(), 2, std::ssize(values) / 2);
  const FittedPlant plant = fit({.rollouts = {{rows.row(0).transpose(), rows.row(1).transpose()}}});
  const Design result = design(plant, {.controller = ControllerKind::dynamic});
  std::cout << std::setprecision(17) << to_string(result.status) << ' ' << result.cost.mean.value() << ' '
            << Controller(result).step(Vector::Ones(1))(0) << '\n';
}
