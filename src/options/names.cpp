// The spellings of the public enumerations.
#include <array>

#include "bayeslqr/design.hpp"
#include "support/error.hpp"

namespace bayeslqr {
namespace {

constexpr std::array<std::string_view, 9> method_names = {
    "expected-cost", "sequential-sdp", "common-lyapunov", "nominal", "worst-case",
    "h2-hinf",       "alternate-r",    "alternate-s",     "lspi"};
constexpr std::array<std::string_view, 3> status_names = {"ok", "doubtful", "no-gain"};

}  // namespace

std::string to_string(Method method) {
  return std::string(method_names.at(static_cast<std::size_t>(method)));
}

std::string to_string(Status status) {
  return std::string(status_names.at(static_cast<std::size_t>(status)));
}

Method method_named(std::string_view name) {
  for (std::size_t i = 0; i < method_names.size(); ++i) {
    if (method_names[i] == name) return static_cast<Method>(i);
  }
  refuse("--method: there is no method '{}'. Use one of {}.", name, fmt::join(method_names, ", "));
}

}  // namespace bayeslqr
