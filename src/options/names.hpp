// The spellings of the enumerations.
#pragma once

#include <string>
#include <vector>

#include "options/methods.hpp"

namespace bayeslqr {

inline std::string to_string(Sampler sampler) { return sampler == Sampler::exact ? "exact" : "gibbs"; }
inline std::string to_string(Radii radii) { return radii == Radii::bootstrap ? "bootstrap" : "posterior"; }
inline std::string to_string(Start start) {
  return start == Start::common_lyapunov ? "common-lyapunov" : "stabilising";
}

inline std::string to_string(ControllerKind kind) {
  return std::array{"static", "dynamic", "pi", "pid", "p", "pd"}.at(static_cast<std::size_t>(kind));
}

constexpr ControllerKind last_value(ControllerKind /*any*/) { return ControllerKind::pd; }
constexpr Sampler last_value(Sampler /*any*/) { return Sampler::gibbs; }
constexpr Radii last_value(Radii /*any*/) { return Radii::posterior; }
constexpr Start last_value(Start /*any*/) { return Start::stabilising; }
constexpr Status last_value(Status /*any*/) { return Status::no_gain; }
constexpr Method last_value(Method /*any*/) { return static_cast<Method>(methods.size() - 1); }

/// In the order of the values.
template <typename Enum>
std::vector<std::string> names_of() {
  std::vector<std::string> names;
  for (int i = 0; i <= static_cast<int>(last_value(Enum{})); ++i)
    names.push_back(to_string(static_cast<Enum>(i)));
  return names;
}

}  // namespace bayeslqr
